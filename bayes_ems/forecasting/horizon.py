"""One forecast: the paths from the end of a history, or from a time within it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import calendar, progress
from bayes_ems.calendar import DAY, HOUR, HOURS_PER_DAY, DurationLike, TimeLike
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.design.changes import ComingChange
from bayes_ems.errors import InputError
from bayes_ems.forecasting.predict import Predictor
from bayes_ems.forecasting.zone_shares import zone_shares
from bayes_ems.inference.posterior import Fit
from bayes_ems.runtime import spare_memory
from bayes_ems.wording import plural, stamp

MOST_YEARS = 5
MOST_VALUES = 150_000_000  # Paths x hours x zones, at 8 bytes each.
_BYTES_WITH_A_PLAN = 32  # For each value, leaving room to staff and simulate the forecast.
FEWEST_PATHS, MOST_PATHS = 100, 500_000  # Each path of each zone also holds about 2 kB of states.


class Paths(NamedTuple):
    timestamps: pd.DatetimeIndex
    hours: np.ndarray
    rates: np.ndarray
    counts: np.ndarray
    lead_in: np.ndarray


def forecast_hours(history: Calls, horizon: DurationLike, start: TimeLike | None) -> pd.DatetimeIndex:
    """The wall-clock slots that the user asks for, any that the clocks skip included."""
    slots = slots_of(history)
    length = slots.within(horizon, "horizon")
    first = history.end if start is None else calendar.parse_time(start, history.tz, "start")
    slots.require_start(first, "start")
    if first <= history.start:
        raise InputError(
            f"start: {stamp(first)} is not after the start of the history, "
            f"{stamp(history.start)}. Choose a later time."
        )
    if (first - history.end) / HOUR + length * slots.hours > MOST_YEARS * 366 * HOURS_PER_DAY:
        raise InputError(
            f"The forecast would end more than {MOST_YEARS} years after the history, which ends on "
            f"{history.end:%Y-%m-%d}. Shorten `horizon=`, move `start=`, or give newer calls with `history=`."
        )
    times = slots.times(first, length)
    return times if slots.clock_hours(times).any() else times + HOUR


def affordable_paths(paths: int, hours: int, series: int) -> int:
    """The number of `paths`, cut to what fits in the memory allowed."""
    most = min(MOST_VALUES, spare_memory() // _BYTES_WITH_A_PLAN) // (hours * series)
    if most < min(paths, FEWEST_PATHS):
        raise InputError(
            f"A forecast of {plural(hours, 'hour')} for {plural(series - 1, 'zone')} would not fit in "
            "memory. Shorten `horizon=`, or fit fewer zones."
        )
    return min(paths, most, MOST_PATHS // series)


def paths_ahead(
    whole: Fit,
    zones: Sequence[Fit],
    times: pd.DatetimeIndex,
    paths: int,
    seed: int,
    coming: Sequence[ComingChange] = (),
) -> list[Paths]:
    """The whole service's paths over `times`, and then each zone's.

    Hours between the history and `times` are simulated too, and widen the intervals.
    """
    shares = zone_shares(whole.calls, [zone.calls for zone in zones])
    origin = min(shares.calls.end, times[0])
    slots = slots_of(whole.calls)
    waiting = (times[0] - origin) // slots.step
    clock = slots.clock_hours(times)
    shape = 1 + len(zones), np.count_nonzero(clock), paths
    rates, counts = np.empty(shape, np.float32), np.empty(shape, np.int32)
    row = np.cumsum(clock > 0) - 1
    recent = np.array([recent_calls(fit.calls, times[0]) for fit in (whole, *zones)])
    recent[1:] *= shares.at(origin)[0][:, None]
    lead_in = np.repeat(recent[..., None], paths, axis=2)
    length = waiting + len(times)
    predictor = Predictor(*whole, pd.DatetimeIndex([origin]), length, paths, seed, zones, coming=coming)
    with progress.task("Forecasting", length) as advance:
        for lead, (rate, count) in enumerate(predictor.hours_by_zone(), -waiting):
            if -slots.per_day <= lead < 0:
                lead_in[:, lead] = count[:, 0]
            elif lead >= 0 and clock[lead]:
                rates[:, row[lead]], counts[:, row[lead]] = rate[:, 0], count[:, 0]
            advance(1)
    return [
        Paths(times[clock > 0], clock[clock > 0], *(values.T for values in own))
        for own in zip(rates, counts, lead_in, strict=True)
    ]


def recent_calls(history: Calls, until: pd.Timestamp) -> np.ndarray:
    """Calls in each of the 24 hours before `until`. An unrecorded hour gets the usual number for its time."""
    slots = slots_of(history)
    times = slots.times(until - DAY, slots.per_day)
    counts, exposure = (
        pd.Series(values.ravel(), history.timestamps).reindex(times, fill_value=0).to_numpy()
        for values in (history.counts, history.exposure)
    )
    before = history.days <= until
    usual = history.counts[before].sum(axis=0) / np.maximum(history.exposure[before].sum(axis=0), 1)
    unrecorded = np.maximum(slots.clock_hours(times) - exposure, 0)
    return np.rint(counts + unrecorded * usual[times.hour]).astype(np.int32)
