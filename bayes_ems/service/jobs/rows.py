"""The one pass over an export's jobs, which keeps a few numbers for each row."""

from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from bayes_ems import progress
from bayes_ems.calls import columns as call_columns
from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.service.jobs import columns, determinants, status_log
from bayes_ems.service.jobs.columns import JobColumns
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.jobs.placing import Clock, place
from bayes_ems.service.jobs.sample import Sample
from bayes_ems.service.jobs.stages import RECEIVED
from bayes_ems.tables import cells, date_order, sources, wall_clock
from bayes_ems.tables.date_order import DateColumn, Evidence
from bayes_ems.tables.filters import Filter
from bayes_ems.tables.table import Batch, Table
from bayes_ems.tables.threads import map_ahead
from bayes_ems.tables.time_text import Stamps
from bayes_ems.wording import quoted

LABELS = ("unit", "station", "kind", "priority", "zone")
NO_LABEL = -1
_MOST_LABELS = 30_000
_ROWS_AT_ONCE = 2**18
_SLOW_BYTES = 20 * 2**20


class Labels:
    """Numbers a column's values as they are met. Spellings that differ in case or accents are one value."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers: dict[str, int] = {}
        self._spellings: dict[str, int] = {}

    def numbers(self, column: pa.Array) -> np.ndarray:
        codes, labels = cells.labels(column)
        return np.array([self._number(label) for label in labels], np.int32)[codes]

    def _number(self, label: str) -> int:
        if label not in self._spellings:
            blank = cells.is_missing(pa.array([label]))[0]
            number = NO_LABEL if blank else self._numbers.setdefault(cells.fold(label), len(self.names))
            self.names += [label] * (number == len(self.names))
            self._spellings[label] = number
        return self._spellings[label]


@dataclass
class JobRows:
    """The rows whose calls were counted.

    Attributes:
        values: Each row's `received`, in seconds on the `clock`; each stage, in seconds after that; its
            call's `id`, its `table`, and the number of each of `LABELS`.
        readings: Each table's name and columns.
        tally: Numbers of rows, by what became of them.
    """

    clock: Clock
    values: dict[str, np.ndarray] = field(default_factory=dict)
    labels: dict[str, Labels] = field(default_factory=lambda: {role: Labels() for role in LABELS})
    readings: list[tuple[str, JobColumns]] = field(default_factory=list)
    tally: Counter[str] = field(default_factory=Counter)

    def keep(self, kept: np.ndarray) -> None:
        """Drop the other rows, a column at a time, so that the table is never held twice."""
        if not kept.all():
            for name in self.values:
                self.values[name] = self.values[name][kept]


Piece = dict[str, Any]


class _Store:
    """Gathers the pieces of a table. Each column grows as one block, so that dropping it frees it."""

    def __init__(self) -> None:
        self._blocks: dict[tuple[str, int], tuple[bytearray, np.dtype]] = {}

    def add(self, piece: Piece) -> None:
        for name, value in piece.items():
            for number, part in enumerate(value if isinstance(value, Stamps) else [value]):
                block, dtype = self._blocks.setdefault((name, number), (bytearray(), part.dtype))
                block.extend(part.astype(dtype, copy=False).tobytes())

    def whole(self) -> Piece:
        parts: dict[str, list[np.ndarray]] = {}
        for (name, _), (block, dtype) in self._blocks.items():
            parts.setdefault(name, []).append(np.frombuffer(block, dtype))
        return {name: Stamps(*found) if len(found) > 1 else found[0] for name, found in parts.items()}


def read_rows(
    source: sources.Source,
    calls: Calls,
    named: JobColumnNames,
    options: Mapping[str, Any],
    in_utc: Collection[str] = (),
) -> JobRows:
    """`options` are those with which `read_calls` gave `calls`. The stages `in_utc` are not labelled so."""
    local_times = options.get("local_times", False)
    rows, keep, tables = JobRows(Clock.of(calls)), Filter(options.get("where")), []
    time = options.get("time") or []
    time = [str(name) for name in time] if isinstance(time, list | tuple) else [str(time)]
    size = sources.size(source)
    shown = progress.task("Reading jobs", size) if size > _SLOW_BYTES else nullcontext(lambda amount: None)
    with shown as advance:
        opening = {name: options.get(name) for name in ("sheet", "encoding")}
        for opened in sources.open_tables(source, **opening, advance=advance):
            call = call_columns.choose(opened, time, *(options.get(name) for name in ("count", "id", "zone")))
            if call.count:
                raise InputError(
                    f"{opened.name} is a table of counts, with no times of jobs. Give an export with a row "
                    "for each call or each unit sent."
                )
            table = status_log.widened(opened, call, named, keep)
            chosen = columns.choose(Sample(table, call, keep, rows.clock, calls.tz, local_times), named)
            if written := _take_in(table, chosen, keep, rows, local_times):
                written |= {stage: _as_utc(written[stage]) for stage in in_utc if stage in written}
                rows.readings.append((table.name, chosen))
                tables.append(written)

    dates = [_dates(*reading, written) for reading, written in zip(rows.readings, tables, strict=True)]
    for number, order in enumerate(date_order.decide(dates, options.get("day_first"))):
        _place_table(tables[number], rows.readings[number][1], order, calls, rows)
        tables[number]["table"] = np.full(len(tables[number]["id"]), number, np.uint16)
    rows.values = {name: np.concatenate([table.pop(name) for table in tables]) for name in list(tables[0])}
    rows.keep(rows.values.pop("counted"))
    if not rows.tally["rows"]:
        raise InputError(f"{rows.readings[0][0]} has no row for any call. Give a dispatch export.")
    return rows


def _take_in(table: Table, chosen: JobColumns, keep: Filter, rows: JobRows, local_times: bool) -> Piece:
    """The times as written, the ids and the labels of the rows that pass the filter."""

    def read(item: tuple[Batch, np.ndarray]) -> tuple[dict[str, pa.Array], Piece]:
        batch, passed = item
        kept = {name: batch.columns[name].filter(pa.array(passed)) for name in chosen.names}
        piece: Piece = {stage: column.read(kept) for stage, column in chosen.stages.items()}
        piece[RECEIVED] = chosen.call.time.read(kept)
        if local_times:
            piece |= {name: value.as_local() for name, value in piece.items() if isinstance(value, Stamps)}
        ids = cells.identities(kept[chosen.call.id]) if chosen.call.id else np.zeros(passed.sum(), np.uint64)
        return kept, piece | {"id": ids}

    batches = table.batches(list(dict.fromkeys([*chosen.names, *keep.columns(table)])))
    filtered = ((batch, keep.passes(table, batch)) for batch in batches if len(batch.lines))
    store = _Store()
    for kept, piece in map_ahead(read, (item for item in filtered if item[1].any())):
        for role, labels in rows.labels.items():
            name = chosen.labels.get(role)
            numbers = np.full(len(piece["id"]), NO_LABEL)
            if name:
                coded = role == "priority" and chosen.coded
                numbers = labels.numbers(determinants.letters(kept[name]) if coded else kept[name])
            if len(labels.names) > _MOST_LABELS:
                raise InputError(
                    f"{table.name}: {quoted(name)} has over {_MOST_LABELS:,} different values, too many for "
                    f"a job's {role}. Name another column, or leave it out of the export."
                )
            piece[role] = numbers.astype(np.int16)
        store.add(piece)
    return store.whole()


def _as_utc(written: Any) -> Any:
    return written._replace(offset=np.zeros_like(written.offset)) if isinstance(written, Stamps) else written


def _dates(name: str, chosen: JobColumns, written: Piece) -> DateColumn:
    """The dates that settle the order of day and month: the calls', or else the stages'."""
    evidence = Evidence.of([written[RECEIVED].date], chosen.call.time.six_digit_dates)
    if not len(evidence.dates):
        evidence = Evidence.of(value.date for value in written.values() if isinstance(value, Stamps))
    return DateColumn(name, chosen.call.time.names[0], evidence)


def _place_table(table: Piece, chosen: JobColumns, order: str, calls: Calls, rows: JobRows) -> None:
    """Replace the times as written with those of `JobRows`, and mark the rows that were `counted`."""
    written, placed = {name: table.pop(name) for name in (RECEIVED, *chosen.stages)}, _Store()
    parts: list[Any] = [
        slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(table["id"]), _ROWS_AT_ONCE)
    ]
    pieces: list[Piece] = [
        {
            name: value.take(part) if isinstance(value, Stamps) else value[part]
            for name, value in written.items()
        }
        for part in parts
    ]
    local = calls.tz or wall_clock.offsets_are_local([piece[RECEIVED] for piece in pieces])
    for piece in pieces:
        times = place(piece, chosen.stages, rows.clock, order, calls.tz if local else "UTC")
        hour = rows.clock.hour(times[RECEIVED])
        counted = (hour >= 0) & (hour < calls.counts.size) & (calls.exposure.take(hour, mode="clip") > 0)
        rows.tally.update(rows=int(counted.sum()), overnight=int((times.pop("overnight") & counted).sum()))
        placed.add(times | {"counted": counted})
    table |= placed.whole()
