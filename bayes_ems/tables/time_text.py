"""Dates and times from text, in any mixture of forms.

A cell's shape is its text with every digit made 0. A column has few shapes however long it is, so each
shape is matched once against the grammar below, and the digits of all cells are then gathered at once.
"""

import functools
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from bayes_ems.tables import cells

DAY_SECONDS = 86_400
EPOCH_DAY = 719_529  # 1970-01-01, when 0000-01-01 is day 1.
NO_TIME = -1
NO_OFFSET = -(2**15)


class Stamps(NamedTuple):
    """Times as they were written, before the order of day and month or the time zone is settled.

    Attributes:
        date: The day's number, 0 for no date, or minus the digits `yyyyaabb` of a date written aa/bb/yyyy.
        second: Seconds since midnight, or NO_TIME.
        offset: Minutes ahead of UTC, or NO_OFFSET.
    """

    date: np.ndarray
    second: np.ndarray
    offset: np.ndarray

    def take(self, rows: np.ndarray) -> "Stamps":
        return Stamps(*(part[rows] for part in self))

    def as_local(self) -> "Stamps":
        """The same times without their offsets, so that they are used as written."""
        return self._replace(offset=np.full_like(self.offset, NO_OFFSET))


_MONTHS = (
    "january enero janvier januar janeiro gennaio januari",
    "february febrero fevrier februar fevereiro febbraio februari",
    "march marzo mars marz mrz marco maart mrt",
    "april abril avril aprile",
    "may mayo mai maio maggio mei",
    "june junio juin juni junho giugno",
    "july julio juillet juli julho luglio",
    "august agosto aout augustus",
    "september septiembre septembre setembro settembre",
    "october octubre octobre oktober outubro ottobre",
    "november noviembre novembre novembro",
    "december diciembre decembre dezember dezembro dicembre",
)
_WORD = r"[a-z\x80-\xff]{3,12}"
_NAME = rf"(?P<name>{_WORD})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>0000|00)"
_GAP = r"(?:[-/ ,]*| de )"
_DATES = (
    r"(?P<year>0000)[-/.] ?(?P<month>00?)[-/.] ?(?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t _-]0)",
    r"(?P<year>000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<first>00)(?P<second>00)(?P<year>00)(?=[t ]00?:)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
    rf"(?P<first>00?)[-/.] ?(?P<second>00?)[-/.] ?{_YEAR}",
    rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/ ,]+{_YEAR}",
)
_HALF = r" *(?P<half>[ap])\.? ?(?:m\.?)?"
_ZONE = (
    r" *(?:(?P<utc>z|utc|gmt)|[a-z]{1,3}t)?"
    r"(?: *(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?(?: *(?:utc|\[.*\]|\(.*\)))?"
)
_CLOCK = (
    r"(?P<hour>00?)(?:(?:[:.h-]|(?<=00))(?P<minute>00)(?:(?:[:.]|(?<!:00)-)?(?P<seconds>00)(?:[.,:]0+)?)?)?"
    rf"(?:{_HALF}| ?(?:h|hrs?|uhr))?"
)
_LONE_CLOCK = (
    rf"(?=00?(?:[:h]| *[ap]))(?P<hour>00?)(?:[:h](?P<minute>00)(?::(?P<seconds>00)(?:[.,]0+)?)?)?(?:{_HALF})?"
)
_WEEKDAY = r"(?:[a-z\x80-\xff]{2,12}\.?,? +)?"
_FORMS = (
    *(rf"{_WEEKDAY}{date}(?:(?:t|[ ,_:-]+| at ){_CLOCK}{_ZONE})?" for date in _DATES),
    *(rf"{_LONE_CLOCK},? +{date}" for date in _DATES),
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} (?P<year>0000)",
    rf"{_LONE_CLOCK}(?: ?(?:-|to) ?00?:00(?: ?[ap]m)?)?",
    rf"{_LONE_CLOCK}{_ZONE}",
)
_WIDTHS = {
    "year": 4,
    "month": 2,
    "day": 2,
    "hour": 2,
    "minute": 2,
    "seconds": 2,
    "zone_hour": 2,
    "zone_minute": 2,
}
_NOWHERE = 2**30
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


class _Shape(NamedTuple):
    places: tuple[int, ...] = (_NOWHERE,) * sum(_WIDTHS.values())
    dated: bool = False
    timed: bool = False
    undecided: bool = False
    short_year: bool = False
    taiwanese_year: bool = False
    month: int = 0
    half: int = -1
    sign: int = 0


def _month(name: str) -> int:
    word = cells.fold(name.encode("latin-1").decode(errors="replace"))
    found = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 else 0


@functools.lru_cache(maxsize=2**14)
def _match(shape: bytes) -> _Shape:
    if len(shape) > 80 or b"0" not in shape:
        return _Shape()
    for space in ("\u00a0".encode(), "\u202f".encode(), b"'", b'"'):
        shape = shape.replace(space, b" " * len(space))
    text = shape.lower().decode("latin-1")
    for form in _FORMS:
        if not (found := re.fullmatch(rf"[ =#]*{form}[ #]*", text)):
            continue
        parts = {name: text for name, text in found.groupdict().items() if text}
        if "name" in parts and not _month(parts["name"]):
            continue
        places: list[int] = []
        for name, width in _WIDTHS.items():
            group = {"month": "first", "day": "second"}.get(name, name) if "first" in parts else name
            digits = range(*found.span(group)) if group in parts else range(0)
            places += [_NOWHERE] * (width - len(digits)) + list(digits)
        return _Shape(
            tuple(places),
            dated="year" in parts,
            timed="hour" in parts,
            undecided="first" in parts,
            short_year=len(parts.get("year", "")) == 2,
            taiwanese_year=len(parts.get("year", "")) == 3,
            month=_month(parts["name"]) if "name" in parts else 0,
            half="ap".index(parts["half"]) if "half" in parts else -1,
            sign=-1 if parts.get("sign") == "-" else int("sign" in parts or "utc" in parts),
        )
    return _Shape()


def looks_like_time(text: str) -> bool:
    shape = _match(text.strip().encode().translate(_ZEROS))
    return shape.dated or shape.timed


@functools.cache
def _month_starts() -> np.ndarray:
    months = np.arange("0000-01", "10000-02", dtype="datetime64[M]")
    return (months.astype("datetime64[D]").astype(np.int64) + EPOCH_DAY).astype(np.int32)


def day_numbers(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The number of each day, or 0 where there is no such day."""
    starts = _month_starts()
    index = np.clip(year * 12 + month - 1, 0, len(starts) - 2)
    number = starts.take(index) + day - 1
    return number * ((month >= 1) & (month <= 12) & (day >= 1) & (number < starts[1:].take(index)))


def full_years(year: np.ndarray) -> np.ndarray:
    return np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)


def seconds_of_day(hour: np.ndarray, minute: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Seconds since midnight, up to 24:00, or NO_TIME where there is no such time."""
    total = hour * 3600 + minute * 60 + np.minimum(seconds, 59)
    return np.where((minute < 60) & (seconds <= 60) & (total >= 0) & (total <= DAY_SECONDS), total, NO_TIME)


def _shapes(bounds: np.ndarray, masked: np.ndarray, width: int) -> tuple[list[_Shape], np.ndarray]:
    """The distinct shapes and the index of each cell's, which is a single 0 if they are all alike."""
    own = masked[bounds[0] : bounds[-1]]
    if len(bounds) == 1 or (width and np.array_equal(own[width:], own[:-width])):
        return [_match(own[:width].tobytes())], np.zeros(1, np.intp)
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(masked)]
    encoded = pa.Array.from_buffers(pa.binary(), len(bounds) - 1, buffers).dictionary_encode()
    return list(map(_match, encoded.dictionary.to_pylist())), encoded.indices.to_numpy().astype(np.intp)


def parse(text: pa.Array) -> Stamps:
    """Read trimmed text. A cell that is neither a date nor a time has date 0 and NO_TIME."""
    bounds, data = cells.raw_bytes(text)
    digits = data - np.uint8(ord("0"))
    digits *= digits < 10
    lengths = np.diff(bounds)
    width = int(lengths[0]) if len(text) and np.ptp(lengths) == 0 else 0
    shapes, codes = _shapes(bounds, data - digits, width)
    places, *traits = (np.array(trait, np.int32) for trait in zip(*shapes, strict=True))
    dated, timed, undecided, short_year, taiwanese, named_month, half, sign = (
        trait[codes] for trait in traits
    )

    def digit(place: np.ndarray) -> np.ndarray:
        if width and np.ptp(place) == 0:
            return digits[bounds[0] + place[0] : bounds[-1] : width]
        return digits.take(bounds[:-1] + place[codes], mode="clip")  # _NOWHERE clips to a spare zero.

    fields = []
    for field in np.split(places.T, np.cumsum(list(_WIDTHS.values()))[:-1]):
        value = np.zeros(len(text), np.int32)
        for place in field[(field != _NOWHERE).any(axis=1)]:
            value = value * 10 + digit(place)
        fields.append(value)
    year, month, day, hour, minute, seconds, zone_hour, zone_minute = fields

    if (half >= 0).any():
        hour = np.where((half >= 0) & (hour <= 12), hour % 12 + 12 * half, hour)
    if short_year.any():
        year = np.where(short_year > undecided, full_years(year), year)
    if taiwanese.any():  # Counted from 1912. Other numbers of three digits are slips, or codes.
        month = np.where(taiwanese & ((year < 100) | (year > 140)), 0, month)
        year = year + 1911 * taiwanese
    second = np.where(timed, seconds_of_day(hour, minute, seconds), NO_TIME)
    date = day_numbers(year, month + named_month, day)
    date = np.where(undecided, -(year * 10_000 + month * 100 + day), date)
    sound = (dated == (date != 0)) & (timed == (second != NO_TIME)) & (zone_hour <= 14)
    offset = np.where(sign != 0, sign * (zone_hour * 60 + zone_minute), NO_OFFSET)
    return Stamps(
        np.where(sound, date, 0).astype(np.int32),
        np.where(sound, second, NO_TIME).astype(np.int32),
        offset.astype(np.int16),
    )
