"""The one pass over a table, which keeps a few numbers for each row and notes the rows that it cannot use."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from bayes_ems.calls import limits
from bayes_ems.calls.columns import ColumnRoles
from bayes_ems.errors import InputError
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.filters import Filter
from bayes_ems.tables.table import Batch, Table
from bayes_ems.tables.threads import map_ahead
from bayes_ems.tables.time_text import NO_TIME, Stamps
from bayes_ems.wording import listed, plural, quoted

NO_ZONE = "(no zone)"
MOST_UNREADABLE = 0.05
_MOST_CALLS = 10**9


class ZoneNames:
    """Numbers the zones as they are met. Spellings that differ only in case or accents are one zone."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers: dict[str, int] = {}

    def number(self, label: str) -> int:
        label = label or NO_ZONE
        if (key := cells.fold(label)) not in self._numbers:
            self._numbers[key] = len(self.names)
            self.names.append(label)
        return self._numbers[key]


@dataclass
class ParsedTable:
    """The values parsed from one table, and the tally of its rows.

    Attributes:
        stamps: The times of the usable rows, a batch at a time.
        pieces: Beside them, each row's `line` and any of `id`, `zone`, `count` and `hours`.
        rows: The number of rows `read`, `filtered`, `unreadable` and `totals`.
        unreadable: The first few lines that could not be read.
        example: The first cell that could not be read, and what it should have been.
    """

    table: Table
    columns: ColumnRoles
    stamps: list[Stamps] = field(default_factory=list)
    pieces: list[dict[str, np.ndarray]] = field(default_factory=list)
    rows: Counter[str] = field(default_factory=Counter)
    unreadable: list[int] = field(default_factory=list)
    example: str = ""

    def reject(self, lines: np.ndarray, example: str) -> None:
        self.rows["unreadable"] += len(lines)
        self.unreadable = sorted([*self.unreadable, *lines[:5].tolist()])[:5]
        self.example = self.example or example

    def rejects(self) -> str:
        unit = self.table.unit + "s" * (len(self.unreadable) > 1)
        more = " and more" if self.rows["unreadable"] > len(self.unreadable) else ""
        return f"{self.table.name}, {unit} {listed(self.unreadable)}{more}"

    @property
    def passed(self) -> int:
        """The rows of data that `where` let through, whether readable or not."""
        return self.rows["read"] - self.rows["filtered"] - self.rows["totals"]

    def check(self) -> None:
        bad, tried = self.rows["unreadable"], self.passed
        if bad > max(3, MOST_UNREADABLE * tried) or 2 * bad > tried:
            raise InputError(
                f"{self.rejects()}: {bad:,} of {plural(tried, 'row')} cannot be read, which is too many to "
                f"leave out; {self.example}. Correct them, drop them with `where=`, or choose other columns "
                "with `time=` and `count=`."
            )


def parse(table: Table, columns: ColumnRoles, where: Filter, zones: ZoneNames) -> ParsedTable:
    parsed = ParsedTable(table, columns)

    def read(batch: Batch) -> tuple[Batch, Stamps, np.ndarray]:
        ids = np.zeros(len(batch.lines), np.uint64)
        for name in [columns.id] if columns.id else columns.others:
            ids = ids * np.uint64(31) + cells.identities(batch.columns[name])
        return batch, columns.time.read(batch.columns), ids

    batches = table.batches(list(dict.fromkeys([*columns.names, *where.columns(table)])))
    for batch, stamps, ids in map_ahead(read, (batch for batch in batches if len(batch.lines))):
        _take(parsed, batch, stamps, ids, where, zones)
        if parsed.rows["unreadable"] > max(100_000, parsed.rows["read"] / 2):
            parsed.check()
    return parsed


def _take(
    parsed: ParsedTable, batch: Batch, stamps: Stamps, ids: np.ndarray, where: Filter, zones: ZoneNames
) -> None:
    """Account for each row of a batch, and keep what is needed of the usable ones."""
    columns = parsed.columns
    # Some systems leave out the time at midnight. A lone date among calls is more likely a lost time.
    midnight = columns.dates_only or (bool(columns.count) and len(columns.time.names) == 1)
    timed = (stamps.date != 0) & ((stamps.second != NO_TIME) | midnight)
    passed = _data_rows(parsed, batch, timed, where)
    names = columns.time.names
    dates, clocks = (names[:3], names[3:]) if len(names) > 2 else (names[:1], names[1:])
    undated = passed & (stamps.date == 0) & bool(clocks)
    _reject(parsed, batch, undated, dates, "a date")
    _reject(
        parsed,
        batch,
        passed & ~timed & ~undated,
        clocks or dates,
        "a time of day" if clocks else "a date and time",
    )
    keep = passed & timed
    if batch.overlong and (columns.count or columns.zone):  # The cells may have slid into other columns.
        overlong = keep & np.isin(np.arange(len(keep)), batch.overlong)
        parsed.reject(batch.lines[overlong], "a row has more cells than the header")
        keep &= ~overlong

    piece = {"line": batch.lines.astype(np.uint32)}
    if columns.id or columns.count:
        piece["id"] = ids
    if columns.zone:
        piece["zone"] = _zone_numbers(parsed, batch, keep, zones)
    if columns.count:
        piece["count"] = _counts(parsed, batch, keep, columns.count)
    if columns.hours:
        piece["hours"] = _recorded_hours(parsed.table, batch, keep, columns.hours)
    if not keep.all():
        stamps, piece = stamps.take(keep), {name: values[keep] for name, values in piece.items()}
    parsed.stamps.append(stamps)
    parsed.pieces.append(piece)


def _data_rows(parsed: ParsedTable, batch: Batch, timed: np.ndarray, where: Filter) -> np.ndarray:
    """The rows that are not blank, not totals and not filtered out. The others are counted."""
    table = parsed.table
    kinds = [_kind(table, batch, row) for row in np.flatnonzero(~timed).tolist()]
    data = timed.copy()
    data[~timed] = [kind == "data" for kind in kinds]
    subtotals = np.zeros(len(data), bool)
    for name in set(parsed.columns.parts) - set(where.columns(table)):
        codes, labels = cells.labels(batch.columns[name])
        subtotals |= data & np.array([column_names.is_subtotal(label) for label in labels])[codes]
    data &= ~subtotals
    passed = data & where.passes(table, batch)
    parsed.rows.update(
        read=len(data) - kinds.count("blank"),
        totals=kinds.count("totals") + int(np.count_nonzero(subtotals)),
        filtered=int(np.count_nonzero(data & ~passed)),
    )
    return passed


def _reject(parsed: ParsedTable, batch: Batch, bad: np.ndarray, names: tuple[str, ...], meaning: str) -> None:
    """Note the `bad` rows, with what the first has in the named columns where `meaning` should be."""
    if bad.any():
        row = int(np.argmax(bad))
        texts = [cells.as_text(batch.columns[name][row : row + 1])[0].as_py() for name in names]
        held = [
            f"{quoted(name)} has {quoted(text) if text else 'nothing'}"
            for name, text in zip(names, texts, strict=True)
        ]
        parsed.reject(batch.lines[bad], f"{' and '.join(held)} where {meaning} should be")


def _counts(parsed: ParsedTable, batch: Batch, keep: np.ndarray, name: str) -> np.ndarray:
    counts, missing = cells.numbers(batch.columns[name], whole=True, separator=parsed.table.separator)
    _require_counts(parsed, batch, np.where(keep, counts, 0))
    _reject(parsed, batch, keep & np.isnan(counts) & ~missing, (name,), "a number of calls")
    return counts


def _recorded_hours(table: Table, batch: Batch, keep: np.ndarray, name: str) -> np.ndarray:
    hours, _ = cells.numbers(batch.columns[name], separator=table.separator)
    if (odd := keep & ((hours < 0) | (hours > 3))).any():
        raise InputError(
            f"{table.place(batch.lines[odd][0])}: {quoted(name)} is {hours[odd][0]:g}, but it should be the "
            "part of that hour that was recorded, such as 1 or 0.5. Correct it or rename the column."
        )
    return hours


def _kind(table: Table, batch: Batch, row: int) -> str:
    """What a row with no time is: "blank" (a rule or a repeated header too), "totals" or "data"."""
    if batch.whole_row is None:
        return (
            "totals"
            if any(column_names.is_total(str(cell[row])) for cell in batch.columns.values())
            else "data"
        )
    text = batch.whole_row(row)
    if not re.search(r"[^\W_]", text) or _is_header(table, text):
        return "blank"
    filled = sum(bool(cell.strip()) for cell in text.split(table.separator or "\t"))
    return (
        "totals"
        if column_names.is_total(text) and (filled < 4 or column_names.is_total(text[:14]))
        else "data"
    )


def _is_header(table: Table, text: str) -> bool:
    names = [name for name in table.sample if not name.startswith("column ")]
    return column_names.key(text) == column_names.key(" ".join(names))


def _zone_numbers(parsed: ParsedTable, batch: Batch, keep: np.ndarray, zones: ZoneNames) -> np.ndarray:
    codes, labels = cells.labels(batch.columns[str(parsed.columns.zone)])
    numbers = np.zeros(len(labels), np.int16)
    for code in np.flatnonzero(np.bincount(codes[keep], minlength=len(labels))):
        numbers[code] = zones.number(labels[code])
        if len(zones.names) > limits.ZONES:
            raise InputError(
                f"{parsed.table.name}: {quoted(parsed.columns.zone)} has more than {limits.ZONES} different "
                "values, the limit for zones. Give `zone=` a column of larger areas, or keep some with "
                "`where=`."
            )
    return numbers[codes]


def _require_counts(parsed: ParsedTable, batch: Batch, counts: np.ndarray) -> None:
    faults = {
        "is negative. Correct it, or leave the cell empty if the hour was not recorded": counts < 0,
        "is not a whole number. Give counts, without a thousands separator, not rates or averages": counts % 1
        > 0,
        "is too large to be one. Name the column of counts with `count=`": counts > _MOST_CALLS,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(
                f"{parsed.table.place(batch.lines[rows][0])}: the count {counts[rows][0]:.10g} in "
                f"{quoted(parsed.columns.count)} {fault}."
            )
