"""CSV, TSV and their kin, streamed in chunks of whole rows."""

import csv
import functools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv

from bayes_ems.errors import InputError
from bayes_ems.tables import limits
from bayes_ems.tables.formats.cell_bounds import NEWLINE, QUOTE, find_cells
from bayes_ems.tables.formats.decoding import Decoder
from bayes_ems.tables.table import HEAD_ROWS, SAMPLE_ROWS, Batch, Table, distinct_names, find_header
from bayes_ems.tables.threads import map_ahead
from bayes_ems.tables.time_text import looks_like_time

_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
_FEW_COLUMNS = 10


@dataclass(frozen=True)
class _Chunk:
    """Whole lines of UTF-8, each ended by a line feed."""

    data: bytes
    first_line: int

    @property
    def ends(self) -> np.ndarray:
        return np.flatnonzero(np.frombuffer(self.data, np.uint8) == NEWLINE)

    def lines(self, start: int, stop: int | None = None) -> "_Chunk":
        starts = np.append(0, self.ends + 1)[start : None if stop is None else stop + 1]
        return _Chunk(self.data[starts[0] : starts[-1]], self.first_line + start)

    def text(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]


def open_delimited(blocks: Iterator[bytes], decoder: Decoder) -> Table:
    name, chunks = decoder.name, _chunks(blocks, decoder)
    first = next(chunks, None)
    if first is None:
        raise InputError(f"{name} is empty. Export it again.")
    first = first.lines(first.data.count(b"\n", 0, len(first.data) - len(first.data.lstrip())))
    head = first.lines(0, HEAD_ROWS).text()
    _require_text(head, name)
    if declared := re.fullmatch(r'"?sep=([ -~\t])"?[,;\s]*', head[0], re.IGNORECASE):
        head[0] = ""
    separator = declared[1] if declared else _separator(head)
    records = list(_records(head, separator))
    header, start = find_header([row for _, row in records])
    widths = Counter(len(row) for _, row in records[start:] if any(row))
    titles = [] if header is None else records[header][1]
    usual = widths.most_common(1)[0][0] if widths else 0
    # Cells beyond the header are most often a number split at its comma, unless every row has them.
    width = max(len(titles), usual if header is None or min(widths, default=0) > len(titles) else 0)
    names = distinct_names(titles, width, name)
    body = first.lines(records[start][0] if start < len(records) else len(head))

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        def parse(chunk: _Chunk) -> Batch:
            if len(wanted) > _FEW_COLUMNS:
                limits.check_spread(name, _count(chunk.data, NEWLINE), len(wanted))
            return _parse(chunk, names, wanted, separator)

        return map_ahead(parse, chain([body], chunks))

    return Table(
        name,
        _parse(body.lines(0, SAMPLE_ROWS), names, names, separator).columns,
        batches,
        unit="line",
        headed=header is not None,
        separator=separator,
        remarks=decoder.remarks,
    )


def _require_text(head: list[str], name: str) -> None:
    text = "\n".join(head)[:20_000]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text)) > len(text) / 100 or text.startswith("%PDF"):
        kind = "is not text"
    elif re.match(r"\s*<[?!a-zA-Z]", text):
        kind = "holds XML or a web page"
    else:
        return
    raise InputError(f"{name} {kind}, and not a table that can be read. Export it as CSV, xlsx or Parquet.")


def _chunks(blocks: Iterator[bytes], decoder: Decoder) -> Iterator[_Chunk]:
    rest, line, returns = b"", 1, None
    for block in chain(blocks, [None]):
        if returns is None:  # Old Macs end lines with a carriage return alone.
            start = (block or b"")[: 2**16].rstrip()
            returns = start.count(b"\r") > 3 * start.count(b"\n")
        data = rest + (b"\n" if block is None else block.replace(b"\r", b"\n") if returns else block)
        _require_short_lines(data, decoder.name, line)
        cut = len(data) if block is None else _last_row_end(data)
        data, rest = decoder.utf8(data[:cut], line), data[cut:]
        if data and not data.isspace():
            yield _Chunk(data, line)
        line += _count(data, NEWLINE)


def _count(data: bytes, byte: int, length: int = -1) -> int:
    """Several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8, length) == byte))


def _require_short_lines(data: bytes, name: str, first_line: int) -> None:
    start = 0
    while start + limits.LINE_BYTES < len(data):
        if (end := data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)) < 0:
            raise InputError(
                f"{name}, line {first_line + _count(data, NEWLINE, start)}: the line is longer than the "
                f"limit of {limits.LINE_BYTES // 2**20} MiB. Check that this is a table with a row to a line."
            )
        start = end + 1


def _last_row_end(data: bytes) -> int:
    """Just after the last line feed that is not inside quotes, or the very last if quotes do not pair."""
    last = cut = data.rfind(b"\n") + 1
    quotes = _count(data, QUOTE, cut) if b'"' in data else 0
    for _ in range(200):
        if quotes % 2 == 0:
            return cut
        previous = data.rfind(b"\n", 0, cut - 1) + 1
        quotes, cut = quotes - data.count(b'"', previous, cut), previous
    return last


def _separator(head: list[str]) -> str:
    lines = [line for line in head if line.strip()]

    def agreement(separator: str) -> int:
        widths = Counter(len(row) for _, row in _records(lines, separator) if len(row) > 1)
        return max(widths.values(), default=0)

    best = max(_SEPARATORS, key=agreement)
    if _is_one_column_of_times(lines, best):
        return _NO_SEPARATOR
    if 4 * agreement(best) >= len(lines) or sum(best in line for line in lines[-3:]) > 1:
        return best
    return " " if agreement(" ") == len(lines) > 1 and not looks_like_time(lines[-1]) else best


def _is_one_column_of_times(lines: list[str], separator: str) -> bool:
    """A time may hold a comma. But "2024-01-01, 1214" is a date and a count if the header has two names."""
    is_time = list(map(looks_like_time, lines))
    if sum(is_time) <= len(lines) / 2:
        return False
    first = is_time.index(True)
    above, cells = lines[:first], lines[first].split(separator)
    is_named = bool(above) and len(above[-1].split(separator)) == len(cells) > 1 and looks_like_time(cells[0])
    return not is_named and (separator not in lines[0] or ", " in lines[-1])


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the index of its first line. A quote that is never closed spoils no other row."""
    ended, start = [line.rstrip("\r\x1a\0") + "\n" for line in lines], 0
    while start < len(ended):
        base = start
        rest = map(ended.__getitem__, range(base, len(ended)))
        reader = csv.reader(rest, delimiter=separator, strict=True, skipinitialspace=True)
        try:
            for row in reader:
                yield start, row
                start = base + reader.line_num
        except csv.Error:
            line = ended[start].rstrip("\n").replace("\r", " ")
            closed = line.count('"') % 2 == 0 and len(line) < csv.field_size_limit()
            row = next(csv.reader([line], delimiter=separator)) if closed else line.split(separator)
            yield start, [cell.strip('"') for cell in row]
            start += 1


def _parse(chunk: _Chunk, names: list[str], wanted: Sequence[str], separator: str) -> Batch:
    text = functools.cache(chunk.text)
    batch = (
        _parse_standard(chunk, names, wanted, separator)
        or _parse_regular(chunk, names, wanted, separator)
        or _parse_ragged(text(), names, wanted, separator)
    )
    return replace(
        batch, lines=batch.lines + chunk.first_line, whole_row=lambda row: text()[batch.lines[row]]
    )


def _parse_standard(chunk: _Chunk, names: list[str], wanted: Sequence[str], separator: str) -> Batch | None:
    """For a chunk with nothing odd in it. Arrow takes three times as long, copying every cell."""
    found = find_cells(chunk.data, separator, len(names))
    if found is None:
        return None
    return Batch({name: found.column(names.index(name)) for name in wanted}, found.lines)


def _parse_regular(chunk: _Chunk, names: list[str], wanted: Sequence[str], separator: str) -> Batch | None:
    """The fast parser, for a chunk whose rows all have the right number of cells."""
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(chunk.data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(chunk.data) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    simple = len(table) == _count(chunk.data, NEWLINE)
    lines = np.arange(len(table)) if simple else _row_starts(chunk, separator)
    if len(lines) != len(table) or f'{separator} "'.encode() in chunk.data[:4096]:
        return None
    return Batch({name: table[name].combine_chunks() for name in wanted}, lines)


def _row_starts(chunk: _Chunk, separator: str) -> np.ndarray:
    """The lines on which rows start, or none if the quotes are too odd to tell."""
    data = np.frombuffer(chunk.data, np.uint8)
    quotes = np.flatnonzero(data == QUOTE)
    if len(quotes) % 2 or not np.isin(data[quotes[1::2] + 1], list(f'{separator}"\r\n'.encode())).all():
        return np.empty(0, int)
    starts = np.append(0, chunk.ends + 1)[:-1]
    return np.flatnonzero((np.searchsorted(quotes, starts) % 2 == 0) & ~np.isin(data[starts], list(b"\r\n")))


def _parse_ragged(lines: list[str], names: list[str], wanted: Sequence[str], separator: str) -> Batch:
    records = [(line, row) for line, row in _records(lines, separator) if row]
    columns = {
        name: pa.array([row[index] if index < len(row) else "" for _, row in records], pa.string())
        for index, name in enumerate(names)
        if name in wanted
    }
    overlong = [place for place, (_, row) in enumerate(records) if "".join(row[len(names) :]).strip()]
    return Batch(columns, np.array([line for line, _ in records], int), overlong=overlong)
