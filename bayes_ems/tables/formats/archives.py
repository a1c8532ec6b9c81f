"""Which members of an archive are tables. Those that are not are named."""

import functools
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple

import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.tables import cells
from bayes_ems.tables.table import HEAD_ROWS, Table
from bayes_ems.tables.time_text import looks_like_time
from bayes_ems.wording import listed, quoted

DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, NotImplementedError)

_TABLE = re.compile(r"(?i)\.([ctp]sv|tab|xls[xmb]?|ods|parquet|jsonl|ndjson|geojson)(\.(gz|bz2|xz))?$")
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_DEFLATE64 = 9


class Member(NamedTuple):
    path: str
    open: Callable[[], Any]


def is_tar(start: bytes) -> bool:
    return start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]


def is_litter(file_name: str) -> bool:
    """Whether it is the lock on an open document, or a file in which the system keeps its own notes."""
    return file_name.startswith(("~$", ".~lock.", "._")) or file_name in (".DS_Store", "Thumbs.db")


def zip_members(archive: zipfile.ZipFile, name: str) -> list[Member]:
    files = [item for item in archive.infolist() if not item.is_dir()]
    for item in files:
        if item.flag_bits & 1:
            raise InputError(f"{name} has a password. Unpack it first.")
        if item.compress_type not in _METHODS:
            is_deflate64 = item.compress_type == _DEFLATE64
            method = "Deflate64, as Windows packs large files" if is_deflate64 else "an unusual method"
            raise InputError(
                f"{name} is packed with {method}, which cannot be read here. Unpack it first, and give the "
                "files in it."
            )
    return [Member(item.filename, functools.partial(archive.open, item)) for item in files]


def tar_members(stream: IO[bytes]) -> list[Member]:
    archive = tarfile.TarFile(fileobj=stream)
    return [
        Member(item.name, functools.partial(archive.extractfile, item)) for item in archive if item.isfile()
    ]


def tables(
    members: list[Member], name: str, open_member: Callable[[Member, str], Iterator[Table]]
) -> Iterator[Table]:
    """A member that is named as a table must be one. Any other is read if it holds a table of times."""
    litter = [member for member in members if is_litter(PurePosixPath(member.path).name)]
    files = sorted(set(members) - set(litter), key=lambda member: member.path)
    remarks = [f"passed over {listed([quoted(member.path) for member in litter])}"] * bool(litter)
    unread = []
    for member in files:
        found = open_member(member, f"{name}, file {quoted(member.path)}")
        if len(files) > 1 and not _TABLE.search(member.path):
            found = _if_timed(found)
        table = None
        for table in found:
            yield _remarked(table, remarks)
        if table is None:
            unread.append(quoted(member.path))
    if len(unread) == len(files):
        raise InputError(
            f"{name} holds {listed(unread) or 'nothing'}, and no table that can be read. Give an export as "
            "CSV, xlsx, Parquet or JSON."
        )
    if unread:
        warn(
            "file_skipped",
            f"{name}: not read, since no table of times was found there: {listed(unread, 20)}. If one should "
            "be read, unpack it and give it alone to see why.",
        )


def _if_timed(found: Iterator[Table]) -> Iterator[Table]:
    try:
        first = next(found, None)
    except InputError:
        return
    if first and any(map(_holds_times, first.sample.values())):
        yield first
        yield from found


def _holds_times(column: pa.Array) -> bool:
    texts = cells.as_text(column[:HEAD_ROWS]).to_pylist()
    timed = [looks_like_time(text) or bool(re.fullmatch(r"\d{5,}([.,]\d+)?", text)) for text in texts]
    return 2 * sum(timed) > len(timed) > 1


def _remarked(table: Table, remarks: list[str]) -> Table:
    return replace(table, remarks=lambda: table.remarks() + remarks)
