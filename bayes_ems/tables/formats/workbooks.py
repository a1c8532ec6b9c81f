"""The sheets of a workbook as tables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.tables import cells
from bayes_ems.tables.formats import sheet_xml
from bayes_ems.tables.table import HEAD_ROWS, SAMPLE_ROWS, Batch, Table, distinct_names, find_header
from bayes_ems.tables.time_text import looks_like_time
from bayes_ems.wording import listed, quoted

_BATCH_CELLS = 2**20


def open_sheets(stream: IO[bytes], name: str, sheet: str | None, *, every: bool = False) -> list[Table]:
    """The chosen sheet, every sheet of data for "all", or else the only one. With `every`, all of them."""
    import python_calamine as calamine

    with _explained(name):
        book = calamine.CalamineWorkbook.from_filelike(stream)
        listing = [item for item in book.sheets_metadata if item.typ == calamine.SheetTypeEnum.WorkSheet]
        hidden = [item.name for item in listing if item.visible != calamine.SheetVisibleEnum.Visible]
        titles = [item.name for item in listing]
        chosen = _chosen(titles, sheet, name)
        shown = chosen or [title for title in titles if title not in hidden]
        sheets = [_Sheet(stream, name, book.get_sheet_by_name(title)) for title in shown]
    sheets = [found for found in sheets if found.head]
    if not sheets:
        raise InputError(f"{name} is empty{'' if sheet is None else ' on that sheet'}. Export it again.")
    # A cover sheet has a date or two on it, and a sheet of data has one in every row.
    enough = 0 if every else min(max(found.timed_rows for found in sheets), 5)
    of_data = [found for found in sheets if found.timed_rows >= enough]
    if len(of_data) > 1 and sheet is None and not every:
        raise InputError(
            f"{name} has several sheets of data: {listed([quoted(found.title) for found in of_data], 20)}. "
            "Choose one with `sheet='NAME'`, or read them all with `sheet='all'`."
        )
    unread = [quoted(found.title) for found in sheets if found not in of_data]
    unread += [] if chosen else [f"{quoted(title)} (hidden)" for title in hidden]
    remarks = [f"sheets not read: {listed(unread, 20)}"] * bool(unread)
    return [replace(_table(found), remarks=remarks.copy) for found in of_data]


@contextmanager
def _explained(name: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except CalamineError as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Save it again, without a password, or as CSV."
        ) from None


class _Sheet:
    """A sheet, held whole by calamine. Only a few rows at a time become Python's objects."""

    def __init__(self, stream: IO[bytes], book: str, grid: Any) -> None:
        self.title, self.name = grid.name, f"{book}, sheet {quoted(grid.name)}"
        self._stream, self._grid, self._mended = stream, grid, False
        self.width = grid.end[1] + 1 if grid.end else 0
        self.head = [[_text(cell) for cell in row] for row in islice(self.rows(), HEAD_ROWS)]
        self.timed_rows = sum(any(map(looks_like_time, row)) for row in self.head)

    def rows(self, start: int = 0) -> Iterator[list[Any]]:
        if not self.width:
            return
        rows = islice(self._grid.iter_rows(), start, None)
        while True:
            try:
                row = next(rows, None)
            except BaseException as error:  # A panic in calamine is no Exception.
                if type(error).__name__ not in ("OverflowError", "PanicException"):
                    raise
                self._mend(start + 1)
                rows = islice(self._grid.iter_rows(), start, None)
                continue
            if row is None:
                return
            yield [""] * (self.width - len(row)) + row
            start += 1

    def _mend(self, row: int) -> None:
        from python_calamine import CalamineWorkbook

        copy = None if self._mended else sheet_xml.with_huge_numbers_plain(self._stream)
        if copy is None:
            raise InputError(
                f"{self.name}, row {row}: a cell that is formatted as a time holds a number too large to be "
                "one. Clear that cell, or save the sheet as CSV."
            )
        self._grid, self._mended = None, True
        with _explained(self.name):
            self._grid = CalamineWorkbook.from_filelike(copy).get_sheet_by_name(self.title)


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
    raise InputError(f"{name} has no sheet {quoted(sheet)}. Give `sheet=` one of {choices}.")


def _table(sheet: _Sheet) -> Table:
    header, start = find_header(sheet.head)
    names = distinct_names([] if header is None else sheet.head[header], sheet.width, sheet.name)
    batch_rows = _BATCH_CELLS // sheet.width

    def batch(wanted: Sequence[str], part: list[list[Any]], first: int) -> Batch:
        places = {name: names.index(name) for name in wanted}
        columns = {name: _column([row[place] for row in part]) for name, place in places.items()}
        return Batch(columns, first + np.arange(len(part)), lambda row: "\t".join(map(_text, part[row])))

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        rows, first = sheet.rows(start), start + 1
        while part := list(islice(rows, batch_rows)):
            yield batch(wanted, part, first)
            first += len(part)

    sample = batch(names, list(islice(sheet.rows(start), min(SAMPLE_ROWS, batch_rows))), start + 1)
    return Table(sheet.name, sample.columns, batches, headed=header is not None)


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
