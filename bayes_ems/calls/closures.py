"""The hours of the week in which a service is closed.

A closure shows as hours that are never recorded, or that never have a call, day after day or week after
week. Either is judged against the nearest open hours, so the quiet nights of a small station stay open.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOURS_PER_DAY, WEEK_HOURS, WEEKDAYS

_LEAST_TURNS = {HOURS_PER_DAY: 5, WEEK_HOURS: 3}  # Days, or weeks, on which a closure must have been seen.
_NEIGHBOURS = 5
_QUIETEST = 0.25  # An open hour has at least this share of the calls of its neighbours.
_SILENT_CHANCE = 1e-6
_UNRECORDED_CHANCE = 1e-3


class _Totals(NamedTuple):
    """For each hour of the day or week. The last three count only the turns that can tell of a closure."""

    calls: np.ndarray
    turns_with_calls: np.ndarray
    all_exposure: np.ndarray
    exposure: np.ndarray
    turns: np.ndarray
    turns_unrecorded: np.ndarray


def find_closed(first_day: pd.Timestamp, counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Which hours are closed, weekdays x 24, given whole days of counts from `first_day`."""
    if counts.shape[1:] == (1,):
        return _closed_weekdays(first_day, counts[:, 0])[:, None]
    exposure = exposure.ravel()
    counts = counts.ravel() * (exposure > 0)
    telling = _telling(counts)
    slot = _week_slots(first_day, len(counts))
    hourly = (counts, counts > 0, exposure, exposure * telling, telling, telling & (exposure == 0))
    closed = np.zeros(WEEK_HOURS, bool)
    for cycle, least in _LEAST_TURNS.items():
        totals = _Totals(*(np.bincount(slot % cycle, values, cycle) for values in hourly))
        closed |= np.tile(_never_recorded(totals, least) | _never_called(totals, least), WEEK_HOURS // cycle)
    return closed.reshape(7, HOURS_PER_DAY)


def closed_slots(first_day: pd.Timestamp, counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """As `find_closed`, but for each hour in the order of `counts.ravel()`."""
    return find_closed(first_day, counts, exposure).ravel()[_week_slots(first_day, counts.size)]


def closed_at(closed: np.ndarray, times: pd.DatetimeIndex) -> np.ndarray:
    """Whether each of `times` falls in the `closed` hours of the week."""
    return closed.ravel()[calendar.hour_of_week(times) * closed.size // WEEK_HOURS]


def describe_closed(closed: np.ndarray) -> str:
    """Such as "Mon-Sat 00:00-09:00 and 16:00-24:00; Sun all day", or nothing if no hour is closed."""

    def hours(day: int) -> str:
        spans = [f"{start:02}:00-{end:02}:00" for start, end in calendar.runs(closed[day])]
        return "all day" if closed[day].all() else " and ".join(spans)

    parts = []
    for text, group in groupby([1, 2, 3, 4, 5, 6, 0], hours):
        first, *rest = (WEEKDAYS[day] for day in group)
        days = "every day" if len(rest) == 6 else "-".join([first, *rest[-1:]])
        if text:
            parts.append(f"{days} {text}")
    return "; ".join(parts)


def _closed_weekdays(first_day: pd.Timestamp, totals: np.ndarray) -> np.ndarray:
    weekday = calendar.weekday(pd.date_range(first_day, periods=len(totals)))
    calls, weeks = np.bincount(weekday, totals, 7), len(np.trim_zeros(totals)) // 7
    improbable = np.exp(-_QUIETEST * np.median(calls)) < _SILENT_CHANCE
    return (calls == 0) & improbable & (weeks >= _LEAST_TURNS[WEEK_HOURS])


def _week_slots(first_day: pd.Timestamp, hours: int) -> np.ndarray:
    return (calendar.hour_of_week(pd.DatetimeIndex([first_day.normalize()])) + np.arange(hours)) % WEEK_HOURS


def _telling(counts: np.ndarray) -> np.ndarray:
    """The hours between calls less than a week apart. A longer silence says nothing of opening hours."""
    telling = np.ones(len(counts), bool)
    silences = calendar.runs(counts == 0)
    start, end = silences.T
    for first, after in silences[(end - start >= WEEK_HOURS) | (start == 0) | (end == len(counts))]:
        telling[first:after] = False
    return telling


def _never_recorded(totals: _Totals, least: int) -> np.ndarray:
    turns, closed = totals.turns, np.zeros(len(totals.turns), bool)
    for run, sides in _stretches(totals.all_exposure == 0):
        usually = max(totals.turns_unrecorded[side].sum() / max(turns[side].sum(), 1) for side in sides)
        closed[run] = (turns[run] >= least) & (usually ** turns[run] < _UNRECORDED_CHANCE)
    return closed


def _never_called(totals: _Totals, least: int) -> np.ndarray:
    def too_busy_beside(run: np.ndarray, side: np.ndarray) -> bool:
        # The busiest neighbour may hold a surge, and one call in each is there by selection.
        side = side[np.argsort(totals.calls[side])[:-1]]
        if totals.turns_with_calls[side].max(initial=0) < least:
            return False
        beside, within = totals.exposure[side].sum(), _QUIETEST * totals.exposure[run].sum()
        return bool((beside / (beside + within)) ** (totals.calls[side] - 1).sum() < _SILENT_CHANCE)

    closed = np.zeros(len(totals.calls), bool)
    for run, sides in _stretches(totals.calls == 0):
        closed[run] = (totals.turns[run] >= least) & all(too_busy_beside(run, side) for side in sides)
    return closed


def _stretches(empty: np.ndarray) -> list[tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]]:
    """Each run of empty slots round a cycle, with the nearest other slots before it and after it."""
    others = np.flatnonzero(~empty)
    following = np.append(others[1:], others[:1] + len(empty))
    near = np.arange(min(_NEIGHBOURS, len(others)))
    return [
        (
            np.arange(others[place] + 1, following[place]) % len(empty),
            (others.take(place - near, mode="wrap"), others.take(place + 1 + near, mode="wrap")),
        )
        for place in np.flatnonzero(following - others > 1)
    ]
