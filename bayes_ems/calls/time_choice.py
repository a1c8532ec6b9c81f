"""Finding the time of the call among a table's columns."""

import shlex
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from bayes_ems.calls import vocabulary
from bayes_ems.errors import InputError
from bayes_ems.tables import cells, column_names, wall_clock
from bayes_ems.tables.date_order import Evidence
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import TimeColumns, clock_reading
from bayes_ems.tables.time_text import DAY_SECONDS, NO_TIME, Stamps, looks_like_time
from bayes_ems.wording import listed, quoted

_PLAUSIBLE = (631_152_000, 4_102_444_800)  # 1990 to 2100


@dataclass(frozen=True)
class Candidate:
    """A way to read the time, with what it gives on the sample: seconds, or NaN where it fails."""

    columns: TimeColumns
    stamps: Stamps
    seconds: np.ndarray

    @classmethod
    def of(cls, table: Table, *names: str) -> "Candidate":
        columns = TimeColumns.of(names, table.sample)
        stamps = columns.read(table.sample)
        seconds = wall_clock.seconds(stamps, Evidence.of([stamps.date]).likeliest, None)
        return cls(columns, stamps, np.where(seconds == wall_clock.NEVER, np.nan, seconds))

    @property
    def known(self) -> np.ndarray:
        return self.seconds[~np.isnan(self.seconds)]

    @property
    def timed(self) -> bool:
        """Whether there are times of day. Dates alone are often exported as midnight or noon."""
        clock = self.stamps.second[~np.isnan(self.seconds) & (self.stamps.second != NO_TIME)]
        noon = len(clock) > 50 and (clock == DAY_SECONDS / 2).all()
        return len(clock) > len(self.known) / 2 and bool(clock.any()) and not noon

    @property
    def rounded(self) -> bool:
        """Whether the times are those of periods, such as hours or quarters, rather than of calls."""
        return bool(np.mean((self.known - np.median(self.known % 300)) % 300 == 0) > 0.98)

    @property
    def rank(self) -> int:
        ranks = [vocabulary.time_rank(name) for name in self.columns.names]
        return -1 if -1 in ranks else ranks[-1]

    @property
    def flag(self) -> str:
        return f"--time {shlex.quote(','.join(self.columns.names))}"

    def lead(self, other: "Candidate") -> np.ndarray:
        """Seconds by which this is earlier, in the rows that have both."""
        lead = other.seconds - self.seconds
        if len(other.columns.names) > 1:  # A later time of day shares the call's date past midnight.
            lead = np.where(lead < -DAY_SECONDS / 2, lead + DAY_SECONDS, lead)
        return lead[~np.isnan(lead)]

    def precedes(self, other: "Candidate") -> bool:
        lead = self.lead(other)
        return not len(lead) or bool(np.mean(lead >= 0) >= 0.9 and np.median(lead) < DAY_SECONDS)


def given_time(table: Table, given: list[str]) -> Candidate:
    """The columns named by `--time`."""
    if len(given) == 1 and table.find(given[0]) is None:
        given = given[0].split(",")
    names = [table.column(name, "--time") for name in given]
    choice = Candidate.of(table, *names)
    if len(names) == 2 and not len(choice.known):
        choice = Candidate.of(table, *names[::-1])
    if (choice.stamps.date == 0).all() and (choice.stamps.second != NO_TIME).any():
        raise InputError(
            f"{table.name}: {quoted(names[0])} has times of day but no dates. "
            f"Name the date column too, as in --time {shlex.quote(f'DATE,{names[0]}')}. {table.describe()}"
        )
    if len(names) == 1 and len(choice.known) > 1 and not choice.timed:
        raise _dates_only(table, names[0])
    return choice


def find_time(table: Table) -> Candidate:
    """The time of the call. It must be named as such or be the only one, and no other may lead it."""
    dated = [found for name in table.sample if (found := _dated(table, name))]
    clocks = [name for name in table.sample if _is_clock(table, name)]
    dated = [found for found in dated if found.columns.names[0] not in clocks]
    candidates = [found for found in dated if found.timed]
    dates = [found.columns.names for found in dated if not found.timed]
    if not dates and (parts := column_names.date_parts(list(table.sample))):
        dates = [tuple(parts)]
    if not any(found.rank >= 0 for found in candidates) and not clocks:
        taken = {name for found in dated for name in found.columns.names}
        clocks = [name for name in table.sample if name not in taken and _is_clock_number(table, name)]
    minute = [name for name in table.sample if column_names.key(name) in ("minute", "min")][:1]
    candidates += [
        Candidate.of(table, *date, clock, *minute * (len(date) == 3))
        for clock in clocks
        for date in _dates_for(clock, dates)
    ]
    # A number is taken for a time only if it is named as one, or if there is no date of any other kind.
    if not candidates and not dates:
        names = [name for name in table.sample if not column_names.is_serial(name)]
        candidates = [found for name in names if (found := _dated(table, name, numeric=True)) and found.timed]
    if not candidates:
        raise _dates_only(table, dates[0][0]) if dates else _no_time(table)
    return _best(table, candidates)


def _best(table: Table, candidates: list[Candidate]) -> Candidate:
    def filled(found: Candidate) -> int:
        return int((~np.isnan(found.seconds) & (found.stamps.second != NO_TIME)).sum())

    fullest = max(map(filled, candidates))
    candidates = [found for found in candidates if 2 * filled(found) >= fullest]
    for lesser in (lambda found: column_names.is_utc(found.columns.names[-1]), lambda found: found.rounded):
        top = max(found.rank for found in candidates)
        if any(found.rank == top and not lesser(found) for found in candidates):
            candidates = [found for found in candidates if not lesser(found)]
    top = max(found.rank for found in candidates)
    named = [found for found in candidates if found.rank == top]
    first = [found for found in named if all(found.precedes(other) for other in named)]
    if first:
        best = max(first, key=filled)
        rivals = [other for other in candidates if other.rank >= min(top, 0) and best.lead(other).any()]
        if not any(other.rank == top == 0 or (other.precedes(best) and other.rank < top) for other in rivals):
            return best
    candidates.sort(key=lambda found: -sum(found.precedes(other) for other in candidates))
    order = Evidence.of([candidates[0].stamps.date])
    also = " Add --day-first or --month-first too." if order.matters and not order.proven else ""
    raise InputError(
        f"{table.name}: more than one column could be the time of the call. Choose with "
        f"{listed([found.flag for found in candidates], 12, ' or ')}.{also}"
    )


def _first_cells(table: Table, name: str) -> list[str]:
    text = cells.as_text(table.sample[name])
    filled = text.filter(pa.array(~cells.is_missing(text)))
    return filled.take(np.arange(0, len(filled), max(1, len(filled) // 40))).to_pylist()


def _is_written(table: Table, name: str) -> bool:
    if pa.types.is_temporal(table.sample[name].type):
        return True
    first = _first_cells(table, name)
    return 4 * sum(map(looks_like_time, first)) > len(first)


def _dated(table: Table, name: str, numeric: bool = False) -> Candidate | None:
    written = _is_written(table, name)
    if not (written or numeric or column_names.is_time(name)):
        return None
    found = Candidate.of(table, name)
    if not len(found.known):
        return None
    return found if written or _PLAUSIBLE[0] < np.median(found.known) < _PLAUSIBLE[1] else None


def _is_clock(table: Table, name: str) -> bool:
    """Whether a column has times of day with no date, or with the dummy date that databases give them."""
    if not _is_written(table, name):
        return False
    found = Candidate.of(table, name)
    timed = found.stamps.second != NO_TIME
    return bool(timed.any()) and np.mean(~(found.seconds[timed] >= DAY_SECONDS)) > 0.9


def _is_clock_number(table: Table, name: str) -> bool:
    if table.headed and not column_names.is_clock(name):
        return False
    second = clock_reading(table.sample[name])(table.sample[name]).second
    hours = np.unique(second[second != NO_TIME] // 3600)
    if table.headed:
        return len(hours) > 0 and vocabulary.time_rank(name) >= 0 and np.mean(second != NO_TIME) > 0.5
    return len(hours) >= 20 and not (second % 3600)[second != NO_TIME].any()


def _dates_for(clock: str, dates: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    def merit(date: tuple[str, ...]) -> tuple[bool, int]:
        return vocabulary.subject(date[0]) == vocabulary.subject(clock), vocabulary.time_rank(date[0])

    return [date for date in dates if merit(date) == max(map(merit, dates))]


def _dates_only(table: Table, name: str) -> InputError:
    return InputError(
        f"{table.name}: {quoted(name)} has dates but no time of day, and hourly counts need one. Export the "
        "time of each call as well; if it is in another column, name both with --time DATE,TIME."
    )


def _no_time(table: Table) -> InputError:
    return InputError(
        f"{table.name}: no column holds dates and times that can be read, such as 2024-03-31 08:15. "
        f"Name it with --time COLUMN. {table.describe()}"
    )
