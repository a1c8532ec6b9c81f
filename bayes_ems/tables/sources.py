"""Opening whatever a user gives as tables. A file's kind is told from its first bytes, not from its name."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.tables import limits
from bayes_ems.tables.formats import workbooks
from bayes_ems.tables.formats.delimited import open_delimited
from bayes_ems.tables.formats.frames import open_frame, open_parquet
from bayes_ems.tables.table import Table
from bayes_ems.wording import listed, quoted

OneSource: TypeAlias = PathLike | pd.DataFrame | pd.Series | pd.Index
Source: TypeAlias = OneSource | Sequence[OneSource]

BLOCK_BYTES = 2**22
_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_TABLES = (".csv", ".tsv", ".tab", ".psv", ".xlsx", ".xls", ".ods", ".parquet", ".gz")
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile, NotImplementedError)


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
                total += Path(item).expanduser().stat().st_size
    return total


def open_tables(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    advance: Callable[[float], None] = lambda amount: None,
) -> Iterator[Table]:
    """Each table in turn. One must be read before the next is asked for, since that closes its file."""
    items = each_source(source)
    for number, item in enumerate(items, 1):
        if not isinstance(item, str | os.PathLike):
            kind = type(item).__name__
            yield open_frame(item, f"{kind} {number}" if len(items) > 1 else f"the {kind}")
            continue
        name = os.fspath(item)
        with _explained(name), _open(name) as file:
            most = limits.unpacked_bytes(os.fstat(file.fileno()).st_size if file.seekable() else 2**40)
            opener = _Opener(None if sheet is None else str(sheet), encoding, most, _tracker(file, advance))
            yield from opener.tables(file, name)


def _open(name: str) -> IO[bytes]:
    path = Path(name).expanduser()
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
    try:
        yield
    except FileNotFoundError:
        advice = "Download it, and give its path." if "://" in name else "Check its name and folder."
        raise InputError(f"There is no file {name}. {advice}") from None
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Copy or export it again.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {name}: {error.strerror or error}. Check the file and its permissions."
        ) from None


@dataclass(frozen=True)
class _Opener:
    sheet: str | None
    encoding: str | None
    most_bytes: int
    track: Callable[[], None]

    def tables(self, stream: Any, name: str, depth: int = 0) -> Iterator[Table]:
        if depth > 3:
            raise InputError(f"{name} is packed many times over. Unpack it first.")
        start = stream.peek(8)
        if unpack := next((unpack for mark, unpack in _PACKERS.items() if start.startswith(mark)), None):
            with unpack(stream) as unpacked:
                yield from self.tables(unpacked, name, depth + 1)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"PAR1", b"\xd0\xcf\x11\xe0")):
            if depth or not stream.seekable():
                stream = io.BytesIO(
                    b"".join(self._blocks(stream, name, min(self.most_bytes, limits.WORKBOOK_BYTES)))
                )
            if start.startswith(b"PAR1"):
                yield open_parquet(stream, name)
            elif start.startswith(b"PK"):
                yield from self._archive(stream, name, depth)
            else:
                yield from workbooks.open_sheets(stream, name, self.sheet)
        else:
            yield open_delimited(self._blocks(stream, name, self.most_bytes), name, self.encoding)

    def _archive(self, stream: IO[bytes], name: str, depth: int) -> Iterator[Table]:
        with zipfile.ZipFile(stream) as archive:
            if sum(item.file_size for item in archive.infolist()) > self.most_bytes:
                raise _too_large(name, self.most_bytes)
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                workbooks.check_size(archive, name)
                stream.seek(0)
                yield from workbooks.open_sheets(stream, name, self.sheet)
                return
            for member in self._members(archive, name):
                if archive.getinfo(member).flag_bits & 1:
                    raise InputError(f"{name} has a password. Unpack it first.")
                with archive.open(member) as unpacked:
                    yield from self.tables(unpacked, f"{name}, file {quoted(member)}", depth + 1)

    @staticmethod
    def _members(archive: zipfile.ZipFile, name: str) -> list[str]:
        files = [
            member
            for member in sorted(archive.namelist())
            if not member.endswith("/") and not PurePosixPath(member).name.startswith(".")
        ]
        tables = [member for member in files if member.lower().endswith(_TABLES)]
        tables = tables or [member for member in files if member.lower().endswith(".txt") or len(files) == 1]
        if not tables:
            held = listed([quoted(member) for member in files]) or "nothing"
            raise InputError(
                f"{name} holds {held}, and no CSV, xlsx or Parquet file. Give an export of calls."
            )
        return tables

    def _blocks(self, stream: IO[bytes], name: str, most: int) -> Iterator[bytes]:
        total = 0
        with _explained(name):
            while block := stream.read(BLOCK_BYTES):
                if (total := total + len(block)) > most:
                    raise _too_large(name, most)
                self.track()
                yield block


def _too_large(name: str, most: int) -> InputError:
    return InputError(
        f"{name} unpacks to more than {most / 2**30:.3g} GiB, the limit for a file of its size. "
        "If it is a real export, unpack it or split it first."
    )
