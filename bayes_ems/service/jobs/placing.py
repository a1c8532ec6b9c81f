"""Placing calls on an elapsed clock, and each stage of their jobs after them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayes_ems import calendar
from bayes_ems.calls.grid import Calls
from bayes_ems.service.jobs.stages import RECEIVED, STAGES, Duration, StageColumn
from bayes_ems.tables import wall_clock
from bayes_ems.tables.time_text import DAY_SECONDS, NO_OFFSET, NO_TIME, Stamps

_DAYS_BEYOND = 8  # The clock runs on either side of the calls, for the stages of the first and last.
# A stage that seems to come so much earlier than the one before has passed midnight.
_EARLIEST = {"dispatched": -6 * 3600, "later": -4 * 3600}


class Clock(NamedTuple):
    """Elapsed seconds since the first of some wall-clock hours.

    Attributes:
        origin: The wall-clock seconds of that hour.
        edges: The elapsed seconds at the start of each hour, and at the end of the last.
        lead: How many of the hours come before the first of the calls'.
    """

    origin: int
    edges: np.ndarray
    lead: int

    @classmethod
    def of(cls, calls: Calls) -> "Clock":
        lead = _DAYS_BEYOND * calendar.HOURS_PER_DAY
        times = calendar.slots(calls.first_day - lead * calendar.HOUR, calls.counts.size + 2 * lead)
        edges = np.append(0, np.cumsum(3600 * calendar.clock_hours(times, calls.tz)))
        return cls(wall_clock.as_seconds(times[0]), edges, lead)

    def slot(self, wall: np.ndarray) -> np.ndarray:
        return (np.nan_to_num(wall - self.origin) // 3600).clip(0, len(self.edges) - 2).astype(np.int32)

    def elapsed(self, wall: np.ndarray) -> np.ndarray:
        """A time that the clocks repeat is taken the first time round."""
        slot = self.slot(wall)
        return self.edges[slot] + (wall - self.origin - 3600.0 * slot)

    def repeated(self, wall: np.ndarray) -> np.ndarray:
        """The seconds by which the clocks go back at each time."""
        slot = self.slot(wall)
        return np.maximum(self.edges[slot + 1] - self.edges[slot] - 3600, 0)

    def hour(self, elapsed: np.ndarray) -> np.ndarray:
        """The place of each time among the calls' hours."""
        return (np.searchsorted(self.edges, elapsed, side="right") - 1 - self.lead).astype(np.int32)


def place(
    written: Mapping[str, Any], columns: Mapping[str, StageColumn], clock: Clock, order: str, tz: str | None
) -> dict[str, np.ndarray]:
    """When each call was `received`, the seconds from then to each stage, and whether any was `overnight`.

    Args:
        written: The times of the calls, and what each of the `columns` read.
        order: Of the day and month in dates.
    """
    call = written[RECEIVED]
    called = _wall(call, order, tz)
    received, overnight = clock.elapsed(called), np.zeros(len(called), bool)
    after = dict.fromkeys((RECEIVED, "dispatched"), np.zeros(len(called)))
    for stage in sorted(columns, key=lambda stage: _runs_back(columns[stage])):
        column, value, dispatched = columns[stage], written[stage], np.nan_to_num(after["dispatched"])
        if isinstance(column, Duration):
            after[stage] = after[column.origin] + value
            continue
        earliest = called + dispatched + _EARLIEST.get(stage, _EARLIEST["later"])
        if isinstance(value, Stamps):
            wall = _wall(value, order, tz)
            late = (wall < earliest) & (wall + DAY_SECONDS >= called + dispatched)
            wall, overnight = wall + DAY_SECONDS * late, overnight | late
        else:
            wall = earliest + (value + _zone_shift(call, called) - earliest) % DAY_SECONDS
        seconds = clock.elapsed(wall) - received
        seconds += np.where(seconds < dispatched, clock.repeated(wall), 0)
        after[stage] = _by_offsets(call, value, wall - called, seconds)
    stages = {stage: after.get(stage, np.full(len(called), np.nan)).astype(np.float32) for stage in STAGES}
    return {RECEIVED: received, "overnight": overnight, **stages}


def _runs_back(column: StageColumn) -> bool:
    """Such a stage must wait until the job's end is placed."""
    return isinstance(column, Duration) and column.origin == "available"


def _wall(stamps: Stamps, order: str, tz: str | None) -> np.ndarray:
    wall = wall_clock.seconds(stamps, order, tz)
    return np.where((wall == wall_clock.NEVER) | (stamps.second == NO_TIME), np.nan, wall)


def _zone_shift(call: Stamps, called: np.ndarray) -> np.ndarray:
    """How far the calls' times were moved to be local. Times of day beside them move too."""
    return (called - call.second) % DAY_SECONDS


def _by_offsets(call: Stamps, written: object, on_the_wall: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Where both times carry an offset from UTC, the seconds between them are exact."""
    if not isinstance(written, Stamps) or (written.offset == NO_OFFSET).all():
        return otherwise
    within_day = written.second - call.second - 60.0 * (written.offset.astype(int) - call.offset)
    exact = within_day + DAY_SECONDS * np.round((on_the_wall - within_day) / DAY_SECONDS)
    return np.where((written.offset == NO_OFFSET) | (call.offset == NO_OFFSET), otherwise, exact)
