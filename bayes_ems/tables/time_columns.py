"""Times from columns of any kind: text, typed, numeric, or split over several."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayes_ems.tables import cells, column_names, date_order, time_bands, time_text
from bayes_ems.tables.time_text import DAY_SECONDS, EPOCH_DAY, NO_OFFSET, NO_TIME, Stamps

Reading = Callable[[pa.Array], Stamps]

_EXCEL_EPOCH = 25_569


@dataclass(frozen=True)
class TimeColumns:
    """The columns that together give a time, and how to read them.

    One column holds both date and time of day. Two are a date and a time of day. More are the year, month
    and day, then the time of day or the hour and minute.
    """

    names: tuple[str, ...]
    readings: tuple[Reading, ...]

    @classmethod
    def of(cls, names: Sequence[str], sample: Mapping[str, pa.Array]) -> "TimeColumns":
        parts = _parts([sample[name] for name in names])
        return cls(tuple(names), (date_reading(parts[0]), *map(clock_reading, parts[1:])))

    @property
    def six_digit_dates(self) -> bool:
        return self.readings[0] is _six_digits

    def read(self, columns: Mapping[str, pa.Array]) -> Stamps:
        parts = _parts([columns[name] for name in self.names])
        first, *rest = (reading(part) for reading, part in zip(self.readings, parts, strict=True))
        stamps = rest[0]._replace(date=first.date) if rest else first
        if column_names.is_utc(self.names[-1]):
            return stamps._replace(offset=np.where(stamps.offset == NO_OFFSET, np.int16(0), stamps.offset))
        return stamps


def _parts(columns: list[pa.Array]) -> list[pa.Array]:
    if len(columns) < 3:
        return columns
    year, month, day, *clock = map(cells.as_text, columns)
    if len(clock) > 1:
        clock = [pc.binary_join_element_wise(clock[0], pc.utf8_lpad(clock[1], 2, "0"), ":")]
    return [pc.binary_join_element_wise(year, month, day, "-"), *clock]


def date_reading(sample: pa.Array) -> Reading:
    """How to read a column of dates, with or without times of day, that begins with `sample`."""
    values = _numeric(sample)
    if not len(values):
        return _text_reading(sample)
    if np.mean(_packed(values).date > 0) > 0.9:
        return lambda column: _packed(cells.numbers(column)[0])
    if _are_six_digit_dates(sample, values):
        return _six_digits
    for century in (20 * 10**10, 20 * 10**12):
        if _are_packed_without(century, values):
            return functools.partial(_packed_without, century)
    if np.median(values) < 1e5:
        return lambda column: _from_seconds(_excel_seconds(cells.numbers(column)[0]), NO_OFFSET)
    return lambda column: _from_seconds(_epoch_seconds(cells.numbers(column)[0]), 0)


def clock_reading(sample: pa.Array) -> Reading:
    """How to read a column of times of day that begins with `sample`."""
    values = _numeric(sample)
    if not len(values):
        return _text_reading(sample)
    top = np.quantile(values, 0.99)
    if (values % 1 > 0).any() and top <= 1:
        return lambda column: _clock(np.round(cells.numbers(column)[0] * DAY_SECONDS))
    padded = pc.min(pc.utf8_length(cells.as_text(sample))).as_py() >= 4
    scale = 10_000 if top <= 24 and not padded else 100 if top <= 2400 else 1
    return lambda column: _packed_clock(cells.numbers(column)[0] * scale)


def named_zone(sample: pa.Array) -> str | None:
    """The time zone that a typed column carries, unless it is only an offset."""
    name = getattr(sample.type, "tz", None)
    return name if name and "/" in name and not name.startswith("Etc/") else None


def six_digit_days(yymmdd: np.ndarray) -> np.ndarray:
    """The number of each day, or 0 where there is no such day."""
    year = time_text.full_years(yymmdd // 10_000)
    return time_text.day_numbers(year, yymmdd // 100 % 100, yymmdd % 100)


def _numeric(sample: pa.Array) -> np.ndarray:
    """The numbers in a column that holds mostly numbers."""
    if pa.types.is_temporal(sample.type):
        return np.empty(0)
    text = cells.as_text(sample)
    digits = pc.match_substring_regex(text, r"^\d[\d.,]*([eE]\+?\d+)?$").to_numpy(zero_copy_only=False)
    if 2 * digits.sum() <= (~cells.is_missing(text)).sum():
        return np.empty(0)
    values, _ = cells.numbers(sample)
    return values[~np.isnan(values)]


def _text_reading(sample: pa.Array) -> Reading:
    if time_bands.are_bands(sample):
        return lambda column: time_text.parse(time_bands.band_starts(column))
    return _written


def _written(column: pa.Array) -> Stamps:
    if pa.types.is_duration(column.type):
        return _clock(column.to_pandas().dt.total_seconds().to_numpy())
    if not pa.types.is_timestamp(column.type):
        return time_text.parse(cells.as_text(column))
    times = pd.DatetimeIndex(column.to_pandas())
    local = times.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64)
    instant = times.to_numpy(f"datetime64[{times.unit}]").astype("datetime64[s]").astype(np.int64)
    return _from_seconds(
        np.where(times.isna(), np.nan, local), (local - instant) // 60 if times.tz else NO_OFFSET
    )


def _from_seconds(seconds: np.ndarray, offset: np.ndarray | int) -> Stamps:
    known = (seconds > -EPOCH_DAY * DAY_SECONDS) & (seconds < 2.534e11)
    day, second = np.divmod(np.floor(np.where(known, seconds, 0)).astype(np.int64), DAY_SECONDS)
    return Stamps(
        np.where(known, day + EPOCH_DAY, 0).astype(np.int32),
        np.where(known, second, NO_TIME).astype(np.int32),
        np.broadcast_to(offset, len(known)).astype(np.int16),
    )


def _excel_seconds(days: np.ndarray) -> np.ndarray:
    seconds = np.round((days - _EXCEL_EPOCH) * DAY_SECONDS)
    # Serial numbers saved with a few decimals fall just short of the minute that they stand for.
    for decimals in (4, 5):
        minutes = np.round(seconds / 60) * 60
        error = np.abs(minutes / DAY_SECONDS + _EXCEL_EPOCH - days)
        if not (error > 0.51 * 10.0**-decimals).any():
            return minutes
    return seconds


def _epoch_seconds(values: np.ndarray) -> np.ndarray:
    """Seconds, milliseconds, microseconds or nanoseconds, told apart by size."""
    return np.round(values / 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], np.abs(values)), 5)


def _packed(values: np.ndarray) -> Stamps:
    """Numbers written yyyymmdd, with any of hh, mm and ss after it."""
    digits = np.where((values >= 1e7) & (values < 1e14), values, 0).astype(np.int64)
    extra = np.searchsorted([10**8, 10**10, 10**12], digits, side="right")
    date, clock = np.divmod(digits * 100 ** (3 - extra), 10**6)
    day = time_text.day_numbers(date // 10_000, date // 100 % 100, date % 100)
    stamps = _packed_clock(np.where(extra > 0, clock, np.nan))
    sound = (date > 19_000_000) & (date < 23_000_000) & ((extra == 0) | (stamps.second != NO_TIME))
    return stamps._replace(date=np.where(sound, day, 0).astype(np.int32))


def _are_six_digit_dates(sample: pa.Array, values: np.ndarray) -> bool:
    # Five digits are an Excel serial number, unless a zero was written before them or they are the few.
    if np.quantile(values, 0.9) < 1e5 and not pc.any(pc.starts_with(cells.as_text(sample), "0")).as_py():
        return False
    dates = date_order.Evidence.of([_six_digits(sample).date], packed=True)
    return dates.readable(dates.likeliest) > 0.9 * len(values)


def _six_digits(column: pa.Array) -> Stamps:
    """Dates written yymmdd, ddmmyy or mmddyy. Which it is, is settled as for those with slashes."""
    values = cells.numbers(column)[0]
    digits = np.where((values < 1e6) & (values >= 1e4) & (values % 1 == 0), values, 0).astype(np.int32)
    return _clock(np.full(len(digits), NO_TIME))._replace(date=-(digits % 100 * 10_000 + digits // 100))


def _are_packed_without(century: int, values: np.ndarray) -> bool:
    """Whether numbers are yymmddhhmm or yymmddhhmmss. A few epoch seconds may pass for that by chance."""
    if not ((values >= century / 200) & (values < century / 20)).all():
        return False
    telling = values.min() >= 2e9 or len(np.unique(values // 100 % 100)) >= 10
    return bool(telling and np.mean(_packed(century + values).date > 0) > 0.98)


def _packed_without(century: int, column: pa.Array) -> Stamps:
    return _packed(century + cells.numbers(column)[0])


def _packed_clock(hhmmss: np.ndarray) -> Stamps:
    return _clock(time_text.seconds_of_day(hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100))


def _clock(seconds: np.ndarray) -> Stamps:
    second = np.where((seconds >= 0) & (seconds <= DAY_SECONDS), seconds, NO_TIME).astype(np.int32)
    return Stamps(np.zeros_like(second), second, np.full(len(second), NO_OFFSET, np.int16))
