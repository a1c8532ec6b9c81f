"""How a column gives a stage of a job: as a time, a time of day or a duration."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.tables import cells, column_names
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import TimeColumns, clock_reading
from bayes_ems.tables.time_text import DAY_SECONDS, EPOCH_DAY, NO_TIME, Stamps
from bayes_ems.wording import quoted

# In order, with the minutes that are usual. Those tell seconds from minutes where a name does not.
STAGES = {"dispatched": 2, "on_scene": 9, "at_hospital": 35, "available": 55}
RECEIVED = "received"
_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY_SECONDS}
_UNIT_WORDS = {
    "seconds": column_names.word_set("s sec secs second seconds"),
    "minutes": column_names.word_set("min mins minute minutes"),
    "hours": column_names.word_set("hrs hours"),
    "days": column_names.word_set("days"),
}
_ORIGIN_WORDS = {
    "available": "handover|turnaround|offload",
    "dispatched": "travel|job|task|busy|commit|mission|dispatch|assign",
    RECEIVED: "response|call|receiv",
}
_ORIGIN_PHRASES = {
    RECEIVED: "after the call",
    "dispatched": "after dispatch",
    "on_scene": "after arrival on scene",
    "at_hospital": "after arrival at hospital",
    "available": "before the job's end",
}
_WITH_COLONS = r"^(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?$"
_FIRST_REAL_DAY = EPOCH_DAY + 365  # 1900 and 1970 are what databases write for no date.
_MOST_AT_MIDNIGHT = 0.03


@dataclass(frozen=True)
class DatedTime:
    columns: TimeColumns

    @property
    def names(self) -> tuple[str, ...]:
        return self.columns.names

    def read(self, columns: Mapping[str, pa.Array]) -> Stamps:
        stamps = self.columns.read(columns)
        return stamps._replace(second=np.where(_has_date(stamps), stamps.second, np.int32(NO_TIME)))

    def describe(self) -> str:
        return " and ".join(map(quoted, self.names))


@dataclass(frozen=True)
class TimeOfDay:
    """`blank_at_midnight` is for systems that write 00:00 for a stage that never came."""

    name: str
    sample: pa.Array
    blank_at_midnight: bool

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def read(self, columns: Mapping[str, pa.Array]) -> np.ndarray:
        """Seconds since midnight."""
        second = clock_reading(self.sample)(columns[self.name]).second
        blank = (second == NO_TIME) | ((second == 0) & self.blank_at_midnight)
        return np.where(blank, np.nan, second).astype(np.float32)

    def describe(self) -> str:
        return f"{quoted(self.name)} (times of day)"


@dataclass(frozen=True)
class Duration:
    """So many of `unit` after the stage `origin`, or before it if that is the job's end."""

    name: str
    unit: str
    origin: str
    separator: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def read(self, columns: Mapping[str, pa.Array]) -> np.ndarray:
        """Seconds from the origin."""
        amounts, _ = _amounts(columns[self.name], self.separator)
        direction = -1 if self.origin == "available" else 1
        return (direction * _SECONDS_IN[self.unit] * amounts).astype(np.float32)

    def describe(self) -> str:
        return f"{quoted(self.name)} ({self.unit} {_ORIGIN_PHRASES[self.origin]})"


StageColumn = DatedTime | TimeOfDay | Duration


def reading_of(
    table: Table, names: list[str], stage: str, call_clock: np.ndarray, origin: str, *, firm: bool = False
) -> StageColumn | None:
    """What the sample's values are, or None if they are none of the three.

    Args:
        call_clock: The seconds since midnight of each row's call, or NaN.
        origin: What a duration runs from, unless that is not `firm` and its name says otherwise.
    """
    name, column = names[-1], table.sample[names[-1]]
    filled = ~cells.is_missing(cells.as_text(column))
    amounts, unit = _amounts(column, table.separator)
    unit = unit or named_unit(name)
    if not filled.any():
        return None

    dated = TimeColumns.of(names, table.sample)
    stamps = dated.read(table.sample)
    timed = _has_date(stamps) & (stamps.second != NO_TIME)
    if timed.sum() > 0.1 * filled.sum() and _follows(np.where(timed, stamps.second, np.nan), call_clock):
        return DatedTime(dated)

    clock = TimeOfDay(name, column, blank_at_midnight=False).read(table.sample)
    blanks = np.sum(clock == 0) > max(2, _MOST_AT_MIDNIGHT * filled.sum())
    if np.isfinite(clock).sum() > filled.sum() / 2 and not timed.any() and not (firm or named_unit(name)):
        times = np.where((clock == 0) & blanks, np.nan, clock)
        if _follows(times, call_clock):
            return TimeOfDay(name, column, bool(blanks))

    if np.isfinite(amounts).sum() <= filled.sum() / 2 or not (amounts > 0).any():
        return None
    usual = np.median(amounts[amounts > 0]) / (60 * STAGES[stage])
    unit = unit or min(_SECONDS_IN, key=lambda unit: abs(np.log(usual * _SECONDS_IN[unit])))
    return Duration(name, unit, origin if firm else _named_origin(name, stage) or origin, table.separator)


def named_unit(name: str) -> str | None:
    return next((unit for unit, words in _UNIT_WORDS.items() if words & column_names.words(name)), None)


def _named_origin(name: str, stage: str) -> str | None:
    """In a name such as CallToClear, the origin is what comes before the "to"."""
    if stage == "dispatched":
        return RECEIVED
    text = re.split(r"_to_", column_names.key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)))[0]
    fitting = [origin for origin in _ORIGIN_WORDS if origin != "available" or stage == "at_hospital"]
    return next((origin for origin in fitting if re.search(_ORIGIN_WORDS[origin], text)), None)


def _has_date(stamps: Stamps) -> np.ndarray:
    undecided_year = -stamps.date // 10_000
    return (stamps.date >= _FIRST_REAL_DAY) | (
        (stamps.date < 0) & ((undecided_year < 100) | (undecided_year > 1970))
    )


def _follows(clock: np.ndarray, call_clock: np.ndarray) -> bool:
    """Whether these times of day come soon after their calls, rather than soon after midnight."""
    both = np.isfinite(clock) & np.isfinite(call_clock)
    if not both.any():
        return False
    after_call = (clock[both] - call_clock[both] + 3600) % DAY_SECONDS - 3600
    return bool(np.median(np.abs(after_call)) < min(np.median(clock[both]), DAY_SECONDS / 4))


def _amounts(column: pa.Array, separator: str) -> tuple[np.ndarray, str | None]:
    """Durations as numbers, with their unit where the form settles it. 1:30 is 90 of an unknown unit."""
    if pa.types.is_duration(column.type):
        return column.to_pandas().dt.total_seconds().to_numpy(), "seconds"
    values, missing = cells.numbers(column, separator=separator)
    if np.isfinite(values).any() or missing.all():
        return values, None
    encoded = cells.as_text(column).dictionary_encode()
    parts = pd.Series(encoded.dictionary, dtype=str).str.extract(_WITH_COLONS).astype(float)
    days, first, second, third = parts.to_numpy().T
    short = 60 * first + second
    amounts = np.where(np.isnan(third), short, DAY_SECONDS * np.nan_to_num(days) + 60 * short + third)
    return amounts[encoded.indices.to_numpy()], "seconds" if np.isfinite(third).any() else None
