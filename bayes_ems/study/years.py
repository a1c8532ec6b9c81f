"""The study's two years, without the days that the paper leaves out, and its simple prediction."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calls.grid import Calls
from bayes_ems.design import preparing
from bayes_ems.design.inputs import read_covariates, read_events
from bayes_ems.errors import InputError
from bayes_ems.model.layout import CELLS
from bayes_ems.model.spec import ModelSpec
from bayes_ems.wording import listed

LEAST_DAYS = 28


def two_years(calls: Calls, years: Sequence[int] | None) -> dict[int, Calls]:
    """The whole service's usable days in each of `years`, or in the only two years that have enough."""
    paper = ModelSpec.paper()
    kept = preparing.prepare(paper, calls, read_events(None, calls.tz), read_covariates(None, calls.tz))[1]
    days = usable_days(kept).year.value_counts().sort_index()
    enough = days.index[days >= LEAST_DAYS].tolist()
    known = f"The years with at least {LEAST_DAYS} complete days are: {listed(enough, 12) or 'none'}."
    if years is None and len(enough) != 2:
        remedy = "Choose two with `years=`." if len(enough) > 2 else "Give a longer export."
        raise InputError(f"The study needs two calendar years. {known} {remedy}")
    chosen = enough if years is None else list(years) if np.iterable(years) else []
    if len(chosen) != 2 or chosen[0] == chosen[1] or not all(isinstance(year, Integral) for year in chosen):
        raise InputError(f"`years=` is {years!r}. Give two different years, such as 2007 and 2008.")
    for year in chosen:
        if year not in enough:
            raise InputError(
                f"The calls have {days.get(year, 0)} complete days in {year}, too few for the study. "
                f"{known} Choose two of them with `years=`, or give a longer export."
            )
    return {int(year): kept.between(f"{year}-01-01", f"{year + 1}-01-01") for year in chosen}


def usable_days(calls: Calls) -> pd.DatetimeIndex:
    return calls.days[calls.exposure.any(axis=1)]


def weekday_means(*years: Calls) -> np.ndarray:
    """Calls an hour, weekday x hour. A weekday that was never recorded takes the mean of the others."""
    sums = sum(_totals(year, calendar.weekday(year.days), 7) for year in years)
    return _ratio(sums, _ratio(np.sum(sums, axis=1), 0))


def simple_prediction(test: Calls, other: Calls) -> np.ndarray:
    """The mean of the two previous weeks, and of the same and the previous week of the other year.

    Weeks that are missing are passed over. If all four are, the other year's mean for the weekday stands in.
    """
    weekday = calendar.weekday(test.days)
    cell = 7 * calendar.week_of_year(test.days) + weekday
    by_cell = _totals(other, 7 * calendar.week_of_year(other.days) + calendar.weekday(other.days), CELLS)
    own = np.pad(np.stack([test.counts, test.exposure]), [(0, 0), (14, 0), (0, 0)])
    sums = own[:, :-14] + own[:, 7:-7] + by_cell[:, cell] + by_cell[:, cell - 7]
    return _ratio(sums, weekday_means(other)[weekday]).ravel()


def _totals(calls: Calls, group: np.ndarray, groups: int) -> np.ndarray:
    """Counts and exposure, each summed over the days of a group: 2 x group x hour."""
    return (np.arange(groups)[:, None] == group) @ np.stack([calls.counts, calls.exposure])


def _ratio(sums: np.ndarray | int, otherwise: np.ndarray | int) -> np.ndarray:
    counts, exposure = np.asarray(sums)
    return np.where(exposure > 0, counts / np.where(exposure > 0, exposure, 1), otherwise)
