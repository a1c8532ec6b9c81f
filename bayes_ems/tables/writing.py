"""Writing a table as CSV, Parquet or xlsx."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from bayes_ems import files
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.tables.cells import guard_formula

_EXTENSIONS = (".csv", ".parquet", ".xlsx")
_EXCEL_ROWS = 1_048_575
_FLOAT_FORMAT = "%.7g"


def check_table_path(out: PathLike | None, inputs: Iterable[object] = ()) -> None:
    """Refuse, before any slow work, a name that `write_table` cannot write or that is one of `inputs`."""
    files.check_outputs([out], inputs)
    if out is not None and Path(out).suffix.lower() not in _EXTENSIONS:
        raise InputError(f"Cannot tell what kind of file {out} is. End its name in .csv, .parquet or .xlsx.")


def write_table(frame: pd.DataFrame, out: PathLike | None) -> None:
    """Write the columns of `frame` in the form that the extension names, or as CSV on standard output."""
    if out is None:
        _write_csv(frame, sys.stdout)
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
            _write_xlsx(frame, draft)
        else:
            with draft.open("w", encoding="utf-8", newline="") as stream:
                _write_csv(frame, stream)


def _write_csv(frame: pd.DataFrame, stream: TextIO) -> None:
    text = frame.apply(_csv_column) if len(frame) else frame
    text.rename(columns=guard_formula).to_csv(
        stream, index=False, float_format=_FLOAT_FORMAT, lineterminator="\n"
    )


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


def _write_xlsx(frame: pd.DataFrame, path: Path) -> None:
    import xlsxwriter

    options = {
        "constant_memory": True,
        "default_date_format": "yyyy-mm-dd hh:mm",
        "nan_inf_to_errors": True,
        "remove_timezone": True,
    }
    with path.open("wb") as stream, xlsxwriter.Workbook(stream, options) as book:
        sheet = book.add_worksheet()
        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(frame.columns) - 1, 18)
        sheet.write_row(0, 0, [str(name) for name in frame.columns], book.add_format({"bold": True}))
        cells = frame.astype(object).where(frame.notna(), None)
        for number, row in enumerate(cells.itertuples(index=False), start=1):
            sheet.write_row(number, 0, row)
