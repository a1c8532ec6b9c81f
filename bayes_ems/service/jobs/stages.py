"""How a column gives a stage of a job: as a time, a time of day or a duration."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import SupportsInt

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.tables import cells, column_names
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import TimeColumns, clock_reading
from bayes_ems.tables.time_text import DAY_SECONDS, EPOCH_DAY, NO_TIME, Stamps
from bayes_ems.tables.wall_clock import scatter
from bayes_ems.wording import quoted

# In order, with the minutes that are usual. Those tell seconds from minutes where a name does not.
STAGES = {"dispatched": 2, "on_scene": 9, "at_hospital": 35, "available": 55}
RECEIVED = "received"
STAGE_WORDS = {
    "dispatched": "when a unit was sent",
    "on_scene": "when a unit arrived on scene",
    "at_hospital": "when a unit reached hospital",
    "available": "when a unit was free again",
}
LONGEST_HOURS = (12, 20)  # The limit on a job's length lies between these.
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
# Databases write 1900, 1970 or 9999 for no date.
_FIRST_REAL_DAY, _LAST_REAL_DAY = EPOCH_DAY + 365, EPOCH_DAY + 365 * 129
_MOST_AT_MIDNIGHT, _FEWEST_STAND_INS, _TIMES_THE_OTHERS = 0.03, 10, 4


@dataclass(frozen=True)
class DatedTime:
    """`stand_in` is any second of the day that the system writes for a stage that never came."""

    columns: TimeColumns
    stand_in: int | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.columns.names

    def read(self, columns: Mapping[str, pa.Array]) -> Stamps:
        stamps = self.columns.read(columns)
        real = _has_date(stamps) & (stamps.second != self.stand_in)
        return stamps._replace(second=np.where(real, stamps.second, np.int32(NO_TIME)))

    def describe(self) -> str:
        return " and ".join(map(quoted, self.names)) + _blank_at(self.stand_in)


@dataclass(frozen=True)
class TimeOfDay:
    name: str
    sample: pa.Array
    stand_in: int | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def read(self, columns: Mapping[str, pa.Array]) -> np.ndarray:
        """Seconds since midnight."""
        second = clock_reading(self.sample)(columns[self.name]).second
        blank = (second == NO_TIME) | (second == self.stand_in)
        return np.where(blank, np.nan, second).astype(np.float32)

    def describe(self) -> str:
        return f"{quoted(self.name)} (times of day){_blank_at(self.stand_in)}"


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
    if not filled.any():
        return None

    dated = TimeColumns.of(names, table.sample)
    second = DatedTime(dated).read(table.sample).second
    clock = np.where(second == NO_TIME, np.nan, second)
    timed, stand_in = np.isfinite(clock), _stand_in(clock, call_clock)
    if timed.sum() > 0.1 * filled.sum() and _follows(np.where(clock == stand_in, np.nan, clock), call_clock):
        return DatedTime(dated, stand_in)

    clock = TimeOfDay(name, column).read(table.sample)
    if np.isfinite(clock).sum() > filled.sum() / 2 and not timed.any() and not (firm or named_unit(name)):
        stand_in = _stand_in(clock, call_clock)
        if _follows(np.where(clock == stand_in, np.nan, clock), call_clock):
            return TimeOfDay(name, column, stand_in)

    amounts, unit = _amounts(column, table.separator)
    unit = unit or named_unit(name)
    if np.isfinite(amounts).sum() <= filled.sum() / 2 or not (amounts > 0).any():
        return None
    usual = np.median(amounts[amounts > 0]) / (60 * STAGES[stage])
    unit = unit or min(_SECONDS_IN, key=lambda unit: abs(np.log(usual * _SECONDS_IN[unit])))
    return Duration(name, unit, origin if firm else _named_origin(name, stage) or origin, table.separator)


def as_clock(seconds: SupportsInt) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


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
    real_year = (undecided_year < 99) | ((undecided_year > 1970) & (undecided_year < 2099))
    return np.where(
        stamps.date < 0, real_year, (stamps.date >= _FIRST_REAL_DAY) & (stamps.date < _LAST_REAL_DAY)
    )


def _stand_in(clock: np.ndarray, call_clock: np.ndarray) -> int | None:
    """Any time of day that is far too common, whenever the call came."""
    known = clock[np.isfinite(clock)]
    if np.sum(known == 0) > max(2, _MOST_AT_MIDNIGHT * len(known)):
        return 0
    seconds, rows = np.unique(known, return_counts=True)
    others = np.sort(rows)[-4] if len(rows) >= 4 else 0
    if rows.max(initial=0) <= _TIMES_THE_OTHERS * others:
        return None
    top = seconds[rows.argmax()]
    return int(top) if len(np.unique(call_clock[clock == top] // 1800)) >= _FEWEST_STAND_INS else None


def _blank_at(stand_in: int | None) -> str:
    return "" if stand_in is None else f", with {as_clock(stand_in)} taken as blank"


def _follows(clock: np.ndarray, call_clock: np.ndarray) -> bool:
    """Whether these times of day come soon after their calls, rather than soon after midnight."""
    both = np.isfinite(clock) & np.isfinite(call_clock)
    if not both.any():
        return False
    clock, call_clock = clock[both], call_clock[both]
    after_call = (clock - call_clock + 3600) % DAY_SECONDS - 3600
    # On another zone's clock they are hours from their calls, but still go round the day with them.
    in_step = len(clock) >= _FEWEST_STAND_INS and 5 * scatter(after_call) < min(
        scatter(clock), scatter(call_clock)
    )
    return bool(in_step or np.median(np.abs(after_call)) < min(np.median(clock), DAY_SECONDS / 4))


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
