"""Tables small enough to be held whole as frames, and their columns as times and numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.errors import InputError, warn
from bayes_ems.files import PathLike
from bayes_ems.tables import cells, column_names, date_order, wall_clock
from bayes_ems.tables.date_order import DateColumn, Evidence
from bayes_ems.tables.formats.frames import as_array
from bayes_ems.tables.sources import open_tables
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import TimeColumns
from bayes_ems.wording import quoted


def read_table(source: PathLike | pd.DataFrame, *, required: Sequence[str] = ()) -> pd.DataFrame:
    """A table in any form that calls may come in, with its column names in lower case and underscores.

    Text stays text, trimmed, until `time_column` or `number_column` reads it. The index holds each row's
    line, and `attrs["name"]` the name of the table, for messages. Blank rows are dropped.
    """
    frames = [_frame(table, required) for table in open_tables(source)]
    if len(frames) > 1:
        raise InputError(f"{source} holds several tables. Unpack the one that is wanted.")
    return frames[0]


def place(table: pd.DataFrame, row: int) -> str:
    """The file and line of a row of a table from `read_table`, given its position."""
    return f"{table.attrs.get('name', 'the table')}, {table.attrs.get('unit', 'row')} {table.index[row]}"


def time_column(table: pd.DataFrame, name: str, *, tz: str | None = None) -> pd.DatetimeIndex:
    """A column of a table from `read_table` as wall-clock times. A date alone is its midnight."""
    column = {name: as_array(table[name])}
    stamps = TimeColumns.of([name], column).read(column)
    dates = DateColumn(table.attrs.get("name", "the table"), name, Evidence.of([stamps.date]))
    (order,) = date_order.decide([dates], flags=False)
    seconds = wall_clock.seconds(stamps, order, tz)
    _refuse(table, name, (seconds < -(2**31)) | (seconds > 2**33), "a date or time such as 2024-03-31 08:00")
    if tz is None and not wall_clock.offsets_are_local([stamps]):
        warn(
            f"{table.attrs.get('name', 'the table')}: the times are in UTC, and are used as written. Give "
            "--tz."
        )
    return wall_clock.as_times(seconds).as_unit("us").rename(name)


def number_column(
    table: pd.DataFrame, name: str, *, minimum: float | None = None, whole: bool = False, blanks: bool = False
) -> np.ndarray:
    """A column of a table from `read_table` as floats. With `blanks`, an empty cell is NaN."""
    column = as_array(table[name])
    column = column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column
    values, missing = cells.numbers(column, whole=whole, separator=table.attrs.get("separator", ""))
    bad = np.isnan(values) & ~(missing & blanks)
    bad |= (whole & (values % 1 > 0)) | (values < (-np.inf if minimum is None else minimum))
    wanted = f"a {'whole ' * whole}number{'' if minimum is None else f' of at least {minimum:g}'}"
    _refuse(table, name, bad, wanted)
    return values


def _frame(table: Table, required: Sequence[str]) -> pd.DataFrame:
    keys = [column_names.key(name) for name in table.sample]
    if not table.headed and len(keys) == len(required):
        keys = list(required)
    for name in required:
        if name not in keys:
            raise InputError(
                f"{table.name} needs a column named {quoted(name)}. {table.describe()} Add or rename one."
            )
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"{table.name} has two columns named {quoted(repeated[0])}. Rename or delete one.")
    parts = []
    for batch in table.batches(list(table.sample)):
        if batch.overlong:
            raise InputError(
                f"{table.place(batch.lines[batch.overlong[0]])}: the row has more cells than the header. "
                f"Put quotes around text that contains {quoted(table.separator)}."
            )
        columns = {key: _series(batch.columns[name]) for key, name in zip(keys, table.sample, strict=True)}
        parts.append(pd.DataFrame(columns).set_axis(batch.lines))
    frame = pd.concat(parts) if parts else pd.DataFrame(columns=keys)
    empty = frame.isna() | frame.eq("")
    unnamed = [key for key in keys if key.startswith("column_") and empty[key].all()]
    frame = frame[~empty.all(axis=1)].drop(columns=unnamed)
    if frame.empty:
        raise InputError(f"{table.name} has no rows below its header. Add some, or leave the table out.")
    frame.attrs = {"name": table.name, "unit": table.unit, "separator": table.separator}
    return frame


def _series(column: pa.Array) -> pd.Series:
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column.to_pandas()
    codes, labels = cells.labels(column)
    return pd.Series(np.array(labels, object)[codes], dtype=str)


def _refuse(table: pd.DataFrame, name: str, bad: np.ndarray, wanted: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        value = table[name].iloc[row]
        held = "nothing" if pd.isna(value) or value == "" else quoted(value)
        raise InputError(
            f"{place(table, row)}: {quoted(name)} has {held} where {wanted} should be. Correct it."
        )
