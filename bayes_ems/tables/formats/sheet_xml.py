"""Looking inside an xlsx file for what would make calamine run out of memory or give up."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO

from bayes_ems.errors import InputError
from bayes_ems.tables import limits

_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_DECLARED_END = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^<>]*(?<!/)><(?!/)')
_STYLE_OF_HUGE_NUMBER = re.compile(
    rb' s="\d+"(?=[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>-?(?:\d{8}|[\d.]+[eE]\+?\d))',
)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def check_size(archive: zipfile.ZipFile, name: str) -> None:
    """Sheets are held whole, from A1 to the last cell with a value, so their size is checked first."""
    most_cells, most_bytes = limits.workbook_cells(), limits.workbook_bytes()
    sheets = [member for member in archive.namelist() if _SHEET.fullmatch(member)]

    def has_too_many_cells() -> bool:
        declared = [_declared_cells(archive, sheet) for sheet in sheets]
        if all(declared) and sum(declared) <= most_cells:
            return False
        return sum(_spanned_cells(archive, sheet) for sheet in sheets) > most_cells

    if sum(item.file_size for item in archive.infolist()) > most_bytes or has_too_many_cells():
        raise InputError(
            f"{name} is past the limit for a workbook, here {most_cells:,} cells and "
            f"{most_bytes / 2**30:.2g} GiB unpacked. Delete any stray cells far from the table, or save the "
            "sheet as CSV."
        )


def with_huge_numbers_plain(stream: IO[bytes]) -> IO[bytes] | None:
    """A copy in which no number too large for a date or a duration is formatted as one, if it is an xlsx."""
    if not zipfile.is_zipfile(stream):
        return None
    copy = io.BytesIO()
    with (
        zipfile.ZipFile(stream) as old,
        zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for member in old.namelist():
            with new.open(member, "w", force_zip64=True) as target:
                for piece in _pieces(old, member):
                    target.write(_STYLE_OF_HUGE_NUMBER.sub(b"", piece) if _SHEET.fullmatch(member) else piece)
    copy.seek(0)
    return copy


def _declared_cells(archive: zipfile.ZipFile, sheet: str) -> int:
    """What the sheet says it spans, blank cells with a format included; 0 if it does not say."""
    with archive.open(sheet) as stream:
        found = _DECLARED_END.search(stream.read(4096))
    return _column_number(found[1]) * int(found[2]) if found else 0


def _spanned_cells(archive: zipfile.ZipFile, sheet: str) -> int:
    width = height = 0
    for piece in _pieces(archive, sheet):
        if filled := _FILLED_CELL.findall(piece):
            columns, rows = map(set, zip(*filled, strict=True))
            width, height = max(width, *map(_column_number, columns)), max(height, *map(int, rows))
    return width * height


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A member's bytes, cut between cells."""
    rest = b""
    with archive.open(member) as stream:
        while block := stream.read(2**22):
            data = rest + block
            cut = data.rfind(b"<c ") if b"<c " in block else len(data)
            yield data[:cut]
            rest = data[cut:]
    yield rest
