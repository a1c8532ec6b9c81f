"""Columns of cells as labels, numbers and identities."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = r"'*\s*[=+\-@]|'*[\t\r]"
_MISSING = ["", "-", "--", ".", "na", "n/a", "#n/a", "nan", "nat", "<na>", "null", "none", "\\n", "\u2014"]
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f-\x9f\u200b\ufeff]")
_SPACES = "\0 \t\r\n\u00a0\u202f\u200b\ufeff"
_LOW_BYTES = np.array([256**length - 1 for length in range(9)], np.uint64)
_MIX = np.uint64(0x9E3779B97F4A7C15)


def guard_formula(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run."""
    return f"'{value}" if isinstance(value, str) and re.match(_FORMULA, value) else value


def clean(text: str) -> str:
    """A label on one line, without spare space or the apostrophe that `guard_formula` adds."""
    if text.startswith("'") and re.match(_FORMULA, text):
        text = text[1:]
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", text).split()))


def fold(text: str) -> str:
    """A label without case or accents, for comparison."""
    letters = unicodedata.normalize("NFKD", clean(text).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def as_text(cells: pa.Array) -> pa.Array:
    """Trimmed text with no nulls. Whole numbers are written without a point."""
    if pa.types.is_floating(cells.type):
        values = cells.to_numpy(zero_copy_only=False).astype(float)
        whole = (values == np.round(values)) & (np.abs(values) < 2**63)
        integers = pa.array(np.where(whole, values, 0).astype(np.int64))
        cells = pc.if_else(whole, integers.cast(pa.string()), cells.cast(pa.string()))
    try:
        cells = cells.cast(pa.string())
    except pa.ArrowException:  # Lists, bytes and the like, which Parquet can hold.
        cells = pa.array([None if cell is None else str(cell) for cell in cells.to_pylist()], pa.string())
    text = cells.fill_null("") if cells.null_count else cells
    bounds, data = raw_bytes(text)
    edges = np.append(data.take(bounds[:-1]), data.take(bounds[1:] - 1))
    return text if ((edges > 32) & (edges < 127)).all() else pc.utf8_trim(text, _SPACES)


def _plain_text(cells: pa.Array) -> pa.Array:
    """As `as_text`, with full-width digits and odd spaces made ordinary."""
    text = as_text(cells)
    return text if raw_bytes(text)[1].max() < 128 else pc.utf8_normalize(text, "NFKC")


def is_missing(text: pa.Array) -> np.ndarray:
    return pc.is_in(pc.ascii_lower(text), pa.array(_MISSING)).to_numpy(zero_copy_only=False)


def labels(cells: pa.Array) -> tuple[np.ndarray, list[str]]:
    """Each cell's index among the labels, and the labels."""
    encoded = as_text(cells).dictionary_encode()
    return encoded.indices.to_numpy(), [clean(label) for label in encoded.dictionary.to_pylist()]


def raw_bytes(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each cell starts and the last ends, and the bytes of them all with eight to spare."""
    _, offsets, data = text.buffers()
    bounds = np.frombuffer(offsets, np.int32)[text.offset : text.offset + len(text) + 1]
    return bounds, np.concatenate([np.frombuffer(data or b"", np.uint8), np.zeros(8, np.uint8)])


def identities(cells: pa.Array) -> np.ndarray:
    """A 64-bit hash of each cell, and 0 for a missing one. Long ids then cost no more to keep than short."""
    text = _plain_text(cells)
    bounds, data = raw_bytes(text)
    words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
    lengths = np.diff(bounds)
    hashes, shortest = lengths.astype(np.uint64), lengths.min(initial=2**30)
    for done in range(0, lengths.max(initial=0), 8):
        rows = slice(None) if done < shortest else np.flatnonzero(lengths > done)
        word = words[bounds[:-1][rows] + done] & _LOW_BYTES.take(lengths[rows] - done, mode="clip")
        mixed = (hashes[rows] * _MIX ^ word) * _MIX
        hashes[rows] = mixed ^ mixed >> np.uint64(32)
    return hashes if shortest > max(map(len, _MISSING)) else np.where(is_missing(text), np.uint64(0), hashes)


def numbers(
    cells: pa.Array, *, whole: bool = False, separator: str = "", decimal: str = ""
) -> tuple[np.ndarray, np.ndarray]:
    """The cells as floats, and which were missing. Missing and unreadable cells are NaN.

    Args:
        whole: Whether the numbers should be whole, which makes 1.234 likelier to be 1234.
        separator: The file's separator. Semicolons go with decimal commas.
        decimal: The decimal mark, if the file's other numbers show it.
    """
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        values = cells.to_numpy(zero_copy_only=False).astype(float)
        return np.where(np.isfinite(values), values, np.nan), np.isnan(values)
    cells = _plain_text(cells)
    if pc.all(pc.ascii_is_decimal(cells)).as_py():
        return cells.cast(pa.float64()).to_numpy(), np.zeros(len(cells), bool)
    encoded = cells.dictionary_encode()
    text = pd.Series(encoded.dictionary, dtype=str).str.replace("\u2212", "-").str.lstrip("'")
    text = text.str.replace("(\\d)[ '\u2019](\\d{3})", r"\1\2", regex=True)
    for mark in ",.":
        if _groups_thousands(text, mark, whole, separator, decimal):
            text = text.str.replace(mark, "")
            break
    text = text.str.replace(",", ".")
    text = text.where(text.str.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?"))
    values = pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False)
    codes = encoded.indices.to_numpy()
    return values[codes], is_missing(encoded.dictionary)[codes]


def decimal_mark(columns: list[pa.Array]) -> str:
    """The mark that some of a table's numbers can only have as a decimal one, unless both are so used."""
    texts = [as_text(column) for column in columns if not pa.types.is_temporal(column.type)]

    def is_shown(mark: str, other: str) -> bool:
        after = r"(\d{1,2}|\d{4,})"
        pattern = rf"^[+\-\x{{2212}}]?(\d*[{mark}]{after}|(0|\d{{4,}}|\d+([{other}]\d{{3}})+)[{mark}]\d+)$"
        return any(pc.any(pc.match_substring_regex(text, pattern)).as_py() for text in texts)

    point, comma = is_shown(".", ","), is_shown(",", ".")
    return "" if point == comma else "." if point else ","


def first_ambiguous(cells: pa.Array, separator: str) -> int | None:
    """The first cell like 1.234 in a column that does not show whether that is a thousand and more."""
    if not separator or decimal_mark([cells]):
        return None
    marks = "," if separator == "," else ".,"
    found = pc.match_substring_regex(as_text(cells), rf"^[+-]?[1-9]\d{{0,2}}[{marks}]\d{{3}}$")
    return pc.index(found, True).as_py() if pc.any(found).as_py() else None


def _groups_thousands(text: pd.Series, mark: str, whole: bool, separator: str, decimal: str) -> bool:
    text = text[text.str.fullmatch(r"[+-]?[\d.,]*\d")]
    marked = text[text.str.contains(mark, regex=False)]
    other = "," if mark == "." else "."
    if (
        marked.empty
        or not marked.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d+)?").all()
    ):
        return False
    if marked.str.contains(rf"[{mark}].*[.,]").any():
        return True
    if decimal:
        return mark != decimal
    if mark == "," and separator != ";":
        return True
    # 1.234 beside 987 is a thousand and more; beside 2 and 3 it is a fraction.
    beside_hundreds = text.str.fullmatch(rf"[+-]?\d{{3}}([{other}]\d+)?").any()
    return bool(beside_hundreds) and (whole or (mark == "." and separator == ";"))
