"""A forecast as data, which is all that staffing and simulation need of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_ems.calls.grid import Calls


@dataclass(frozen=True, eq=False, repr=False)
class ForecastPaths:
    """The attributes of the public `Forecast`, which documents them."""

    timestamps: pd.DatetimeIndex
    hours: np.ndarray
    rates: np.ndarray
    counts: np.ndarray
    lead_in: np.ndarray
    history: Calls
    holidays: Mapping[pd.Timestamp, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    zones: Mapping[str, "ForecastPaths"] = field(default_factory=dict)
    closed: np.ndarray | None = None

    @property
    def daily(self) -> bool:
        """Whether each column is a whole day, of 24 `hours`, as when the calls were daily totals."""
        return self.history.daily


def expected_calls(forecast: ForecastPaths) -> np.ndarray:
    """The mean calls in each hour."""
    return forecast.rates.mean(axis=0, dtype=float) * forecast.hours


def calls_by_hour(forecast: ForecastPaths) -> np.ndarray:
    """The mean calls in each hour of the day."""
    hour = forecast.timestamps.hour
    return np.bincount(hour, expected_calls(forecast), 24) / np.bincount(hour, minlength=24).clip(1)
