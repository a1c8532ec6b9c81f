"""Tables with a row for each day and a column for each hour, turned to a row for each hour."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayes_ems.errors import InputError
from bayes_ems.tables import cells, limits
from bayes_ems.tables.column_names import word_set
from bayes_ems.tables.table import SAMPLE_ROWS, Batch, Table, distinct_names
from bayes_ems.tables.time_columns import TimeColumns, clock_reading
from bayes_ems.tables.time_text import EPOCH_DAY, NO_TIME, Stamps, looks_like_time
from bayes_ems.wording import quoted

_FEWEST_COLUMNS, _DAYS_AT_ONCE = 4, 2**13
_NUMBERED = re.compile(r"(\D{0,12})(\d\d?)(?:\.0)?(\D{0,5})")
# What may stand beside an hour's number. R writes X before a name that is a number.
_HOUR_WORDS = word_set(
    cells.fold(
        "h hr hrs hour hours he calls x uhr std stunde heure heures hora horas ora ore u uur kl klo "
        "godz godzina ч час 時 時台 时 点 點 시"
    )
)
_MOST_MIDNIGHTS = 3  # Dates that were converted to UTC have a time of day for each offset.


@dataclass(frozen=True)
class _Layout:
    """The columns of a wide table, by their names in it.

    Attributes:
        labels: What the header says of each column.
        starts: The time of day of each column of counts.
        kept: The new name of each other column.
    """

    labels: dict[str, str]
    starts: dict[str, str]
    kept: dict[str, str]
    hour: str
    count: str

    def stack(self, columns: Mapping[str, pa.Array]) -> tuple[dict[str, pa.Array], np.ndarray]:
        """A row for each filled cell, and the row that each came from."""
        text = pa.concat_arrays([cells.as_text(columns[name]) for name in self.starts])
        shape = len(self.starts), -1
        labels = pa.array([self.labels[name] for name in self.starts], pa.string())
        repeated = labels.take(np.arange(len(labels)).repeat(len(text) // len(labels)))
        header = pc.equal(text, repeated).to_numpy(zero_copy_only=False).reshape(shape).all(axis=0)
        # A blank is then an absent row, which in a pivot table of a quiet service is a zero.
        filled = pc.binary_length(text).to_numpy().reshape(shape) > 0
        row, place = np.nonzero((filled & ~header).T)
        stacked = {new: columns[old].take(row) for old, new in self.kept.items() if old in columns}
        stacked[self.hour] = pa.array(list(self.starts.values())).take(place)
        stacked[self.count] = text.take(place * len(header) + row)
        return stacked, row


def lengthen(table: Table) -> tuple[Table, str, str] | None:
    """If the hours are columns: the table as a long one, with the names of its hours and its counts."""
    layout = _layout(table)
    if layout is None:
        return None

    def batches(names: Sequence[str]) -> Iterator[Batch]:
        wanted = [old for old, new in layout.kept.items() if new in names]
        most, counts = limits.held_rows(), 0
        for batch in table.batches([*wanted, *layout.starts]):
            for first in range(0, len(batch.lines), _DAYS_AT_ONCE):
                stacked = _stacked(batch, first, layout)
                if (counts := counts + len(stacked.lines)) > most:
                    raise limits.too_many_counts(table.name, most)
                yield stacked

    def remarks() -> list[str]:
        first, *_, last = (quoted(layout.labels[name]) for name in layout.starts)
        return [f"each cell of the columns {first} to {last} taken as a row", *table.remarks()]

    days = SAMPLE_ROWS // len(layout.starts) + 1
    sample, _ = layout.stack({name: column[:days] for name, column in table.sample.items()})
    long = replace(table, sample=sample, batches=batches, headed=True, remarks=remarks)
    return long, layout.hour, layout.count


def _stacked(batch: Batch, first: int, layout: _Layout) -> Batch:
    part = {name: column.slice(first, _DAYS_AT_ONCE) for name, column in batch.columns.items()}
    columns, rows = layout.stack(part)
    rows += first
    whole_row = batch.whole_row
    return Batch(
        columns,
        batch.lines[rows],
        None if whole_row is None else lambda row: whole_row(int(rows[row])),
        np.flatnonzero(np.isin(rows, batch.overlong)).tolist(),
    )


def _layout(table: Table) -> _Layout | None:
    if len(table.sample) <= _FEWEST_COLUMNS or not all(map(len, table.sample.values())):
        return None
    # A header of times or numbers passes for a row of data.
    labels = {
        name: name if table.headed else cells.as_text(column[:1])[0].as_py()
        for name, column in table.sample.items()
    }
    seconds = _written_starts(labels) or _numbered_starts(labels)
    body = [table.sample[name][1 - table.headed : 50] for name in seconds]
    if len(seconds) < _FEWEST_COLUMNS or not all(map(_holds_numbers, body)):
        return None
    others = [name for name in labels if name not in seconds]
    if len(set(seconds.values())) < len(seconds) or any(looks_like_time(labels[name]) for name in others):
        return None
    stamps = {name: _stamps(table, name) for name in others if not _holds_numbers(table.sample[name])}
    clocks = [name for name, own in stamps.items() if len(set(own.second) - {NO_TIME}) > _MOST_MIDNIGHTS]
    if any(_dated(stamps[name]).any() for name in clocks) or (
        clocks and not any(map(_are_days, stamps.values()))
    ):
        return None
    others = [name for name in others if name not in clocks]  # Such a time tells when the row was written.
    steps = np.diff(list(seconds.values()))
    if (steps < 0).sum() == 1 and steps.sum() < 0:
        raise InputError(
            f"{table.name}: the columns of hours run past midnight, so it is not clear to which date the "
            "last belong. Export each calendar day as a row, from 00:00, or a row for each hour."
        )
    *names, hour, count = distinct_names(
        [*(labels[name] for name in others), "hour", "calls"], len(others) + 2, table.name
    )
    starts = {name: f"{second // 3600:02}:{second // 60 % 60:02}" for name, second in seconds.items()}
    return _Layout(labels, starts, dict(zip(others, names, strict=True)), hour, count)


def _holds_numbers(column: pa.Array) -> bool:
    values, missing = cells.numbers(column)
    return bool((np.isnan(values) & ~missing).sum() <= len(values) / 4)


def _stamps(table: Table, name: str) -> Stamps:
    return TimeColumns.of([name], table.sample).read(table.sample)


def _dated(stamps: Stamps) -> np.ndarray:
    return (stamps.date < 0) | (stamps.date > EPOCH_DAY)


def _are_days(stamps: Stamps) -> bool:
    """Whether each date has as many rows as the next, which the dates of calls never do."""
    _, rows = np.unique(stamps.date[_dated(stamps)], return_counts=True)
    return len(rows) > 1 and bool(np.mean(rows == np.median(rows)) >= 0.9)


def _written_starts(labels: dict[str, str]) -> dict[str, int]:
    """Labels such as 08:00, 8 AM or 8-9. A workbook gives times of day a dummy date."""
    names = [name for name, label in labels.items() if re.search(r"\d", label)]
    text = pa.array([labels[name] for name in names], pa.string())
    if len(names) < _FEWEST_COLUMNS or all(len(labels[name]) <= 2 for name in names):
        return {}
    stamps = clock_reading(text)(text)
    timed = (stamps.second != NO_TIME) & (stamps.date >= 0) & (stamps.date <= EPOCH_DAY)
    return {name: int(second) for name, second, good in zip(names, stamps.second, timed, strict=True) if good}


def _numbered_starts(labels: dict[str, str]) -> dict[str, int]:
    """Labels such as 8 or H08. Numbers from 1 may be months or days, unless they fill most of a day."""
    found = {name: match for name, label in labels.items() if (match := _NUMBERED.fullmatch(label))}
    hours = {name: int(match[2]) for name, match in found.items()}
    wordings = {" ".join(match.group(1, 3)) for match in found.values()}
    if len(wordings) != 1 or max(hours.values()) > 24:
        return {}
    if not _HOUR_WORDS.issuperset(re.findall(r"[^\W_]+", cells.fold(wordings.pop()))):
        return {}
    opening_hours = min(hours.values()) >= 5 and (np.diff(list(hours.values())) == 1).all()
    if len(hours) < 20 and not opening_hours:
        return {}
    return {name: 3600 * hour for name, hour in hours.items()}
