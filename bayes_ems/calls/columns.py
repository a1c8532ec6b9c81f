"""Which columns to read, and for what."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_ems.calls import limits, status_logs, vocabulary
from bayes_ems.calls.count_choice import find_count, is_row_number
from bayes_ems.calls.judging.provenance import ChosenColumns, Doubt
from bayes_ems.calls.time_candidates import Candidate
from bayes_ems.calls.time_choice import doubt_given, find_time, given_time
from bayes_ems.errors import InputError
from bayes_ems.findings import alternatives
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import TimeColumns

_NONE = "none"


@dataclass(frozen=True)
class ColumnRoles:
    """The part that each column plays.

    Attributes:
        count: The number of calls, if the table is one of counts.
        hours: How much of each hour was recorded, as in the tables that we write.
        others: In a table of counts, the columns that may tell apart rows of the same time.
        parts: Those of `zone` and `others` that name parts of the service, so that a Total is not one more.
        reshaped: Whether the columns are made from a table with one for each hour, and so are not the file's.
        dates_only: Whether `time` has no time of day, as `daily` allows.
    """

    time: TimeColumns
    count: str | None = None
    id: str | None = None
    zone: str | None = None
    hours: str | None = None
    others: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    reshaped: bool = False
    dates_only: bool = False

    @property
    def names(self) -> list[str]:
        return [
            name
            for name in (*self.time.names, self.count, self.id, self.zone, self.hours, *self.others)
            if name
        ]

    @property
    def chosen(self) -> ChosenColumns:
        return ChosenColumns(self.time.names, self.count, self.id)


def choose(
    table: Table, time: list[str], count: str | None, id: str | None, zone: str | None, *, daily: bool = False
) -> ColumnRoles:
    """Take the columns that were named, and find the rest from their names and values."""
    if not any(map(len, table.sample.values())):
        raise InputError(f"{table.name} has no rows below its header, so no calls. Export it again.")
    when = given_time(table, time, daily) if time else find_time(table, daily)
    doubts = [doubt_given(table, when)] if time else []
    zone_name, count_name, id_name = (
        None
        if name is None or (str(name).lower() == _NONE and not table.find(name))
        else table.column(name, role)
        for name, role in ((zone, "`zone=`"), (count, "`count=`"), (id, "`id=`"))
    )
    if count_name and id_name:
        raise InputError("`count=` is for a table of counts and `id=` for a table of calls. Give only one.")
    free = [
        name for name in table.sample if name not in (*when.columns.names, zone_name, count_name, id_name)
    ]
    if id is None and not count_name:
        id_name = _find_id(table, when, free)
    if count is None and (id is None or not id_name):
        count_name, doubt = find_count(table, when, [name for name in free if name != id_name], bool(id_name))
        doubts.append(doubt)
    roles = ColumnRoles(
        when.columns, zone=zone_name, doubts=tuple(filter(None, doubts)), dates_only=daily and not when.timed
    )
    if not count_name:
        return replace(roles, id=id_name)
    own = {column_names.key(name): name for name in free if name != count_name}
    hours = own.get("hours") if "hours" in own and _is_exposure(table, own["hours"]) else None
    zone_name = zone_name or own.get("zone")
    others = tuple(name for name in free if name not in (count_name, hours, zone_name))
    parts = tuple(name for name in (zone_name, *others) if name and _names_parts(table, name))
    return replace(roles, count=count_name, zone=zone_name, hours=hours, others=others, parts=parts)


def _names_parts(table: Table, name: str) -> bool:
    _, labels = cells.labels(table.sample[name])
    return len(labels) <= limits.ZONES and not all(map(column_names.is_subtotal, labels))


def _is_exposure(table: Table, name: str) -> bool:
    values, _ = cells.numbers(table.sample[name], separator=table.separator)
    return bool(np.mean((values > 0) & (values <= 2)) > 0.5)


def _find_id(table: Table, when: Candidate, names: list[str]) -> str | None:
    calls: dict[str, int] = {}
    for name in names:
        ids = cells.identities(table.sample[name])
        rows = np.flatnonzero((ids != 0) & ~np.isnan(when.seconds))
        distinct = len(pd.unique(ids[rows]))
        if 2 * len(rows) < len(when.known) or 20 * distinct < len(rows):
            continue
        rows = rows[np.lexsort((when.seconds[rows], ids[rows]))]
        gaps = np.diff(when.seconds[rows])[np.diff(ids[rows]) == 0]
        if vocabulary.id_rank(name):
            # A name alone may mislead: `Incident` can be its kind, which recurs at all hours.
            fits = (column_names.is_serial(name) or _is_code(table, name)) and not is_row_number(table, name)
            fits &= vocabulary.id_rank(name) > 1 or (gaps > 12 * 3600).sum() <= 0.05 * len(rows)
        else:
            close = len(gaps) >= max(5, 0.05 * len(rows)) and np.mean(gaps <= 3600) > 0.98
            fits = close and np.mean(gaps == 0) > 0.5 and distinct > 10 and _is_code(table, name)
            if not (fits or when.rounded) and 2 * len(gaps) >= len(rows) and _is_code(table, name):
                fits = bool(status_logs.status_column(table, status_logs.changes(ids, when.seconds), names))
        if fits:
            calls[name] = distinct + len(when.known) - len(rows)
    ranks = {name: vocabulary.id_rank(name) for name in calls}
    if max(ranks.values(), default=0) == 1:  # A bare `id` often numbers the rows of another column's calls.
        ranks = {name: -calls[name] for name in calls}
    found = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if len({calls[name] for name in found}) > 1:
        raise InputError(
            f"{table.name}: more than one column could identify a call, and they give different numbers of "
            f"calls. Choose with {alternatives('id', found)}, or `id='none'` if each row is one call."
        )
    return found[0] if found else None


def _is_code(table: Table, name: str) -> bool:
    """Whether the values look like serial numbers, rather than words, times or measurements."""
    text = pd.Series(cells.as_text(table.sample[name]), dtype=str)
    text = text[text != ""]
    serial = text.str.fullmatch(r"[\w/#-]*\d[\w/#-]*") & ~text.str.fullmatch(r"\d{1,4}[-/]\d\d?[-/]\d{1,4}")
    return bool(serial.mean() > 0.9) and not column_names.is_time(name)
