"""Side tables: those small enough to be held whole as frames, and their columns as times and numbers."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.listener import warn
from bayes_ems.tables import cells, column_names, date_order, limits, totals, wall_clock
from bayes_ems.tables.date_order import DAY_FIRST, MONTH_FIRST, DateColumn, Evidence
from bayes_ems.tables.formats.frames import as_array
from bayes_ems.tables.sources import open_side_tables
from bayes_ems.tables.table import HEAD_ROWS, Table
from bayes_ems.tables.time_columns import TimeColumns
from bayes_ems.tables.time_text import DAY_SECONDS, Stamps, looks_like_time
from bayes_ems.wording import listed, quoted

TableLike: TypeAlias = PathLike | pd.DataFrame
StandIns: TypeAlias = Mapping[str, Callable[[str], object]]


@dataclass(frozen=True)
class SideFile(os.PathLike[str]):
    """A path, with the settings that settle what the file itself leaves open."""

    path: PathLike
    encoding: str | None = None
    day_first: bool | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    __str__ = __fspath__


def side_file(source: Any, encoding: str | None, day_first: bool | None) -> Any:
    """A path as a `SideFile`. Anything else, such as a frame or None, stays as it is."""
    return SideFile(source, encoding, day_first) if isinstance(source, str | os.PathLike) else source


def as_side_file(source: TableLike) -> SideFile:
    return source if isinstance(source, SideFile) else SideFile("")


def read_table(
    source: TableLike, *, required: Sequence[str] = (), stand_ins: StandIns | None = None
) -> pd.DataFrame:
    """A table in any form that calls may come in, with its column names in lower case and underscores.

    Text stays text, trimmed, until `time_column` or `number_column` reads it. The index holds each row's
    line, and `attrs["name"]` the name of the table, for messages. Blank rows, repeated headers and totals
    are dropped, and every guess is warned of.

    Args:
        required: The columns that it must have. They also choose among a workbook's sheets.
        stand_ins: For a required column that is absent, the test of a name that may take its place.
            `attrs["titles"]` keeps the names as written.
    """
    side = as_side_file(source)
    frames: list[pd.DataFrame] = []
    unfit = []
    for table in open_side_tables(source, side.encoding):
        keys = _keys(table, required, stand_ins or {})
        if absent := [name for name in required if name not in keys]:
            unfit.append((table, absent[0]))
        elif frames:
            raise InputError(
                f"{source} holds several tables. Save the one that is wanted in a file of its own."
            )
        else:
            frames.append(frame_of(table, side, keys))
    if not frames:
        table, name = max(unfit, key=lambda pair: len(pair[0].sample))
        raise InputError(
            f"{table.name} needs a column named {quoted(name)}. {table.describe()} Add or rename one."
        )
    for table, name in unfit:
        warn("sheet_skipped", f"{table.name} is not read, since it has no column named {quoted(name)}.")
    return frames[0]


def called(table: pd.DataFrame) -> str:
    return table.attrs.get("name", "the table")


def title(table: pd.DataFrame, name: str) -> str:
    return quoted(written_name(table, name))


def written_name(table: pd.DataFrame, name: str) -> str:
    return table.attrs.get("titles", {}).get(name, name)


def place(table: pd.DataFrame, row: int) -> str:
    """The file and line of a row of a table from `read_table`, given its position."""
    return f"{called(table)}, {table.attrs.get('unit', 'row')} {table.index[row]}"


def is_blank(table: pd.DataFrame, name: str) -> np.ndarray:
    return cells.is_missing(cells.as_text(as_array(table[name])))


def holds_times(table: pd.DataFrame, name: str) -> bool:
    """Whether the column's first filled cells are all written as dates or times."""
    filled = table[name][~is_blank(table, name)].iloc[:HEAD_ROWS]
    return len(filled) > 0 and all(looks_like_time(str(cell)) for cell in filled)


def time_column(
    table: pd.DataFrame,
    name: str,
    *,
    tz: str | None = None,
    clock: str | None = None,
    beside: Sequence[str] = (),
) -> pd.DatetimeIndex:
    """A column of a table from `read_table` as wall-clock times. A date alone is its midnight.

    Args:
        clock: A column with the time of day.
        beside: Other columns of dates, which are written in the same order.
    """
    stamps, packed = _stamps(table, [name, clock] if clock else [name])
    if clock:
        refuse_cells(table, clock, stamps.second < 0, "a time of day such as 08:00")
        if (stamps.second.min(), stamps.second.max()) == (3600, DAY_SECONDS):
            warn(
                "hours_from_one",
                f"{called(table)}: the hours are numbered 1 to 24, so hour 1 is taken to start at midnight.",
            )
            stamps = stamps._replace(second=stamps.second - 3600)
    dates = [stamps.date, *(_stamps(table, [other])[0].date for other in beside)]
    seconds = wall_clock.seconds(stamps, _date_order(table, name, Evidence.of(dates, packed)), tz)
    absurd = (seconds < -(2**31)) | (seconds > 2**33)
    refuse_cells(table, name, absurd, "a date or time such as 2024-03-31 08:00")
    if tz is None and not wall_clock.offsets_are_local([stamps]):
        warn("times_in_utc", f"{called(table)}: the times are in UTC, and are used as written. Give `tz=`.")
    return wall_clock.as_times(seconds).as_unit("us").rename(name)


def number_column(
    table: pd.DataFrame, name: str, *, minimum: float | None = None, whole: bool = False, blanks: bool = False
) -> np.ndarray:
    """A column of a table from `read_table` as floats. With `blanks`, an empty cell is NaN."""
    column = as_array(table[name])
    column = column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column
    separator, decimal = table.attrs.get("separator", ""), table.attrs.get("decimal", "")
    values, missing = cells.numbers(column, whole=whole, separator=separator, decimal=decimal)
    bad = np.isnan(values) & ~(missing & blanks)
    bad |= (whole & (values % 1 > 0)) | (values < (-np.inf if minimum is None else minimum))
    wanted = f"a {'whole ' * whole}number{'' if minimum is None else f' of at least {minimum:g}'}"
    refuse_cells(table, name, bad, wanted)
    if not (decimal or whole) and (row := cells.first_ambiguous(column, separator)) is not None:
        warn(
            "number_ambiguous",
            f"{place(table, row)}: {quoted(table[name].iloc[row])} in {title(table, name)} is read as "
            f"{values[row]:g}. If that is wrong, write the numbers without a mark between thousands.",
        )
    return values


def refuse_cells(table: pd.DataFrame, name: str, bad: np.ndarray, wanted: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        value = table[name].iloc[row]
        held = "nothing" if pd.isna(value) or value == "" else quoted(value)
        raise InputError(
            f"{place(table, row)}: {quoted(name)} has {held} where {wanted} should be. Correct it."
        )


def _stamps(table: pd.DataFrame, names: list[str]) -> tuple[Stamps, bool]:
    """The times, and whether their dates are packed into six digits."""
    columns = {written_name(table, name): as_array(table[name]) for name in names}
    reading = TimeColumns.of(list(columns), columns)
    return reading.read(columns), reading.six_digit_dates


def _date_order(table: pd.DataFrame, name: str, found: Evidence) -> str:
    is_open = found.matters and not found.proven and not found.mixed
    if is_open and not found.unbroken and (day_first := table.attrs.get("day_first")) is not None:
        return DAY_FIRST if day_first else MONTH_FIRST
    (order,) = date_order.decide([DateColumn(called(table), name, found)], settable=False)
    if is_open:
        warn(
            "date_order_guessed",
            f"{called(table)}: the dates are read {order}, as {found.span(order)}, since that makes them "
            "consecutive days. If that is wrong, write them as 2024-03-31.",
        )
    return order


def _keys(table: Table, required: Sequence[str], stand_ins: StandIns) -> list[str]:
    keys = [column_names.key(name) for name in table.sample]
    if not table.headed and len(keys) == len(required):
        return list(required)
    for name, may_stand_in in stand_ins.items():
        found = [key for key in keys if key not in required and may_stand_in(key)]
        if name not in keys and len(found) == 1:
            keys[keys.index(found[0])] = name
    return keys


def frame_of(table: Table, side: SideFile, keys: list[str] | None = None) -> pd.DataFrame:
    """One open table as `read_table` gives it."""
    keys = keys or _keys(table, (), {})
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"{table.name} has two columns named {quoted(repeated[0])}. Rename or delete one.")
    frame = _all_rows(table, keys)
    empty = frame.isna() | frame.eq("")
    headers = frame.eq(list(table.sample)).all(axis=1)
    unnamed = [key for key in keys if re.fullmatch(r"column_\d+", key) and empty[key].all()]
    frame = frame[~empty.all(axis=1) & ~headers].drop(columns=unnamed)
    is_total = totals.total_rows(frame, table.separator)
    if is_total.all():
        raise InputError(f"{table.name} has no rows below its header. Add some, or leave the table out.")
    remarks = table.remarks()
    if is_total.any():
        remarks.append(f"passed over as totals: {table.unit} {listed(frame.index[is_total].tolist())}")
    if remarks:
        warn("table_remarks", f"{table.name}: {'; '.join(remarks)}.")
    frame = frame[~is_total]
    frame.attrs = {
        "name": table.name,
        "unit": table.unit,
        "day_first": side.day_first,
        "titles": dict(zip(keys, table.sample, strict=True)) if table.headed else {},
        "separator": table.separator,
        "decimal": cells.decimal_mark([as_array(frame[key]) for key in frame]) if table.separator else "",
    }
    return frame


def _all_rows(table: Table, keys: list[str]) -> pd.DataFrame:
    parts, rows, size = [], 0, 0
    for batch in table.batches(list(table.sample)):
        if batch.overlong:
            raise InputError(
                f"{table.place(batch.lines[batch.overlong[0]])}: the row has more cells than the header. "
                f"Put quotes around text that contains {quoted(table.separator)}."
            )
        rows, size = rows + len(batch.lines), size + sum(column.nbytes for column in batch.columns.values())
        if (table.rows or rows) * len(keys) > limits.SIDE_TABLE_CELLS or size > limits.SIDE_TABLE_BYTES:
            raise InputError(
                f"{table.name} is past the limit for this kind of table, of {limits.SIDE_TABLE_CELLS:,} "
                f"cells and {limits.SIDE_TABLE_BYTES // 2**20} MiB. Keep only the rows and columns needed."
            )
        columns = {key: _series(batch.columns[name]) for key, name in zip(keys, table.sample, strict=True)}
        parts.append(pd.DataFrame(columns).set_axis(batch.lines))
    return pd.concat(parts) if parts else pd.DataFrame(columns=keys)


def _series(column: pa.Array) -> pd.Series:
    if pa.types.is_nested(column.type):
        column = cells.as_text(column)
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column.to_pandas()
    codes, labels = cells.labels(column)
    return pd.Series(np.array(labels, object)[codes], dtype=str)
