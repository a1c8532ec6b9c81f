"""Totals and quantiles of sample paths."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from jaxtyping import Num

from bayes_ems import arguments
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.errors import InputError

PERIODS = ("hour", "day", "week", "month", "total")
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def period_starts(times: pd.DatetimeIndex, by: str) -> np.ndarray:
    """Where in consecutive `times` each period begins. Weeks are seven days from the first day."""
    if arguments.choice("by", by, PERIODS) == "hour":
        return np.arange(len(times))
    day = (times - times[0].normalize()).days.to_numpy()
    period = {"day": day, "week": day // 7, "month": times.month.to_numpy(), "total": 0 * day}[by]
    return np.flatnonzero(np.diff(period, prepend=-1))


def full_hours(starts: pd.DatetimeIndex, by: str) -> np.ndarray:
    """The wall-clock hours of each period when it is whole. A total is whole at any length."""
    days = starts.days_in_month if by == "month" else {"hour": 0, "day": 1, "week": 7, "total": 0}[by]
    return np.broadcast_to(np.maximum(HOURS_PER_DAY * days, 1), len(starts))


def quantile_names(levels: Iterable[float]) -> dict[str, float]:
    """q05 for 0.05 and q02.5 for 0.025, in rising order."""
    levels = sorted(levels)
    if wrong := [level for level in levels if not 0 < level < 1]:
        raise InputError(f"The quantile {wrong[0]:g} is not between 0 and 1. Write 95% as 0.95.")
    return {f"q{'0' * (level < 0.1)}{100 * level:.10g}": level for level in levels}


def quantiles(
    samples: Num[np.ndarray, "*rows path"], levels: Iterable[float]
) -> Num[np.ndarray, "*rows level"]:
    """The least sampled value that at least each share of the paths do not exceed."""
    ranks = np.ceil(np.array(list(levels)) * samples.shape[-1] - 1e-9).astype(int) - 1
    return np.sort(samples)[..., ranks.clip(0)]
