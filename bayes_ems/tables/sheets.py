"""Tables as the sheets of an xlsx workbook: real dates and numbers, and text that stays text."""

import functools
import io
import tempfile
import textwrap
from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import pandas as pd

_USUAL_FORMATS = {"M": "yyyy-mm-dd hh:mm", "b": '"TRUE";"TRUE";"FALSE"'}
_BLOCK_ROWS = 10_000
_NARROWEST, _WIDEST, _MARGIN = 11, 100, 5  # In letters. Longer text is wrapped.
_LINE_POINTS = 15
CHART_ROWS = 17
_LINE_COLOURS = ("#0072b2", "#d55e00")


class Chart(NamedTuple):
    """Columns of another `sheet` as named `lines`, against its first. It covers `CHART_ROWS` from `row`."""

    title: str
    sheet: str
    lines: Mapping[str, str]
    row: int


class Sheet(NamedTuple):
    """A table, with Excel's number `formats` for any of its columns."""

    frame: pd.DataFrame
    formats: Mapping[str, str] = MappingProxyType({})
    chart: Chart | None = None


class Shown(NamedTuple):
    """A cell with a number format of its own, for a column that mixes text and figures."""

    value: Any
    format: str


def workbook_bytes(sheets: Mapping[str, Sheet]) -> bytes:
    import xlsxwriter

    options = {
        "constant_memory": True,
        "default_date_format": _USUAL_FORMATS["M"],
        "nan_inf_to_errors": True,
        "remove_timezone": True,
    }
    # A zip file does not survive a failed write cleanly, so it is made in memory.
    image = io.BytesIO()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(image, options | {"tmpdir": scratch})
        look = functools.cache(lambda **settings: book.add_format({"valign": "top", **settings}))
        for name, sheet in sheets.items():
            _fill(page := book.add_worksheet(name), sheet, look)
            if sheet.chart:
                page.insert_chart(
                    sheet.chart.row,
                    0,
                    _drawn(book, sheet.chart, sheets[sheet.chart.sheet].frame),
                    {"y_offset": 8},
                )
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
    return image.getvalue()


def _drawn(book: Any, chart: Chart, frame: pd.DataFrame) -> Any:
    drawn, labels = book.add_chart({"type": "line"}), frame.iloc[:, 0]
    for (column, name), colour in zip(chart.lines.items(), _LINE_COLOURS, strict=False):
        across, up = ([chart.sheet, 1, at, len(frame), at] for at in (0, frame.columns.get_loc(column)))
        drawn.add_series(
            {"name": name, "categories": across, "values": up, "line": {"color": colour, "width": 1.5}}
        )
    step = int(labels.value_counts().max())
    drawn.set_title({"name": chart.title, "name_font": {"size": 11}})
    drawn.set_x_axis({"interval_unit": step, "interval_tick": step})
    drawn.set_y_axis({"min": 0, "major_gridlines": {"visible": True, "line": {"color": "#e3e7eb"}}})
    drawn.set_legend({"position": "bottom"})
    drawn.set_size({"width": 900, "height": 20 * (CHART_ROWS - 1)})
    return drawn


def _fill(page: Any, sheet: Sheet, look: Callable[..., Any]) -> None:
    def write_shown(page: Any, row: int, column: int, cell: Shown, *_: Any) -> int:
        value = None if pd.isna(cell.value) else cell.value
        return page.write(
            row, column, value, look(num_format=cell.format, align="left", indent=min(column, 1))
        )

    page.add_write_handler(str, _write_text)
    page.add_write_handler(Shown, write_shown)
    page.freeze_panes(1, 0)
    page.repeat_rows(0)
    page.fit_to_pages(1, 0)
    frame, looks, wrapped = sheet.frame, [], []
    for place, (name, column) in enumerate(frame.items()):
        kind = column.dtype.kind
        form = sheet.formats.get(str(name), _USUAL_FORMATS.get(kind, "General"))
        side = {"align": "left", "indent": min(place, 1)} if kind in "OM" else {"align": "right"}
        width = _letters(column, form) + _MARGIN
        wrapped += [place] * (width > _WIDEST)
        looks.append(look(num_format=form, text_wrap=width > _WIDEST, **side))
        page.set_column(place, place, min(max(width, _NARROWEST), _WIDEST))
        page.write(0, place, str(name), look(bold=True, bottom=1, bg_color="#e8f0f6", **side))
    for number, row in enumerate(_rows(frame), start=1):
        if wrapped:  # LibreOffice does not make room by itself.
            lines = max(len(textwrap.wrap(str(row[place]), _WIDEST - _MARGIN)) for place in wrapped)
            page.set_row(number, _LINE_POINTS * max(lines, 1))
        for place, cell in enumerate(row):
            page.write(number, place, cell, looks[place])


def _rows(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    for first in range(0, len(frame), _BLOCK_ROWS):
        block = frame.iloc[first : first + _BLOCK_ROWS]
        yield from block.astype(object).where(block.notna(), None).itertuples(index=False)


def _letters(column: pd.Series, form: str) -> int:
    """The length of the longest text in a column. A date is about as long as its format."""
    texts = [str(column.name), form if column.dtype.kind == "M" else ""]
    if column.dtype.kind == "O":
        texts += [value for value in column.unique() if isinstance(value, str)]
    return max(map(len, texts))


def _write_text(page: Any, row: int, column: int, text: str, *look: Any) -> int:
    text = text.encode(errors="replace").decode()
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup.
        return page.write_rich_string(row, column, text[0], text[1], text[2:], *look)
    return page.write_string(row, column, text, *look)
