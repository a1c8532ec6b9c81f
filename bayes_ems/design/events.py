"""Holidays and events: which days they fall on, and the basis of their hourly shapes.

A day's effect is the sum of the shapes of all its rows in the event table. Shared rows, such as "a day
off", carry what holidays have in common, and a named row carries only what is particular to that name.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_ems.calendar import DAY, HOURS_PER_DAY
from bayes_ems.design.public_holidays import calendars, lasting_name
from bayes_ems.listener import warn
from bayes_ems.model.factors import event_margin
from bayes_ems.model.spec import ModelSpec
from bayes_ems.wording import listed

DAY_OFF, DAY_BACK, ANY_EVENT = SHARED = ("(any day off)", "(first day back)", "(any event)")
MOST_OWN_SHAPES = 60
TERMS_PER_SHAPE, SPARE_TERMS = 6, 48
# The calendar is kept in the model file, so a later version of `holidays` cannot rename what was fitted.
YEARS_BEFORE, YEARS_AFTER = 10, 30
DATE_NAMES = {
    "01-01": "New Year's Day",
    "10-31": "Halloween",
    "12-24": "Christmas Eve",
    "12-25": "Christmas Day",
    "12-26": "26 December",
    "12-31": "New Year's Eve",
}


def event_table(rows: Sequence[tuple[object, str]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["date", "name"]).astype({"date": "datetime64[us]", "name": "str"})
    return table.drop_duplicates().sort_values(["date", "name"], ignore_index=True)


def calendar_events(spec: ModelSpec, days: pd.DatetimeIndex) -> pd.DataFrame:
    """The special dates and public holidays around `days`."""
    years = range(days[0].year - YEARS_BEFORE, days[-1].year + YEARS_AFTER + 1)
    rows: list[tuple[object, str]] = []
    for date in spec.special_dates:
        each_year = pd.to_datetime([f"{year}-{date}" for year in years], format="%Y-%m-%d", errors="coerce")
        rows += [(day, DATE_NAMES.get(date, date)) for day in each_year.dropna()]
    if spec.holidays:
        rows += _public_holidays(
            spec.holidays, years, range(days[0].year, days[-1].year + 2), spec.special_dates
        )
    return event_table(rows)


def with_own_events(table: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    if own.empty:
        return table
    shared = [(day, ANY_EVENT) for day in own["date"]]
    return event_table(
        [*table.itertuples(index=False), *own[["date", "name"]].itertuples(index=False), *shared]
    )


def labels(table: pd.DataFrame) -> dict[pd.Timestamp, str]:
    """The label of each day that has a holiday or an event."""
    named = table[~table["name"].isin(SHARED)].groupby("date")["name"].agg(", ".join)
    return dict.fromkeys(table["date"][table["name"] == DAY_OFF], "Public holiday") | named.to_dict()


def shaped_names(table: pd.DataFrame, days: pd.DatetimeIndex) -> tuple[str, ...]:
    """The names that get a shape: those in the history or the year after, less any excess of the user's."""
    near = table[table["date"].between(days[0] - DAY, days[-1] + 366 * DAY)]
    past = (near["date"] <= days[-1]).groupby(near["name"])
    worth = pd.DataFrame({"returns": past.any() & ~past.all(), "seen": past.sum()})
    own = worth[worth.index.isin(_own_names(table))].sort_values(["returns", "seen"], ascending=False)
    if plain := list(own.index[MOST_OWN_SHAPES:]):
        warn(
            "too_many_events",
            f"Only {MOST_OWN_SHAPES} of your {len(own):,} event names can have a shape of their own, so the "
            f"average shape of your events goes to {listed(plain)}. Give events of one kind the same name.",
        )
    return tuple(sorted(worth.index.difference(plain)))


def with_learnt_names(table: pd.DataFrame, shaped: Sequence[str], last_day: pd.Timestamp) -> pd.DataFrame:
    """Coming holidays under the names that their shapes were learnt by, in a history up to `last_day`.

    Older model files hold "Eid al-Fitr" and "Eid al-Fitr (estimated)" as two holidays.
    """
    ahead = table["date"] > last_day + DAY  # The next day's shape reaches back into the history.
    public = ~table["name"].isin(_own_names(table))
    seen = table["name"][public & (table["date"] <= last_day) & table["name"].isin(shaped)]
    learnt = {lasting_name(name): name for name in seen}
    names = table["name"].mask(
        ahead & public, [learnt.get(lasting_name(name), name) for name in table["name"]]
    )
    return event_table(list(zip(table["date"], names, strict=True)))


def indicators(table: pd.DataFrame, names: Sequence[str], days: pd.DatetimeIndex) -> np.ndarray:
    """1 where an event falls, for `days` and one more day at each end: day + 2 x event."""
    marks = np.zeros((len(days) + 2, len(names)))
    row = ((table["date"] - days[0]) // DAY).to_numpy() + 1
    column = pd.Index(names, dtype="str").get_indexer(table["name"])
    keep = (row >= 0) & (row < len(marks)) & (column >= 0)
    marks[row[keep], column[keep]] = 1
    return marks


def reach(marks: np.ndarray, slots: int) -> np.ndarray:
    """The slots that some event's shape covers: day x slot."""
    on, slot, margin = marks.sum(axis=1, keepdims=True) > 0, np.arange(slots), event_margin(slots)
    return on[1:-1] | (on[:-2] & (slot < margin)) | (on[2:] & (slot >= slots - margin))


def shape_basis(marks: np.ndarray, counts: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The terms of all shapes (term x hour of the window), and the event that owns each (event x term).

    Terms are eigenfunctions of a Gaussian process over the window. A fixed number of them is shared out,
    so that a large and well-observed event, such as New Year's night in a city, is resolved to the hour.
    """
    slots = counts.shape[1]
    margin = event_margin(slots)
    slot = np.arange(-margin, slots + margin)
    hour, window = slot * HOURS_PER_DAY // slots, len(slot)
    size = np.where((slot < 0) | (slot >= slots), 0.6 if slots > 1 else 0.3, 1)
    variances, curves = np.linalg.eigh(np.outer(size, size) * np.exp(-np.abs(hour[:, None] - hour) / 8))
    variances, curves = variances[::-1], curves[:, ::-1]

    def around(values: np.ndarray) -> np.ndarray:
        padded = np.pad(values, ((1, 1), (0, 0)))
        return marks[1:-1].T @ np.hstack([padded[:-2, -margin:], values, padded[2:, :margin]])

    calls, usual = around(counts), around(expected)
    signal = np.maximum(np.mean((calls - usual) ** 2 / (usual + 1), axis=1) - 1, 0)
    worth = np.outer(signal + 0.5, variances)
    worth[:, :3] = np.inf
    chosen = np.sort(np.argsort(-worth.ravel(), kind="stable")[: TERMS_PER_SHAPE * len(worth) + SPARE_TERMS])
    owner, term = np.divmod(chosen, window)
    return (curves * np.sqrt(variances)).T[term], 1.0 * (np.arange(len(worth))[:, None] == owner)


def _own_names(table: pd.DataFrame) -> pd.Index:
    """The user's names, which fall only on days that `with_own_events` marked."""
    named = table[~table["name"].isin(SHARED)]
    marked = named["date"].isin(table["date"][table["name"] == ANY_EVENT]).groupby(named["name"]).all()
    return marked.index[marked]


def _public_holidays(
    region: str, years: range, in_use: range, special_dates: tuple[str, ...]
) -> list[tuple[object, str]]:
    actual, taken = calendars(region, years, in_use)
    rows: list[tuple[object, str]] = [
        (day, lasting_name(name))
        for day in actual
        if f"{day:%m-%d}" not in special_dates
        for name in actual.get_list(day)
    ]
    for day in taken:
        if day.weekday() not in taken.weekend:
            back = day
            while back in taken or back.weekday() in taken.weekend:
                back += DAY.to_pytimedelta()
            rows += [(day, DAY_OFF), (back, DAY_BACK)]
    return rows
