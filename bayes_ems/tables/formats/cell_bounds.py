"""Finding the cells of regular delimited text with NumPy, so that only the wanted columns are ever copied."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

NEWLINE, QUOTE, _RETURN = b'\n"\r'


@dataclass(frozen=True)
class CellBounds:
    """Where the cells of some whole rows lie.

    Attributes:
        ends: The place of the separator or line feed after each cell, row x column.
        lines: The line on which each row starts, from 0.
    """

    text: bytes
    ends: np.ndarray
    lines: np.ndarray

    def column(self, index: int) -> pa.Array:
        data, rows = np.frombuffer(self.text, np.uint8), len(self.ends)
        starts = (self.ends[:, index - 1] if index else np.append(-1, self.ends[:-1, -1])) + 1
        ends = self.ends[:, index]
        in_quotes = data[starts] == QUOTE
        if has_quotes := in_quotes.any():
            starts = starts + in_quotes
            ends = ends - in_quotes - (in_quotes & (data[ends - 1] == _RETURN))
        bounds = np.empty((rows, 2), np.int32)
        bounds[:, 0], bounds[:, 1] = starts, ends
        buffers = [None, pa.py_buffer(bounds), pa.py_buffer(self.text)]
        cells_and_between = pa.Array.from_buffers(pa.string(), 2 * rows - 1, buffers)
        cells = pc.take(cells_and_between, np.arange(0, 2 * rows, 2, dtype=np.int32), boundscheck=False)
        if has_quotes and b'"' in cells.buffers()[2].to_pybytes():
            return pc.replace_substring(cells, '""', '"')
        return cells


def find_cells(text: bytes, separator: str, width: int) -> CellBounds | None:
    """None unless every row has `width` cells, and every quote is where the CSV standard puts it."""
    data = np.frombuffer(text, np.uint8)
    breaks = data == NEWLINE
    line_count = int(np.count_nonzero(breaks))
    breaks |= data == ord(separator)
    outside = _outside_quotes(data, breaks) if b'"' in text else breaks
    if outside is None:
        return None
    found = np.flatnonzero(outside)
    if not len(found) or len(found) % width:
        return None
    ends = found.reshape(-1, width)
    if (data[ends[:, -1]] != NEWLINE).any():
        return None
    if len(ends) == line_count:
        return CellBounds(text, ends, np.arange(line_count))
    if (data[ends[:, :-1]] == NEWLINE).any():
        return None
    last_lines = np.searchsorted(np.flatnonzero(data == NEWLINE), ends[:-1, -1])
    return CellBounds(text, ends, np.append(0, last_lines + 1))


def _outside_quotes(data: np.ndarray, breaks: np.ndarray) -> np.ndarray | None:
    """The breaks that are not within quotes. The work is on a bit for each byte, 64 at a time."""
    quotes, edges = _bits(data == QUOTE), _bits(breaks)
    inside = _odd_so_far(quotes)
    may_open = _moved_on(edges | quotes)
    may_open[0] |= np.uint64(1)
    may_follow_close = edges | quotes | _moved_back(edges) & _bits(data == _RETURN)
    astray = quotes & inside & ~may_open | _moved_on(quotes & ~inside) & ~may_follow_close
    if astray.any() or inside[-1] >> 63:
        return None
    return np.unpackbits((edges & ~inside).view(np.uint8), count=len(data), bitorder="little").view(bool)


def _bits(marks: np.ndarray) -> np.ndarray:
    packed = np.packbits(marks, bitorder="little")
    return np.pad(packed, (0, -len(packed) % 8)).view("<u8")


def _odd_so_far(bits: np.ndarray) -> np.ndarray:
    """Set wherever an odd number of bits are set up to and including that place."""
    odd = bits.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        odd ^= odd << shift
    odd_after_word = np.bitwise_xor.accumulate(odd >> 63)
    odd[1:] ^= -odd_after_word[:-1]
    return odd


def _moved_on(bits: np.ndarray) -> np.ndarray:
    moved = bits << 1
    moved[1:] |= bits[:-1] >> 63
    return moved


def _moved_back(bits: np.ndarray) -> np.ndarray:
    moved = bits >> 1
    moved[:-1] |= bits[1:] << 63
    return moved
