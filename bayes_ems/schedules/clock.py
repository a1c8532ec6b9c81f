"""A roster's times of day, bands such as 0700-1900, and lengths, all in minutes. What is unread is NaN."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayes_ems.tables.cells import fold

_HALF_DAY, DAY_MINUTES, WEEK_MINUTES = 720, 1440, 10_080
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}
_WORDS |= dict.fromkeys(["1 day, 0:00:00", "1 days 00:00:00"], "24:00")  # As a data frame holds it.
_DECIMALS = {"0": "00", "25": "15", "3": "30", "5": "30", "75": "45"}
_EXCEL_DAY = r"(?:1899-12-3[01] |1900-01-01 |0 days )"
_CLOCK = re.compile(
    rf"{_EXCEL_DAY}?(?:h|hr|hour)?[ _]?(?P<hour>\d\d?)"
    r"(?:(?:[:.]| ?h ?)?(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:\.\d+)?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m?\.?|h|hrs?|uhr)?(?: ?\(?\+(?P<later>\d) ?(?:d|days?)?\)?)?"
)
_UNTIL = re.compile(r" ?(?:[-~\u2010-\u2015\u301c]|to|until|bis) ?| a (?=\d)")
_LENGTH = re.compile(r"(?:(\d+) days?,? )?(\d+)[:h]([0-5]\d)(?::00)?")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:(h)(?:ours?|rs?)?|(m)(?:inutes?|ins?)?)?")


def times(labels: pd.Series) -> np.ndarray:
    """From 7, h07, 0700, 07:00, 7.30, 7am or a fraction of a day. In 07:00 +1, the time is a day later."""
    numbers = pd.to_numeric(labels.str.replace(",", "."), errors="coerce")
    if numbers.max() <= 1 and (numbers % 1 > 0).any():
        return (numbers * DAY_MINUTES).round().to_numpy(float)
    if numbers.max() >= 100:  # A spreadsheet shows 0030 as 30.
        labels = labels.where(numbers.isna(), labels.str.zfill(4))
    return _each(labels, _time)


def bands(labels: pd.Series) -> np.ndarray:
    """The start and end of each label on the clock, labels x 2."""
    return _each(labels, _band).reshape(-1, 2)


def are_times(labels: pd.Series) -> np.ndarray:
    """Which labels are times of day or bands."""
    return ~np.isnan(times(labels)) | ~np.isnan(bands(labels)[:, 0])


def lengths(labels: pd.Series, unit: int) -> np.ndarray:
    """From 12:30, 12.5 h or 45 min, or from a bare number of `unit` minutes."""

    def length(text: str) -> float:
        if found := _LENGTH.fullmatch(text):
            return DAY_MINUTES * int(found[1] or 0) + 60 * int(found[2]) + int(found[3])
        if found := _AMOUNT.fullmatch(text):
            return float(found[1].replace(",", ".")) * (60 if found[2] else 1 if found[3] else unit)
        return np.nan

    return _each(labels, length)


def next_at(clock: np.ndarray, after: np.ndarray, *, may_equal: bool = False) -> np.ndarray:
    """When the clock next shows this time. Times past 24:00 count from the start of the day of `after`."""
    moment = after // DAY_MINUTES * DAY_MINUTES + clock
    return moment + DAY_MINUTES * (moment < after if may_equal else moment <= after)


def as_text(minutes: int | float) -> str:
    hour, minute = divmod(int(minutes) % DAY_MINUTES, 60)
    return f"{hour:02}:{minute:02}"


def _each(labels: pd.Series, read: Callable[[str], Any]) -> np.ndarray:
    codes, distinct = pd.factorize(labels)
    return np.array([read(fold(label)) for label in distinct], float)[codes]


def _time(text: str) -> float:
    if decimal := re.fullmatch(r"(\d\d?)[.,](0|25|3|5|75)", text):
        text = f"{decimal[1]}:{_DECIMALS[decimal[2]]}"
    if not (found := _CLOCK.fullmatch(_WORDS.get(text.removeprefix("12 "), text))):
        return np.nan
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    minutes = 60 * hour + int(found["minute"] or 0) + int(found["second"] or 0) / 60
    return minutes + DAY_MINUTES * int(found["later"] or 0) if hour <= 24 else np.nan


def _band(text: str) -> tuple[float, float]:
    ends = _UNTIL.split(text)
    if len(ends) != 2 or np.isnan(sum(map(_time, ends))):
        return np.nan, np.nan
    start, end = map(_time, ends)
    first_half, last_half = (re.search(r"\d ?[ap]", part) for part in ends)
    if last_half and not first_half and ends[0][0] in "123456789" and start < _HALF_DAY + 60:
        # 1-2 pm starts after noon, and 11-12 pm and 7-7 pm before it.
        start = (end - ((end - start) % _HALF_DAY or _HALF_DAY)) % DAY_MINUTES
    return start, end
