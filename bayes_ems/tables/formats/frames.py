"""Typed tables: pandas objects and Parquet files."""

from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.tables.table import SAMPLE_ROWS, Batch, Table, distinct_names

_BATCH_ROWS, _BATCH_CELLS = 2**17, 2**22


def open_frame(source: pd.DataFrame | pd.Series | pd.Index, name: str) -> Table:
    """Rows are numbered from 0, as `iloc` numbers them. An index that says something becomes columns."""
    if isinstance(source, pd.Index):
        source = source.to_series(index=pd.RangeIndex(len(source)))
    if isinstance(source, pd.Series):
        counted = pd.api.types.is_numeric_dtype(source) and not pd.api.types.is_integer_dtype(source.index)
        source = source.to_frame("calls" if counted else source.name or "timestamp")
    series = [source.iloc[:, place] for place in range(source.shape[1])]
    unnamed = list(source.columns) == list(range(len(series))) and len(series) < 20  # More may be hours.
    titles = ["" if unnamed else title for title in source.columns]
    for level, title in enumerate(source.index.names):
        values = source.index.get_level_values(level)
        if (title is not None or not pd.api.types.is_integer_dtype(values)) and title not in titles:
            series.append(pd.Series(values))
            titles.append(title or ("timestamp" if values.dtype.kind == "M" else "index"))
    columns = dict(zip(distinct_names(titles, len(titles), name), series, strict=True))

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        for start in range(0, len(source), _BATCH_ROWS):
            part = slice(start, min(start + _BATCH_ROWS, len(source)))
            yield Batch({name: as_array(columns[name].iloc[part]) for name in wanted}, np.r_[part])

    sample = {name: as_array(column.iloc[:SAMPLE_ROWS]) for name, column in columns.items()}
    return Table(name, sample, batches, headed=any(titles))


def as_array(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype == object:  # Arrow would put datetimes with different offsets on the clock of the first.
        column = column.map(str, na_action="ignore")
    try:
        return _plain(pa.array(column, from_pandas=True))
    except pa.ArrowException:
        return _plain(pa.array(column.astype(str), from_pandas=True))


def _plain(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


def open_parquet(stream: IO[bytes], name: str) -> Table:
    import pyarrow.parquet

    def damaged(error: Exception) -> InputError:
        return InputError(f"{name} cannot be read as Parquet ({str(error).strip()}). Export it again.")

    try:
        file = pyarrow.parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
        empty = pa.RecordBatch.from_pylist([], file.schema_arrow)
        head = next(file.iter_batches(SAMPLE_ROWS), empty)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise damaged(error) from None
    stored = dict(
        zip(distinct_names(head.schema.names, head.num_columns, name), head.schema.names, strict=True)
    )

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        start, rows = 1, min(_BATCH_ROWS, _BATCH_CELLS // max(len(wanted), 1))
        try:
            for part in file.iter_batches(rows, columns=[stored[name] for name in wanted]):
                columns = {name: _plain(part[stored[name]]) for name in wanted}
                yield Batch(columns, np.arange(start, start + len(part)))
                start += len(part)
        except (pa.ArrowException, OSError, KeyError) as error:
            raise damaged(error) from None

    sample = dict(zip(stored, map(_plain, head.columns), strict=True))
    return Table(name, sample, batches, rows=file.metadata.num_rows)
