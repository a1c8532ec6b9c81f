"""`Table`: what every kind of source looks like to the rest of the reader."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.tables import cells, column_names, limits
from bayes_ems.tables.time_text import looks_like_time
from bayes_ems.wording import listed, quoted

SAMPLE_ROWS = 5_000
HEAD_ROWS = 200
# A roster's row, as in "Day car, Mon-Fri, 0700-1900", has words that a header might have.
_SHIFT = re.compile(r"(?i)([01]\d|2[0-4])(00|15|30|45) ?- ?\d{4}|\d\d?[ap]m? ?- ?\d\d?[ap]m?|off")


@dataclass(frozen=True)
class Batch:
    """Some rows of some columns.

    Attributes:
        lines: The number of each row's line, as an editor or a spreadsheet shows it.
        whole_row: All the text of a row, given its place in the batch, or None if the source has no text.
        overlong: The places of rows that have more cells than the table has columns.
    """

    columns: Mapping[str, pa.Array]
    lines: np.ndarray
    whole_row: Callable[[int], str] | None = None
    overlong: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Table:
    """A table that can be read through once.

    Attributes:
        name: What to call it in messages.
        sample: The first rows of every column.
        batches: Streams the named columns.
        unit: What its rows are called: line, row or record.
        headed: Whether the names come from a header. If not, they are "column 1" and so on.
        separator: The separator, if the table is delimited text.
        remarks: What was guessed while reading, known once it is read.
        rows: The number of rows, if it is known before they are read.
    """

    name: str
    sample: Mapping[str, pa.Array]
    batches: Callable[[Sequence[str]], Iterator[Batch]]
    unit: str = "row"
    headed: bool = True
    separator: str = ""
    remarks: Callable[[], list[str]] = list
    rows: int | None = None

    def place(self, line: int) -> str:
        return f"{self.name}, {self.unit} {line}"

    def find(self, given: object) -> str | None:
        """The column that a user means, by its name in any case and spacing or by its position from 1."""
        names, text = list(self.sample), str(given).strip()
        for same in (str, column_names.key, lambda name: column_names.key(name).replace("_", "")):
            if found := [name for name in names if same(name) == same(text)]:
                return found[0]
        return names[int(text) - 1] if text.isdecimal() and 1 <= int(text) <= len(names) else None

    def column(self, given: object, role: str) -> str:
        if (name := self.find(given)) is not None:
            return name
        keys = {column_names.key(name): name for name in self.sample}
        close = difflib.get_close_matches(column_names.key(str(given)), keys, 1)
        hint = f" Did you mean {quoted(keys[close[0]])}?" if close else ""
        raise InputError(f"{self.name} has no column {quoted(given)} for {role}.{hint} {self.describe()}")

    def describe(self) -> str:
        return f"Its columns are {listed([quoted(name) for name in self.sample], 40)}."


def distinct_names(header: Sequence[object], width: int, source: str) -> list[str]:
    """`width` distinct names, from the header as far as it goes."""
    if width > limits.COLUMNS:
        raise InputError(f"{source} has {width:,} columns; the limit is {limits.COLUMNS:,}. Export fewer.")
    names: dict[str, None] = {}
    for index in range(width):
        name = " ".join(cells.clean(str(header[index])).split()) if index < len(header) else ""
        name = name or f"column {index + 1}"
        while name in names:
            name = f"{name} ({index + 1})"
        names[name] = None
    return list(names)


def find_header(rows: Sequence[Sequence[str]]) -> tuple[int | None, int]:
    """The index of the header among the first rows, if there is one, and of the first row of data."""
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    values = [sum(map(_is_value, row)) for row in filled]
    sizes = Counter(len(row) for row, count in zip(filled, values, strict=True) if count)
    usual = max(sizes, key=lambda size: (sizes[size], size)) if sizes else max(map(len, filled), default=0)
    wide = [index for index, row in enumerate(filled) if row and 2 * len(row) >= usual]
    body = next((i for i in wide if values[i] and not filled[i][0].endswith(":")), len(rows))

    def merit(index: int) -> tuple[int, ...]:
        row = filled[index]
        known = sum(column_names.is_time(cell) or column_names.is_amount(cell) for cell in row)
        titled = row[0].endswith(":")
        return (
            min(len(row), usual),
            not titled,
            not any(map(_SHIFT.fullmatch, row)),
            known > 0,
            index < body,
            known,
            index if usual < 2 else -index,
        )

    # A title such as "Printed, 2024-05-01" can pass for data, so the header may come a little after it.
    candidates = [
        index
        for index in wide
        if 2 * values[index] < len(filled[index])
        and not any(map(looks_like_time, filled[index]))
        and re.search(r"[^\W\d_]", "".join(filled[index]))
        and (
            index < body
            or (sum(map(bool, values[:index])) < 6 and any(map(column_names.is_time, filled[index])))
        )
    ]
    if not candidates:
        return None, body if body < len(rows) else 0
    header = max(candidates, key=merit)
    return header, header + 1


def _is_value(cell: str) -> bool:
    return (
        cell.isdecimal()
        or bool(re.fullmatch(r"[-+]?[\d.,' ]*\d([eE][-+]\d+)?", cell))
        or looks_like_time(cell)
    )
