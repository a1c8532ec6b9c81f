"""The sheets of a workbook as tables."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import IO, Any

import numpy as np
import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.tables import cells, limits
from bayes_ems.tables.table import HEAD_ROWS, SAMPLE_ROWS, Batch, Table, distinct_names, find_header
from bayes_ems.tables.time_text import looks_like_time
from bayes_ems.wording import listed, quoted


def check_size(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is held whole, from A1 to its last cell, so its size is checked before it is opened."""
    largest = 0
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            with archive.open(member) as stream:
                if found := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096)):
                    width = sum((letter - 64) * 26**place for place, letter in enumerate(found[1][::-1]))
                    largest = max(largest, width * int(found[2]))
    if (
        largest > limits.SHEET_CELLS
        or sum(item.file_size for item in archive.infolist()) > limits.WORKBOOK_BYTES
    ):
        raise InputError(
            f"{name} is past the limit for a workbook of {limits.SHEET_CELLS:,} cells to a sheet and "
            f"{limits.WORKBOOK_BYTES // 2**30} GiB unpacked. Save the sheet as CSV."
        )


def open_sheets(stream: IO[bytes], name: str, sheet: str | None) -> list[Table]:
    """The chosen sheet, every sheet of data for "all", or else the only one."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(stream)
        titles = [item.name for item in book.sheets_metadata if item.typ == calamine.SheetTypeEnum.WorkSheet]
        shown = {
            item.name for item in book.sheets_metadata if item.visible == calamine.SheetVisibleEnum.Visible
        }
        chosen = _chosen(titles, sheet, name) or [title for title in titles if title in shown]
        grids = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in chosen}
    except calamine.CalamineError as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Save it again, without a password, or as CSV."
        ) from None
    grids = {title: rows for title, rows in grids.items() if rows}
    if not grids:
        raise InputError(f"{name} is empty{'' if sheet is None else ' on that sheet'}. Export it again.")
    timed = {title: _timed_rows(rows) for title, rows in grids.items()}
    # A cover sheet has a date or two on it, and a sheet of data has one in every row.
    titles = [title for title in grids if timed[title] >= min(max(timed.values()), 5)]
    if len(titles) > 1 and sheet is None:
        raise InputError(
            f"{name} has several sheets of data: {listed([quoted(title) for title in titles], 20)}. "
            "Choose one with --sheet NAME, or read them all with --sheet all."
        )
    return [_table(grids[title], f"{name}, sheet {quoted(title)}") for title in titles]


def _chosen(titles: list[str], sheet: str | None, name: str) -> list[str]:
    if sheet is None:
        return []
    if found := [title for title in titles if cells.fold(title) == cells.fold(sheet)]:
        return found[:1]
    if sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
        return [titles[int(sheet) - 1]]
    if sheet.lower() == "all":
        return []
    choices = listed([quoted(title) for title in titles], 20)
    raise InputError(f"{name} has no sheet {quoted(sheet)}. Give --sheet one of {choices}.")


def _timed_rows(rows: list[list[Any]]) -> int:
    return sum(any(looks_like_time(_text(cell)) for cell in row) for row in rows[:HEAD_ROWS])


def _table(rows: list[list[Any]], name: str) -> Table:
    head = [[_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    header, start = find_header(head)
    names = distinct_names([] if header is None else head[header], len(rows[0]), name)
    body = rows[start:]

    def columns(wanted: Sequence[str], part: list[list[Any]]) -> dict[str, pa.Array]:
        places = {name: names.index(name) for name in wanted}
        return {name: _column([row[place] for row in part]) for name, place in places.items()}

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        lines = np.arange(len(body)) + start + 1
        yield Batch(columns(wanted, body), lines, lambda row: "\t".join(map(_text, body[row])))

    return Table(name, columns(names, body[:SAMPLE_ROWS]), batches, headed=header is not None)


def _column(values: list[Any]) -> pa.Array:
    if all(isinstance(value, float) or value == "" for value in values):
        return pa.array([None if value == "" else value for value in values], pa.float64())
    return pa.array(map(_text, values), pa.string())


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime):
        # Hours filled down a column drift, so that 08:00 is stored as 07:59:59.997.
        return f"{min(cell, datetime(9999, 1, 1)) + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    return f"{cell} 00:00:00" if isinstance(cell, date) else str(cell)
