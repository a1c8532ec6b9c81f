"""Writing a table as CSV, Parquet or xlsx, and several as a workbook."""

import errno
import io
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from bayes_ems import console, files
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.tables.cells import guard_formula
from bayes_ems.tables.sheets import Sheet, workbook_bytes

_EXTENSIONS = (".csv", ".parquet", ".xlsx")
_EXCEL_ROWS = 1_048_575
_READER_LEFT = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)
_FLOAT_FORMAT = "%.7g"


def check_table_path(out: PathLike | None, inputs: Iterable[object] = ()) -> None:
    """Refuse, before any slow work, a name that `write_table` cannot write or that is one of `inputs`."""
    files.check_outputs([out], inputs)
    if out is not None and Path(out).suffix.lower() not in _EXTENSIONS:
        raise InputError(f"Cannot tell what kind of file {out} is. End its name in .csv, .parquet or .xlsx.")


def write_table(frame: pd.DataFrame, out: PathLike | None) -> None:
    """Write the columns of `frame` in the form that the extension names, or as CSV on standard output."""
    if out is None:
        _print_csv(_as_text(frame))
        return
    check_table_path(out)
    extension = Path(out).suffix.lower()
    if extension == ".xlsx" and len(frame) > _EXCEL_ROWS:
        raise InputError(
            f"Cannot write {out}: the table has {len(frame):,} rows and a sheet holds {_EXCEL_ROWS:,}. "
            "End the name in .csv or .parquet, or choose a shorter period."
        )
    with files.replacing(out) as draft:
        if extension == ".parquet":
            frame.to_parquet(draft, index=False)
        elif extension == ".xlsx":
            draft.write_bytes(workbook_bytes({"Sheet1": Sheet(frame)}))
        else:
            text = _as_text(frame)
            # Excel takes a file for UTF-8 only if it starts with a byte order mark.
            with draft.open("w", encoding="utf-8" if _is_ascii(text) else "utf-8-sig", newline="") as stream:
                _write_csv(text, stream)


def write_workbook(sheets: Mapping[str, Sheet], out: PathLike) -> None:
    with files.replacing(out) as draft:
        draft.write_bytes(workbook_bytes(sheets))


def _print_csv(text: pd.DataFrame) -> None:
    with files.explained("standard output"):
        if sys.stdout is None:
            raise OSError("it is closed")
        try:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")
            _write_csv(text, sys.stdout)
            sys.stdout.flush()
        except OSError as error:
            console.abandon(sys.stdout)
            if error.errno not in _READER_LEFT:  # Such as `head`, which has all that it wants.
                raise


def _write_csv(text: pd.DataFrame, stream: TextIO) -> None:
    text.to_csv(stream, index=False, float_format=_FLOAT_FORMAT, lineterminator="\n")


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    return (frame.apply(_csv_column) if len(frame) else frame).rename(columns=guard_formula)


def _is_ascii(text: pd.DataFrame) -> bool:
    labels = [column.unique() for _, column in text.items() if column.dtype.kind == "O"]
    return all(str(label).isascii() for column in (text.columns, *labels) for label in column)


def _csv_column(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "biuf":
        return column
    codes, values = pd.factorize(column)
    if column.dtype.kind == "M":
        minutes = np.datetime_as_string(values.tz_localize(None).to_numpy(), "m")
        labels = [label.replace("T", " ") for label in minutes.tolist()]
    else:
        labels = [guard_formula(value) for value in values]
    return pd.Series(np.array([*labels, ""], object)[codes], column.index, object)
