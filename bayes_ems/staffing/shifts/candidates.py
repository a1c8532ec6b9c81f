"""Every allowed shift that touches a plan, on the wall clock."""

import math

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOUR, HOURS_PER_DAY
from bayes_ems.errors import InputError
from bayes_ems.schedules.schedule import QUARTER, QUARTER_MINUTES, QUARTERS, Schedule, quarter_starts
from bayes_ems.staffing.allowed_shifts import AllowedShifts

# Of a plan, and of all the shifts allowed in it. On larger problems the solver overruns its time by far.
_MOST_DAYS, _MOST_SHIFT_HOURS = 5 * 366, 1_500_000
_BREAK_WINDOW = (1 / 3, 5 / 6)  # Of a shift: hours 4 to 10 of 12.
_MOST_BREAK_TIMES = 12


def candidates(
    plan: Schedule, allowed: AllowedShifts, tz: str | None, by_the_clock: bool = True
) -> pd.DataFrame:
    """A row for each shift, and for each time at which its break may be.

    A shift lasts its length in elapsed time, or `by_the_clock` keeps its usual times when the clocks change.

    Columns:
        start, end: On the wall clock, as are any `break_start` and `break_end`.
        due: When it would start, had the clocks not skipped that hour.
        usual, length, inside: Its hours as allowed, as elapsed, and within the plan.
        kind: A number for its time of day and usual length together.
        pause: The quarter hours from its start to its break, or 0.
    """
    _check_size(plan, allowed)
    margin = math.ceil(max(allowed.shifts)) + 2
    span = (plan.timestamps[-1] - plan.timestamps[0]) // HOUR + 1
    slots = calendar.slots(plan.timestamps[0] - margin * HOUR, span + 2 * margin)
    hours = calendar.clock_hours(slots, tz)
    hours[margin : margin + span] = 0
    hours[slots.get_indexer(plan.timestamps)] = plan.hours
    quarters, lengths = quarter_starts(slots), hours.repeat(QUARTERS) / QUARTERS
    elapsed = np.append(0, lengths.cumsum())

    def on_the_wall(time: np.ndarray) -> pd.DatetimeIndex:
        return quarters[np.searchsorted(elapsed, time, side="right") - 1]

    clock = (quarters.hour + quarters.minute / 60)[: QUARTERS * (margin + span)]
    forms = np.array(
        [(usual, at) for usual in allowed.shifts for at in _pauses(usual, allowed.break_minutes)]
    )
    starts = np.flatnonzero(clock.isin(allowed.starts))
    slot, (usual, pause) = starts.repeat(len(forms)), np.tile(forms, (len(starts), 1)).T
    begin, pause = elapsed[slot], pause.astype(int)
    end = elapsed[slot + (QUARTERS * usual).astype(int)] if by_the_clock else begin + usual
    first, last = elapsed[[QUARTERS * margin, QUARTERS * (margin + span)]]
    table = pd.DataFrame(
        {
            "start": on_the_wall(begin),
            "end": on_the_wall(end),
            "due": quarters[slot],
            "usual": usual,
            "length": end - begin,
            "inside": end.clip(first, last) - begin.clip(first, last),
            "kind": (2 * (clock[slot] + HOURS_PER_DAY * 2 * usual)).astype(int),
            "pause": pause,
        }
    )
    if allowed.break_minutes:
        table["break_start"] = table["due"] + pause * QUARTER
        table["break_end"] = table["break_start"] + _quarters(allowed.break_minutes) * QUARTER
    # An end inside the repeated hour cannot be written on the wall clock, and a skipped start never comes.
    repeated = lengths[np.searchsorted(elapsed, end, side="right") - 1] > 1 / QUARTERS
    possible = by_the_clock | ((lengths[slot] > 0) & ~(repeated & (table["end"].dt.minute > 0)))
    return table[possible & (table["inside"] > 0)].reset_index(drop=True)


def _quarters(minutes: int) -> int:
    return math.ceil(minutes / QUARTER_MINUTES)


def _pauses(hours: int | float, break_minutes: int) -> range:
    """The quarter hours into a shift at which its break may start."""
    if not break_minutes:
        return range(1)
    length = _quarters(break_minutes)
    first, end = (2 * round(2 * hours * share) for share in _BREAK_WINDOW)
    step = length * math.ceil(max((end - first) / _MOST_BREAK_TIMES, 2) / length)
    return range(first, max(end - length, first) + 1, step)


def _check_size(plan: Schedule, allowed: AllowedShifts) -> None:
    days = (plan.timestamps[-1] - plan.timestamps[0]).days + 1
    each_start = sum(usual * len(_pauses(usual, allowed.break_minutes)) for usual in allowed.shifts)
    most = min(_MOST_DAYS, int(_MOST_SHIFT_HOURS / (len(allowed.starts) * each_start)))
    if days > most:
        raise InputError(
            f"The plan spans {days:,} days, and these shifts can be chosen for at most {most:,} at a time. "
            "Cover it in parts"
            + ("." if days > _MOST_DAYS else ", or allow fewer lengths or starts (`starts=`).")
        )
