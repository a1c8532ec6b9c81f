"""Opening whatever a user gives as tables. A file's kind is told from its first bytes, not from its name."""

import bz2
import gzip
import lzma
import os
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.findings import setting
from bayes_ems.listener import warn
from bayes_ems.tables import limits
from bayes_ems.tables.formats import archives, sheet_xml, workbooks
from bayes_ems.tables.formats.archives import DAMAGE, Member
from bayes_ems.tables.formats.decoding import Decoder, encoding_name
from bayes_ems.tables.formats.delimited import open_delimited
from bayes_ems.tables.formats.frames import open_frame, open_parquet
from bayes_ems.tables.formats.json_records import is_json, open_json
from bayes_ems.tables.table import Batch, Table
from bayes_ems.wording import listed

OneSource: TypeAlias = PathLike | pd.DataFrame | pd.Series | pd.Index
Source: TypeAlias = OneSource | Sequence[OneSource]

BLOCK_BYTES = 2**22
_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_OTHER_PACKERS = {b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR", b"\x28\xb5\x2f\xfd": "Zstandard"}
_ZIP, _PARQUET, _OLD_EXCEL = (b"PK\x03\x04", b"PK\x05\x06"), b"PAR1", b"\xd0\xcf\x11\xe0"


def each_source(source: Source) -> list[OneSource]:
    single = isinstance(source, str | bytes | os.PathLike | pd.DataFrame | pd.Series | pd.Index)
    items = [source] if single or not isinstance(source, Sequence | Iterator) else list(source)
    for item in items:
        if not isinstance(item, str | os.PathLike | pd.DataFrame | pd.Series | pd.Index):
            raise InputError(
                f"Cannot read a {type(item).__name__}. Give a path, a list of paths, a DataFrame or a Series."
            )
    if not items:
        raise InputError("No files were given. Give at least one.")
    return items


def size(source: Source) -> int:
    """The bytes on disk, which are what `open_tables` reports its progress in."""
    total = 0
    for item in each_source(source):
        if isinstance(item, str | os.PathLike):
            with _explained(os.fspath(item)):
                total += _path(os.fspath(item)).stat().st_size
    return total


def open_tables(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    advance: Callable[[float], None] = lambda amount: None,
) -> Iterator[Table]:
    """Each table in turn. One must be read before the next is asked for, since that closes its file."""
    opener = _Opener(None if sheet is None else str(sheet), encoding and encoding_name(encoding))
    yield from opener.each(each_source(source), advance)
    opener.warn_of_unused_options()


def open_side_tables(source: OneSource, encoding: str | None) -> Iterator[Table]:
    """As `open_tables`, but with every sheet, and with an `encoding` only for text that is not Unicode."""
    page = encoding and encoding_name(encoding)
    opener = _Opener(None, None if (page or "").startswith("utf") else page, every_sheet=True)
    return opener.each(each_source(source), lambda amount: None)


def _path(name: str) -> Path:
    return Path(os.path.expanduser(name))  # noqa: PTH111 - Path.expanduser fails on a name like ~$calls.xlsx


def _open(name: str) -> IO[bytes]:
    path = _path(name)
    if path.is_dir():
        raise InputError(f"{name} is a folder. Name the files in it, as in {path / '*.csv'}.")
    return path.open("rb")


def _tracker(file: IO[bytes], advance: Callable[[float], None]) -> Callable[[], None]:
    done = 0

    def track() -> None:
        nonlocal done
        if file.seekable():
            advance(file.tell() - done)
            done = file.tell()

    return track


@contextmanager
def _explained(name: str) -> Iterator[None]:
    if "\0" in name:
        raise InputError(f"There is no file {name!r}. Check its name and folder.")
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        advice = "Download it, and give its path." if ":/" in name[2:] else "Check its name and folder."
        raise InputError(f"There is no file {name}. {advice}") from None
    except (*DAMAGE, OSError) as error:
        if not (isinstance(error, OSError) and error.errno):  # Unpackers raise OSError with no number.
            raise InputError(f"{name} is damaged or cut short ({error}). Copy or export it again.") from None
        advice = "Check its name and its drive."
        if isinstance(error, PermissionError):
            advice = "Check the permissions of the file and its folders, and close it in any other program."
        raise InputError(f"Cannot read {name}: {error.strerror}. {advice}") from None


@dataclass
class _Opener:
    """Opens the tables of one reading, and keeps track of their size and of which options were used."""

    sheet: str | None
    encoding: str | None
    every_sheet: bool = False
    _most_rows: int = field(default_factory=limits.rows)
    _rows: int = 0
    _most_bytes: int = 0
    _track: Callable[[], None] = lambda: None
    _decoders: list[Decoder] = field(default_factory=list)
    _met_workbook: bool = False

    def each(self, items: list[OneSource], advance: Callable[[float], None]) -> Iterator[Table]:
        for number, item in enumerate(items, 1):
            if not isinstance(item, str | os.PathLike):
                kind = type(item).__name__
                yield open_frame(item, f"{kind} {number}" if len(items) > 1 else f"the {kind}")
                continue
            name = os.fspath(item)
            if len(items) > 1 and archives.is_litter(_path(name).name):
                warn(
                    "file_skipped",
                    f"{name} is not read: Excel or the system keeps such files beside the real ones.",
                )
                continue
            with _explained(name), _open(name) as file:
                packed = os.fstat(file.fileno()).st_size if file.seekable() else 2**40
                self._most_bytes, self._track = limits.unpacked_bytes(packed), _tracker(file, advance)
                yield from map(self._bounded, self._tables(file, name, 0))

    def warn_of_unused_options(self) -> None:
        encoding = setting("encoding", self.encoding)
        if self.sheet is not None and not self._met_workbook:
            warn(
                "setting_unused",
                f"{setting('sheet', self.sheet)} is not used, since the calls are not in a workbook. Leave "
                "it out.",
            )
        if self.encoding and not self._decoders:
            warn("setting_unused", f"{encoding} is not used for the calls, which are not in a text file.")
        if unicode := [decoder.name for decoder in self._decoders if decoder.overruled]:
            warn("setting_unused", f"{encoding} is not used for {listed(unicode)}, whose text is Unicode.")

    def _bounded(self, table: Table) -> Table:
        def check(rows: int) -> None:
            if self._rows + rows > self._most_rows:
                raise limits.too_many_rows(table.name, table.rows, self._most_rows)

        def batches(wanted: Sequence[str]) -> Iterator[Batch]:
            for batch in table.batches(wanted):
                check(len(batch.lines))
                self._rows += len(batch.lines)
                yield batch

        check(table.rows or 0)
        return replace(table, batches=batches)

    def _tables(self, stream: Any, name: str, depth: int) -> Iterator[Table]:
        if depth > 3:
            raise InputError(f"{name} is packed many times over. Unpack it first.")
        start = stream.peek(512)
        if packer := next((kind for mark, kind in _OTHER_PACKERS.items() if start.startswith(mark)), None):
            raise InputError(f"{name} is packed with {packer}, which cannot be read here. Unpack it first.")
        if unpack := next((unpack for mark, unpack in _PACKERS.items() if re.match(mark, start)), None):
            with unpack(stream) as unpacked:
                yield from self._tables(unpacked, name, depth + 1)
        elif not (start.startswith((*_ZIP, _PARQUET, _OLD_EXCEL)) or archives.is_tar(start)):
            yield self._text(stream, name)
        elif depth == 0 and stream.seekable():
            yield from self._container(stream, start, name, depth)
        else:
            with tempfile.TemporaryFile() as copy:
                copy.writelines(self._blocks(stream, name))
                copy.seek(0)
                yield from self._container(copy, start, name, depth)

    def _text(self, stream: IO[bytes], name: str) -> Table:
        decoder = Decoder(name, self.encoding)
        self._decoders.append(decoder)
        blocks = decoder.narrow(self._blocks(stream, name))
        first = next(blocks, b"")
        return (open_json if is_json(first) else open_delimited)(chain([first], blocks), decoder)

    def _container(self, stream: IO[bytes], start: bytes, name: str, depth: int) -> Iterator[Table]:
        """A file that is not read from start to end."""
        if start.startswith(_PARQUET):
            yield open_parquet(stream, name)
        elif start.startswith(_OLD_EXCEL):
            yield from self._sheets(stream, name)
        elif archives.is_tar(start):
            yield from self._members(archives.tar_members(stream), name, depth)
        else:
            with zipfile.ZipFile(stream) as archive:
                if sum(item.file_size for item in archive.infolist()) > self._most_bytes:
                    raise _too_large(name, self._most_bytes)
                if sheet_xml.is_workbook(archive):
                    sheet_xml.check_size(archive, name)
                    yield from self._sheets(stream, name)
                else:
                    yield from self._members(archives.zip_members(archive, name), name, depth)

    def _sheets(self, stream: IO[bytes], name: str) -> list[Table]:
        self._met_workbook = True
        stream.seek(0)
        return workbooks.open_sheets(stream, name, self.sheet, every=self.every_sheet)

    def _members(self, members: list[Member], name: str, depth: int) -> Iterator[Table]:
        def tables(member: Member, called: str) -> Iterator[Table]:
            with _explained(called), member.open() as stream:
                yield from self._tables(stream, called, depth + 1)

        return archives.tables(members, name, tables)

    def _blocks(self, stream: IO[bytes], name: str) -> Iterator[bytes]:
        total = 0
        with _explained(name):
            while block := stream.read(BLOCK_BYTES):
                if (total := total + len(block)) > self._most_bytes:
                    raise _too_large(name, self._most_bytes)
                self._track()
                yield block


def _too_large(name: str, most: int) -> InputError:
    return InputError(
        f"{name} unpacks to more than {most / 2**30:.3g} GiB, the limit for a file of its size. "
        "If it is a real export, unpack it or split it first."
    )
