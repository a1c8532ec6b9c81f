"""Finding the time of the call among a table's columns."""

import re
import time
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from bayes_ems.calls import count_choice, vocabulary
from bayes_ems.calls.judging.provenance import Doubt
from bayes_ems.calls.time_candidates import ENOUGH, Candidate
from bayes_ems.errors import InputError
from bayes_ems.findings import alternatives, setting
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.date_order import Evidence
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_bands import holds_clock, is_band
from bayes_ems.tables.time_columns import clock_reading, six_digit_days
from bayes_ems.tables.time_text import DAY_SECONDS, NO_TIME, looks_like_time
from bayes_ems.wording import quoted

_PLAUSIBLE = (631_152_000, 4_102_444_800)  # 1990 to 2100
_TRAVEL_SECONDS, _JOB_SECONDS = 5 * 60, 4 * 3600
_SCENE_SECONDS = 45 * 60  # A step that comes an hour after the dispatch may be the call on another clock.
_DATE_LIKE = re.compile(r"\D{0,4}\d{1,4}\D{1,2}\d\d?\D{1,2}\d{1,4}\D?")


def given_time(table: Table, given: list[str], daily: bool = False) -> Candidate:
    """The columns named by `time`."""
    if len(given) == 1 and table.find(given[0]) is None:
        given = given[0].split(",")
    names = [table.column(name, "`time=`") for name in given]
    choice = Candidate.of(table, *names)
    if len(names) == 2 and not choice.filled.any():
        choice = max(choice, Candidate.of(table, *names[::-1]), key=lambda found: found.filled.sum())
    if (choice.stamps.date == 0).all() and (choice.stamps.second != NO_TIME).any() and not choice.split:
        raise InputError(
            f"{table.name}: {quoted(names[0])} has times of day but no dates. "
            f"Name the date column too, as in {setting('time', f'DATE,{names[0]}')}. {table.describe()}"
        )
    if len(names) == 1 and len(choice.known) > 1 and not choice.timed:
        if _dated(table, names[0], numeric=True):
            if daily:
                return choice
            raise _no_time_of_day(table, choice, [])
        raise InputError(
            f"{table.name}: {_holding(table, names[0])}, which are not dates and times. Name the column "
            f"with the time of the call with `time=`. {table.describe()}"
        )
    return choice


def doubt_given(table: Table, choice: Candidate) -> Doubt | None:
    """Whether the time of day that the user named is a length of time."""
    if not choice.split or choice.ordered:
        return None
    *date, clock = choice.columns.names
    others = [
        Candidate.of(table, *date, name) for name in table.sample if name != clock and _is_clock(table, name)
    ]
    if not choice.is_length(others):
        return None
    return Doubt(
        f"In {table.name}, {_holding(table, clock)}, which look like lengths of time and not times of day.",
        "Name the time of the call with `time=`.",
    )


def find_time(table: Table, daily: bool = False) -> Candidate:
    """The time of the call. It must be named as such or be the only one, and no other may lead it."""
    offered, dates, clocks = possible_times(table)
    candidates = _sifted(offered)
    # A number is taken for a time only if it is named as one, or if there is no date of any other kind.
    if not offered and not dates:
        candidates = [found for name in table.sample if (found := _unnamed_time(table, name, clocks))]
    if dates and not candidates:
        if daily:
            return _best(table, dates)
        raise _no_time_of_day(table, dates[0], offered)
    if not candidates:
        raise _no_time(table, clocks)
    best = _best(table, candidates)
    if best.split and _is_daily(table, best):
        if daily:
            return _best(table, dates)
        raise _no_time_of_day(table, dates[0], [best])
    return best


def possible_times(table: Table) -> tuple[list[Candidate], list[Candidate], list[str]]:
    """The ways to read a date with a time, those to read a date alone, and the columns of times of day."""
    clocks = [name for name in table.sample if _is_clock(table, name)]
    dated = [found for name in table.sample if name not in clocks and (found := _dated(table, name))]
    dated = [found for found in dated if not _is_reference(table, found, len(dated) + len(clocks) - 1)]
    dates = [found for found in dated if not found.timed] or _other_dates(table, dated, bool(clocks))
    offered = [found for found in dated if found.timed] + _on_dates(table, clocks, dates)
    if not any(found.split or found.rank >= 0 for found in _sifted(offered)):
        taken = {*clocks, *(name for found in dated + dates for name in found.columns.names)}
        numbers = [
            name for name in table.sample if name not in taken and _is_clock_number(table, name, dates)
        ]
        offered += _on_dates(table, numbers, dates)
    return offered, dates, clocks


def _sifted(offered: list[Candidate]) -> list[Candidate]:
    return [found for found in offered if not (found.is_implausible(offered) or found.is_length(offered))]


def _best(table: Table, candidates: list[Candidate]) -> Candidate:
    fullest = max(found.filled.sum() for found in candidates)
    sparse = [found for found in candidates if ENOUGH <= found.filled.sum() < fullest / 2]
    candidates = [found for found in candidates if 2 * found.filled.sum() >= fullest]
    for lesser in (lambda found: column_names.is_utc(found.columns.names[-1]), lambda found: found.rounded):
        top = max(found.rank for found in candidates)
        if any(found.rank == top and not lesser(found) for found in candidates):
            candidates = [found for found in candidates if not lesser(found)]
    top = max(found.rank for found in candidates)
    if first_step := _first_step(candidates, sparse, top):
        return first_step
    named = [found for found in candidates if found.rank == top]
    first = [found for found in named if all(found.precedes(other) for other in named)]
    if first:
        best = max(first, key=lambda found: found.filled.sum())
        rivals = [other for other in candidates if other.rank >= min(top, 0) and best.lead(other).any()]
        contested = any(
            other.rank == top == 0 or (other.precedes(best) and other.rank < top) for other in rivals
        )
        if not contested and not _is_stranger(best, candidates):
            return best
    candidates.sort(key=lambda found: -sum(found.precedes(other) for other in candidates))
    order = Evidence.of([candidates[0].stamps.date])
    also = " Add `day_first=True` or `day_first=False` too." if order.matters and not order.proven else ""
    raise InputError(
        f"{table.name}: more than one column could be the time of the call. Choose with "
        f"{alternatives('time', [found.written for found in candidates])}.{also}"
    )


def _first_step(candidates: list[Candidate], sparse: list[Candidate], top: int) -> Candidate | None:
    """The first of a job's steps, where no name says which is the call, or one says so of a later step."""
    first = next((found for found in candidates if all(map(found.precedes, candidates))), None)
    if first is None or first.rounded or len(first.known) < ENOUGH:
        return None
    leads = {other: np.median(lead) for other in candidates + sparse if len(lead := first.lead(other))}
    later = [other for other, lead in leads.items() if 0 < lead <= _JOB_SECONDS and first.tracks(other)]
    rivals = [other for other in candidates if other.rank == top and leads.get(other) != 0]
    if not rivals or not all(other in later for other in rivals):
        return None
    if top < 1:
        return first if len(later) > 1 or first.rank < top else None
    soonest = min(leads[other] for other in rivals)
    after_dispatch = first.rank < 0 and soonest > 60
    after_two_steps = sum(leads[other] < soonest for other in later) >= 2 and soonest > _TRAVEL_SECONDS
    return first if soonest <= _SCENE_SECONDS and (after_dispatch or after_two_steps) else None


def _is_stranger(best: Candidate, candidates: list[Candidate]) -> bool:
    """Whether nothing speaks for a time of day: not its name, the order of the rows, or the later steps."""
    others = best.companions(candidates)
    unvouched = best.split and best.rank == 0 and not best.ordered and len(best.clock) >= ENOUGH
    return unvouched and bool(others) and not any(map(best.tracks, others))


def _is_daily(table: Table, found: Candidate) -> bool:
    """Whether day after day has one row, with a count. A plain name for the count needs fewer days."""
    steps = np.diff(np.sort(found.known // DAY_SECONDS))
    if len(steps) < 4 or not steps.all() or np.mean(steps == 1) < 0.7:
        return False
    count = count_choice.daily_count(table, found)
    return count is not None and (vocabulary.count_rank(count) > 1 or len(steps) >= 13)


def _first_cells(table: Table, name: str) -> list[str]:
    text = cells.as_text(table.sample[name])
    filled = text.filter(pa.array(~cells.is_missing(text)))
    return filled.take(np.arange(0, len(filled), max(1, len(filled) // 40))).to_pylist()


def _mostly(table: Table, name: str, test: Callable[[str], object]) -> bool:
    first = _first_cells(table, name)
    return 2 * sum(bool(test(cell)) for cell in first) > len(first)


def _is_written(table: Table, name: str) -> bool:
    if pa.types.is_temporal(table.sample[name].type):
        return True
    first = _first_cells(table, name)
    return 4 * sum(looks_like_time(cell) or is_band(cell) for cell in first) > len(first)


def _dated(table: Table, name: str, numeric: bool = False) -> Candidate | None:
    written = _is_written(table, name)
    if not (written or numeric or column_names.is_time(name)):
        return None
    found = Candidate.of(table, name)
    if not len(found.known):
        return None
    return found if written or _PLAUSIBLE[0] < np.median(found.known) < _PLAUSIBLE[1] else None


def _is_reference(table: Table, found: Candidate, other_times: int) -> bool:
    """Whether a column that reads as a time is named as a number, and so yields to any other."""
    name = found.columns.names[0]
    if not (other_times and found.timed and column_names.is_serial(name)):
        return False
    return not column_names.is_time(name) or not _is_written(table, name)


def _other_dates(table: Table, dated: list[Candidate], has_clock: bool) -> list[Candidate]:
    """Dates in three columns, or packed in one whose name is in a language that we do not know."""
    if parts := column_names.date_parts(list(table.sample)):
        return [Candidate.of(table, *parts)]
    if dated or not has_clock:
        return []
    found = [_dated(table, name, numeric=True) for name in table.sample if not column_names.is_serial(name)]
    return [date for date in found if date and _is_packed_date(date)]


def _is_packed_date(found: Candidate) -> bool:
    """Many a code of six digits reads as a date, but dates come in runs."""
    in_runs = int(np.count_nonzero(np.diff(found.known))) < 2 * found.days
    dates_only = len(found.known) > 0.9 * len(found.seconds) and not found.filled.any()
    return dates_only and found.days < len(found.known) and (in_runs or not found.columns.six_digit_dates)


def _unnamed_time(table: Table, name: str, clocks: list[str]) -> Candidate | None:
    """A column of numbers as times, unless it behaves as a reference number."""
    found = None if column_names.is_serial(name) else _dated(table, name, numeric=True)
    if not found or not found.timed:
        return None
    starts = np.unique([int(cell[:6]) for cell in _first_cells(table, name) if cell[:6].isdecimal()])
    epoch = (found.stamps.offset == 0).all()
    begins_with_date = epoch and len(starts) >= 3 and six_digit_days(starts).all()
    in_the_future = np.median(found.known) > time.time() + 30 * DAY_SECONDS
    counts_up = len(found.known) > 2 and np.mean(np.diff(np.sort(found.known)) <= 1) > 0.8
    contradicted = clocks and not any(found.tracks(Candidate.of(table, name, clock)) for clock in clocks)
    unread_dates = any(_mostly(table, other, _DATE_LIKE.fullmatch) for other in table.sample)
    return None if begins_with_date or in_the_future or counts_up or contradicted or unread_dates else found


def _is_clock(table: Table, name: str) -> bool:
    """Whether a column has times of day with no date, or with the dummy date that databases give them."""
    if not _is_written(table, name):
        return False
    found = Candidate.of(table, name)
    timed = found.stamps.second != NO_TIME
    return bool(timed.any()) and np.mean(~(found.seconds[timed] >= DAY_SECONDS)) > 0.9


def _is_clock_number(table: Table, name: str, dates: list[Candidate]) -> bool:
    column = table.sample[name]
    if not dates or np.isnan(cells.numbers(column[:200])[0]).all():
        return False
    second = clock_reading(column)(column).second
    read = second[second != NO_TIME]
    if 2 * len(read) <= len(second) or len(read) < 0.8 * (~cells.is_missing(cells.as_text(column))).sum():
        return False
    if table.headed and column_names.is_clock(name):
        # A later step may be a time such as 1405, but its small numbers are minutes taken.
        return vocabulary.time_rank(name) >= 0 or bool((read % 3600).any() and np.median(read) > 6 * 3600)
    if len(np.unique(read)) < 20 or (read % 3600).any():
        return False
    # Under an unknown name, hours are told from counts and running numbers by filling each day alike.
    rows = np.bincount(read // 3600)
    even = 2 * rows[-1] >= np.median(rows) and Candidate.of(table, *dates[0].columns.names, name).ordered
    return not table.headed or bool(even)


def _on_dates(table: Table, clocks: list[str], dates: list[Candidate]) -> list[Candidate]:
    minute = [name for name in table.sample if column_names.key(name) in ("minute", "min")][:1]
    return [
        Candidate.of(table, *date, clock, *minute * (len(date) == 3))
        for clock in clocks
        for date in _dates_for(clock, [found.columns.names for found in dates])
    ]


def _dates_for(clock: str, dates: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    def merit(date: tuple[str, ...]) -> tuple[bool, int]:
        return vocabulary.subject(date[0]) == vocabulary.subject(clock), vocabulary.time_rank(date[0])

    return [date for date in dates if merit(date) == max(map(merit, dates))]


def _holding(table: Table, name: str) -> str:
    return f"{quoted(name)} has values such as {quoted(next(iter(_first_cells(table, name)), ''))}"


def _no_time_of_day(table: Table, date: Candidate, declined: list[Candidate]) -> InputError:
    start = f"{table.name}: {quoted(date.columns.names[-1])} has dates but no time of day"
    if count := count_choice.daily_count(table, date):
        return InputError(
            f"{start}, so the counts in {quoted(count)} are daily. Add `daily=True` to forecast by day. "
            "Staffing needs counts by the hour, or one row for each call. If a column holds the time of day, "
            "name both with `time='DATE,TIME'`."
        )
    if declined:
        return InputError(
            f"{start}, and {_holding(table, declined[0].columns.names[-1])}, which look like lengths of "
            "time. Export the time of each call as well. If they are times of day, say so with "
            f"{setting('time', declined[0].written)}."
        )
    for name in table.sample:
        if name not in date.columns.names and _mostly(table, name, holds_clock):
            return InputError(
                f"{start}, and {_holding(table, name)}, which are not single times of day. Export a column "
                "with one time in each cell, such as 08:15, or with bands of an hour or less."
            )
    return InputError(
        f"{start}, and hourly counts need one. Export the time of each call as well; if it is in another "
        "column, name both with `time='DATE,TIME'`. Or add `daily=True` to forecast by day."
    )


def _no_time(table: Table, clocks: list[str]) -> InputError:
    if clocks:
        return InputError(
            f"{table.name}: {quoted(clocks[0])} has times of day, but no column holds dates that can be "
            "read, such as 2024-03-31. Export the dates in that form, or name their column with "
            f"{setting('time', f'DATE,{clocks[0]}')}. {table.describe()}"
        )
    return InputError(
        f"{table.name}: no column holds dates and times that can be read, such as 2024-03-31 08:15. "
        f"Name it with `time='COLUMN'`. {table.describe()}"
    )
