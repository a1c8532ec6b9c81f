"""`Forecast`: joint sample paths of rates and counts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_ems.calls.grid import Calls


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Joint sample paths over consecutive wall-clock hours.

    Attributes:
        timestamps: The start of each hour. An hour that the clocks skip is absent.
        hours: Each hour's elapsed length: 2 for the hour that the clocks repeat.
        rates: Calls per elapsed hour, paths x hours, with any overdispersion multiplier.
        counts: Calls, paths x hours, drawn from Poisson(`rates` x `hours`).
        lead_in: Calls in each of the 24 hours before the first, paths x 24, oldest first. They are the
            recorded counts where there are any, and simulated otherwise.
        history: The calls that the forecast follows on from, with their time zone.
        holidays: The names of the holidays and events in the history and the forecast, by day.
        notes: Cautions in plain words, to be shown wherever these results are.
        zones: Each zone's forecast. The object itself is the whole service.
    """

    timestamps: pd.DatetimeIndex
    hours: np.ndarray
    rates: np.ndarray
    counts: np.ndarray
    lead_in: np.ndarray
    history: Calls
    holidays: Mapping[pd.Timestamp, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    zones: Mapping[str, "Forecast"] = field(default_factory=dict)
