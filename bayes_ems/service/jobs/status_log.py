"""A log of changes of status, turned to a table with a row for each job and a column for each status."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.calls import status_logs
from bayes_ems.calls.columns import ColumnRoles
from bayes_ems.calls.status_logs import NO_CALL, codes
from bayes_ems.service.jobs import clues, labels
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.jobs.stages import STAGES
from bayes_ems.tables import cells, limits, time_text, wall_clock
from bayes_ems.tables.date_order import Evidence
from bayes_ems.tables.filters import Filter
from bayes_ems.tables.table import Batch, Table
from bayes_ems.tables.time_columns import clock_reading
from bayes_ems.tables.time_text import DAY_SECONDS, NO_TIME, looks_like_time
from bayes_ems.wording import quoted

_NO_UNIT = -1
_LEFT_UNPARTED = 0.2


@dataclass(frozen=True)
class _Log:
    """`changed` has the time of each change, and is most often the call's own column."""

    call: ColumnRoles
    changed: str
    status: str
    unit: str | None

    def widen(self, columns: Mapping[str, pa.Array], titles: Mapping[str, str]) -> dict[str, pa.Array]:
        """A row with no unit tells of every unit on its call. Of a status that recurs, the first counts."""
        rows = _changes(columns, self.call, self.changed)
        statuses, numbers = codes(columns[self.status])
        rows["status"] = statuses[rows.index]
        rows["unit"] = codes(columns[self.unit])[0][rows.index] if self.unit else _NO_UNIT
        # A unit that comes free may be logged with no call, and is then leaving its last.
        calls = rows["call"].where(rows["call"] != NO_CALL)
        rows["call"] = calls.groupby(rows["unit"]).ffill().where(rows["unit"] != _NO_UNIT, calls)
        rows = rows.dropna(subset="call").reset_index(names="row")

        named = rows["unit"] != _NO_UNIT
        jobs = rows[named | ~named.groupby(rows["call"]).transform("any")].drop_duplicates(["call", "unit"])
        opening = rows.groupby("call")["row"].first()[jobs["call"]].to_numpy()
        wide = {name: column.take(jobs["row"].to_numpy()) for name, column in columns.items()}
        wide |= {name: columns[name].take(opening) for name in self.call.time.names}
        for title, status in titles.items():
            spellings = [number for label, number in numbers.items() if cells.fold(label) == status]
            first = rows[rows["status"].isin(spellings)].drop_duplicates(["call", "unit"])
            own = jobs[["call", "unit"]].merge(first, how="left")["row"]
            of_call = jobs[["call"]].assign(unit=_NO_UNIT).merge(first, how="left")["row"]
            wide[title] = columns[self.changed].take(pa.array(own.fillna(of_call).astype("Int64")))
        return wide


def widened(table: Table, call: ColumnRoles, named: JobColumnNames, keep: Filter) -> Table:
    """The table with a row for each job, which is the table itself unless it is a status log."""
    if not (log := _find_log(table, call, named)):
        return table
    spellings = {number: label for label, number in reversed(codes(table.sample[log.status])[1].items())}
    titles = {label + " status" * (label in table.sample): cells.fold(label) for label in spellings.values()}

    def batches(names: Sequence[str]) -> Iterator[Batch]:
        needed = {*names, *call.names, log.changed, log.status, log.unit}
        parts: dict[str, list[pa.Array]] = {name: [] for name in table.sample if name in needed}
        most, held = limits.held_rows(), 0
        for batch in table.batches(list(parts)):
            passed = pa.array(keep.passes(table, batch))
            if (held := held + passed.true_count) > most:
                raise limits.too_many_rows(table.name, None, most)
            for name, pieces in parts.items():
                pieces.append(batch.columns[name].filter(passed))
        wide = log.widen({name: pa.concat_arrays(parts.pop(name)) for name in list(parts)}, titles)
        yield Batch(wide, np.arange(len(wide[log.status])))

    sample = log.widen(table.sample, titles)
    if log.changed not in call.time.names:
        del sample[log.changed]
    name = f"{table.name} (a log, read with a column for each {quoted(log.status)})"
    return replace(table, name=name, sample=sample, batches=batches)


def _find_log(table: Table, call: ColumnRoles, named: JobColumnNames) -> _Log | None:
    """A log has one column of times, or two if it repeats the call's, and no column for a stage."""
    others = [name for name in table.sample if name not in call.names]
    times = [name for name in others if _holds_times(table, name)]
    given = [str(name) for stage in STAGES if (name := getattr(named, stage))]
    if (
        not call.id
        or len(times) > 1
        or any(table.find(name) and not name.isdecimal() for name in given)
        or any(clues.for_time(name, "available") for name in times)
    ):
        return None
    changed = times[0] if times else call.time.names[-1]
    rows, others = _changes(table.sample, call, changed), [name for name in others if name != changed]
    if not (status := status_logs.status_column(table, rows, others)):
        return None
    unit = table.find(named.unit) if named.unit else labels.unit_by_name(table)
    return _Log(call, changed, status, unit or _parting(table, rows, status, others))


def _holds_times(table: Table, name: str) -> bool:
    text = cells.as_text(table.sample[name])
    first = text.filter(pa.array(~cells.is_missing(text)))[:20]
    return any(map(looks_like_time, first.to_pylist())) and bool((time_text.parse(first).second > 0).any())


def _changes(columns: Mapping[str, pa.Array], call: ColumnRoles, changed: str) -> pd.DataFrame:
    stamps = call.time.read(columns)
    wall = wall_clock.seconds(stamps, Evidence.of([stamps.date], call.time.six_digit_dates).likeliest, "UTC")
    seconds = np.where((wall == wall_clock.NEVER) | (stamps.second == NO_TIME), np.nan, wall)
    if changed not in call.time.names:
        clock = clock_reading(columns[changed])(columns[changed]).second
        seconds += np.where(clock == NO_TIME, np.nan, (clock - stamps.second) % DAY_SECONDS)
    return status_logs.changes(cells.identities(columns[str(call.id)]), seconds)


def _parting(table: Table, rows: pd.DataFrame, status: str, names: list[str]) -> str | None:
    """Under any name, the unit is what tells apart the rows of one call that have the same status."""
    rows = rows[["call"]].assign(status=codes(table.sample[status])[0][rows.index])[rows["call"] != NO_CALL]
    repeats, sizes = rows.duplicated().sum(), {}
    for name in names:
        own = rows.assign(unit=codes(table.sample[name])[0][rows.index])
        if own.duplicated().sum() < _LEFT_UNPARTED * repeats:
            sizes[name] = len(own.drop_duplicates(["call", "unit"]))
    return min((name for name in sizes if 2 * sizes[name] <= len(rows)), key=sizes.__getitem__, default=None)
