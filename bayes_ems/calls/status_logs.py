"""Telling a log of changes of status, by a column whose values come in the same order in each call."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.tables import cells
from bayes_ems.tables.table import Table

SAME_CALL_SECONDS = 12 * 3600  # Ids start again each day, month or year.
NO_CALL = -1
_MOST_STATUSES, _FEWEST_CALLS = 40, 3
_FEWEST_STEPS, _IN_ORDER, _LONGEST_CALL_SECONDS = 0.8, 0.8, 4 * 3600


def changes(ids: np.ndarray, seconds: np.ndarray) -> pd.DataFrame:
    """The `second` of each row that has one, and the number of its `call`, in order of time."""
    rows = pd.DataFrame({"id": ids, "second": seconds}).dropna().sort_values(["id", "second"], kind="stable")
    new = (rows["id"] != rows["id"].shift(fill_value=0)) | (rows["second"].diff() > SAME_CALL_SECONDS)
    rows["call"] = new.cumsum().where(rows.pop("id") != 0, NO_CALL)
    return rows.sort_index().sort_values("second", kind="stable")


def codes(column: pa.Array) -> tuple[np.ndarray, dict[str, int]]:
    """A number for each cell, or -1 for a missing one, and the numbers of the labels, whatever their case."""
    places, labels = cells.labels(column)
    missing = cells.is_missing(pa.array(labels, pa.string()))
    keys = [None if blank else cells.fold(label) for label, blank in zip(labels, missing, strict=True)]
    numbers = pd.factorize(np.array(keys, object))[0]
    return numbers[places], {
        label: number for label, number in zip(labels, numbers, strict=True) if number >= 0
    }


def status_column(table: Table, rows: pd.DataFrame, names: Iterable[str]) -> str | None:
    """Given the sample's `changes`. A status in words is taken before a code, or a count of the rows."""
    rows = rows[rows["call"] != NO_CALL]
    rows = rows.assign(second=rows["second"] - rows.groupby("call")["second"].transform("min"))
    lengths = rows.groupby("call")["second"].max()
    if len(lengths) < _FEWEST_CALLS or not 0 < lengths.median() <= _LONGEST_CALL_SECONDS:
        return None
    merits = {}
    for name in names:
        labels = cells.labels(table.sample[name])[1]
        if len(labels) <= _MOST_STATUSES:
            steps = _steps_in_order(rows.assign(status=codes(table.sample[name])[0][rows.index]))
            if steps >= _FEWEST_STEPS * len(lengths):
                merits[name] = (not "".join(labels).isdecimal() and steps >= 1.5 * len(lengths), steps)
    return max(merits, key=merits.__getitem__, default=None)


def _steps_in_order(rows: pd.DataFrame) -> int:
    """How often a call moves on to a status that usually comes later, or 0 if it often goes back."""
    rows = rows[rows["status"] >= 0].drop_duplicates(["call", "status"])
    rows = rows.assign(usual=rows.groupby("status")["second"].transform("median"))
    moves = rows.groupby("call")[["second", "usual"]].diff()
    forward = moves["usual"][moves["second"] > 0] > 0
    return int(forward.sum()) if forward.mean() >= _IN_ORDER else 0
