"""Bands of the day, such as 08:00-08:30, 8 - 9 or 8-9 am, each read as its start."""

import functools
import re
import unicodedata

import pyarrow as pa

from bayes_ems.tables import cells

_END = r"(\d\d?)(?:[:.h]?(\d\d)(?::\d\d)?)? ?(?:([ap])\.?m?\.?|[^\W\d]{1,5}\.?)??"
_BAND = re.compile(rf"(?:(.*\d[ t,]+))??{_END} ?(?:[-~\u2010-\u2015\u301c]| to | a | \u00e0 | bis ) ?{_END}")


@functools.lru_cache(maxsize=2**14)
def _band(text: str) -> tuple[str, int] | None:
    """The start of a band, after any date before it, and its length in minutes."""
    found = _BAND.fullmatch(unicodedata.normalize("NFKC", text).lower()) if len(text) < 60 else None
    if not found:
        return None
    date, hour, minute, half, last_hour, last_minute, last_half = found.groups()
    if max(int(hour), int(last_hour)) > 24 or max(int(minute or 0), int(last_minute or 0)) > 59:
        return None
    start, end = _minutes(hour, minute, half), _minutes(last_hour, last_minute, last_half)
    if last_half and not half:  # As in 11-12 pm, which starts before noon.
        start = (end - (end - start) % 720) % 1440
    return f"{date or ''}{start // 60:02}:{start % 60:02}", (end - start) % 1440


def _minutes(hour: str, minute: str | None, half: str | None) -> int:
    return 60 * (int(hour) % 12 + 12 * (half == "p") if half else int(hour)) + int(minute or 0)


def is_band(text: str, longest: int = 60) -> bool:
    """Whether the text is a band of no more than `longest` minutes."""
    band = _band(text)
    return band is not None and 0 < band[1] <= longest


def holds_clock(text: str) -> bool:
    """Whether the text has times of day in it, though perhaps several, or in a band too long to use."""
    return bool(re.search(r"\d:\d\d", text)) or is_band(text, 720)


def are_bands(sample: pa.Array) -> bool:
    """Whether a column holds bands. A time with an offset, 04:30-05:00, passes for one only now and then."""
    if not (pa.types.is_string(sample.type) or pa.types.is_large_string(sample.type)):
        return False
    labels = [label for label in cells.labels(sample[:200])[1] if re.search(r"\d", label)]
    one_offset = len({label[-6:] for label in labels}) == 1 and len(labels[0]) > len("00:00:00-00:00")
    return sum(map(is_band, labels)) > 0.8 * len(labels) and not one_offset


def band_starts(column: pa.Array) -> pa.Array:
    """The text of a column, with each band replaced by its start."""
    codes, labels = cells.labels(column)
    starts = [band[0] if (band := _band(label)) else label for label in labels]
    return pa.array(starts, pa.string()).take(codes)
