"""The one pass over an export's jobs, and placing their stages on the clock of its calls."""

from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from bayes_ems import calendar, progress
from bayes_ems.calls import columns as call_columns
from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.service.jobs import columns
from bayes_ems.service.jobs.columns import JobColumns
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.jobs.stages import RECEIVED, STAGES, Duration
from bayes_ems.tables import cells, date_order, sources, wall_clock
from bayes_ems.tables.date_order import DateColumn, Evidence
from bayes_ems.tables.filters import Filter
from bayes_ems.tables.table import Batch, Table
from bayes_ems.tables.threads import map_ahead
from bayes_ems.tables.time_text import DAY_SECONDS, NO_OFFSET, NO_TIME, Stamps
from bayes_ems.wording import quoted

LABELS = ("unit", "kind", "priority", "zone")
NO_LABEL = -1
_MOST_LABELS = 30_000
_ROWS_AT_ONCE = 2**18
_SLOW_BYTES = 20 * 2**20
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
            for place, part in enumerate(value if isinstance(value, Stamps) else [value]):
                self._blocks.setdefault((name, place), (bytearray(), part.dtype))[0].extend(part.tobytes())

    def whole(self) -> Piece:
        parts: dict[str, list[np.ndarray]] = {}
        for (name, _), (block, dtype) in self._blocks.items():
            parts.setdefault(name, []).append(np.frombuffer(block, dtype))
        return {name: Stamps(*found) if len(found) > 1 else found[0] for name, found in parts.items()}


def read_rows(
    source: sources.Source, calls: Calls, named: JobColumnNames, options: Mapping[str, Any]
) -> JobRows:
    """`options` are those with which `read_calls` gave `calls`."""
    rows, keep, tables = JobRows(Clock.of(calls)), Filter(options.get("where")), []
    time = options.get("time") or []
    time = [str(name) for name in time] if isinstance(time, list | tuple) else [str(time)]
    size = sources.size(source)
    shown = progress.task("Reading jobs", size) if size > _SLOW_BYTES else nullcontext(lambda amount: None)
    with shown as advance:
        opening = {name: options.get(name) for name in ("sheet", "encoding")}
        for table in sources.open_tables(source, **opening, advance=advance):
            call = call_columns.choose(table, time, *(options.get(name) for name in ("count", "id", "zone")))
            chosen = columns.choose(table, call, named)
            if written := _take_in(table, chosen, keep, rows, options.get("local_times", False)):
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
            numbers = labels.numbers(kept[name]) if name else np.full(len(piece["id"]), NO_LABEL)
            if len(labels.names) > _MOST_LABELS:
                raise InputError(
                    f"{table.name}: {quoted(name)} has over {_MOST_LABELS:,} different values, too many for "
                    f"a job's {role}. Name another column, or leave it out of the export."
                )
            piece[role] = numbers.astype(np.int16)
        store.add(piece)
    return store.whole()


def _dates(name: str, chosen: JobColumns, written: Piece) -> DateColumn:
    """Those of the calls, unless only the stages' could be in either order."""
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
        placed.add(_place(piece, chosen, order, calls.tz if local else "UTC", calls, rows))
    table |= placed.whole()


def _place(
    piece: Piece, chosen: JobColumns, order: str, tz: str | None, calls: Calls, rows: JobRows
) -> Piece:
    """A piece's stages as seconds after the call, and which rows are in hours whose calls were counted."""
    clock, call = rows.clock, piece.pop(RECEIVED)
    called = _wall(call, order, tz)
    received = clock.elapsed(called)
    hour = clock.hour(received)
    recorded = np.append(calls.exposure.ravel() > 0, False)
    counted = recorded[np.where((hour >= 0) & (hour < calls.counts.size), hour, -1)]

    after = {RECEIVED: np.zeros(len(called))}
    start, overnight = called, np.zeros(len(called), bool)
    # A duration may run back from the job's end, so that is placed first.
    for stage, column in sorted(chosen.stages.items(), key=lambda item: _runs_back(item[1])):
        written, since = piece.pop(stage), np.nan_to_num(after.get("dispatched", after[RECEIVED]))
        if isinstance(column, Duration):
            after[stage] = after.get(column.origin, since) + written
        else:
            earliest = start + _EARLIEST.get(stage, _EARLIEST["later"])
            if isinstance(written, Stamps):
                wall = _wall(written, order, tz)
                late = (wall < earliest) & (wall + DAY_SECONDS >= start)
                wall, overnight = wall + DAY_SECONDS * late, overnight | late
            else:
                wall = earliest + (written + _zone_shift(call, called) - earliest) % DAY_SECONDS
            seconds = clock.elapsed(wall) - received
            seconds += np.where(seconds < since, clock.repeated(wall), 0)
            after[stage] = _by_offsets(call, written, wall - called, seconds)
        if stage == "dispatched":
            start = called + np.nan_to_num(after[stage])

    rows.tally.update(rows=int(counted.sum()), overnight=int((overnight & counted).sum()))
    after.setdefault("dispatched", after[RECEIVED])
    stages = {stage: after.get(stage, np.full(len(called), np.nan)).astype(np.float32) for stage in STAGES}
    return {RECEIVED: received, "counted": counted, **stages}


def _runs_back(column: object) -> bool:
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
