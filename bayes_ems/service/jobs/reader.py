"""Reading an export's jobs, and the account of what became of each."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayes_ems import listener
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.reader import read_calls
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.service.jobs import fleet, judging, priorities
from bayes_ems.service.jobs.candidates import Candidate, Means, priced_doubts
from bayes_ems.service.jobs.columns import JobColumns
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.jobs.records import JobRecords, tidy
from bayes_ems.service.jobs.rows import JobRows, read_rows
from bayes_ems.service.jobs.stages import LONGEST_HOURS, Duration
from bayes_ems.tables.sources import Source
from bayes_ems.wording import joined, listed, plural, quoted

_FEW_JOBS, _MANY_UNMEASURED, _MANY_UNSENT = 200, 0.1, 0.15
_ZONES_DIFFER = 0.15
_FROM_THE_CALL = Finding(
    "no_dispatch_time",
    "With no time of dispatch, jobs run from the call, so they include any wait for a unit. Name the column "
    "with `dispatched=`.",
)
_NO_HANDLING = Finding(
    "no_dispatch_time",
    "With no time of dispatch, units are taken to leave as the call comes, so responses seem shorter than "
    "they are and plans for a standard will be too small. Name the column with `dispatched=`.",
)
_NOT_JOBS = {
    "repeated": "repeated",
    "no unit": "cancelled with no unit sent",
    "stood down": "cancelled with no arrival and no end",
}
_UNMEASURED = {
    "untimed": "by a named unit that logged no times",
    "no dispatch": "with no time of dispatch",
    "never closed": "never closed",
    "closed late": "closed after more than {hours} hours",
    "backwards": "closed before dispatch",
}
_KEPT = {
    "cancelled": "cancelled before arrival",
    "no arrival": "with the arrival missing or out of order",
    "overnight": "past midnight under the wrong date, moved a day on",
    "overlapping": "overlapping the same unit's next job, cut short there",
}


class Reading(NamedTuple):
    """
    Attributes:
        priority_order: The numbers of the priorities, the most urgent first.
        from_the_call: Whether jobs run from the call, for want of a time of dispatch.
        account: What was read, and what became of every row.
        notes: Cautions in plain words.
        mixture: The one of them that says that kinds of unit are mixed.
        guesses: The `JobColumnNames` that would make the same choices, if all the tables share them.
        candidates: For each table, the columns that could hold its stages, with the evidence.
    """

    records: JobRecords
    priority_order: list[int]
    from_the_call: bool
    account: tuple[str, ...]
    notes: tuple[str, ...]
    mixture: str | None
    guesses: dict[str, str]
    candidates: dict[str, tuple[Candidate, ...]]


def read(source: Source, calls: Calls, named: JobColumnNames, options: Mapping[str, Any]) -> Reading:
    """The jobs of `calls`, which `read_calls` gave for the same source and `options`."""
    rows, mended = _on_one_clock(source, calls, named, options)
    columns = rows.readings[0][1]
    disorder = judging.out_of_order(rows.values, columns)
    jobs = tidy(rows, calls)
    _check_measured(jobs, rows)
    jobs = priorities.grouped(jobs, named.priorities)
    order, reason = priorities.rank(jobs, named.priorities, columns.coded)
    undispatched = [chosen for _, chosen in rows.readings if "dispatched" not in chosen.stages]
    from_the_call = any(not isinstance(chosen.stages["available"], Duration) for chosen in undispatched)
    mixture = fleet.mixture_caution(jobs, columns.labels)
    doubts = _doubts(jobs, rows)
    notes = [
        *doubts,
        None if doubts else judging.early_end(jobs, columns),
        disorder,
        mixture or judging.stand_in_length(jobs, columns),
        mended,
        _FROM_THE_CALL if from_the_call else _NO_HANDLING if any(map(_has_travel, undispatched)) else None,
        judging.everyone_transported(jobs, columns),
        _thin_caution(jobs),
        _unsent_caution(jobs),
        _zones_caution(jobs),
    ]
    account = tuple(filter(None, [*_account(jobs, rows), reason]))
    first, *others = (chosen.as_named() for _, chosen in rows.readings)
    guesses = first if all(other == first for other in others) else {}
    candidates = {name: chosen.candidates for name, chosen in rows.readings}
    return Reading(
        jobs, order, from_the_call, account, tuple(filter(None, notes)), mixture, guesses, candidates
    )


def read_lengths(source: Source, start: str, end: str, options: Mapping[str, Any]) -> np.ndarray:
    """The minutes from one column to another in each row that has a sound length, with no other mending."""
    named = JobColumnNames(start, "none", "none", end, unit="none", priority="none")
    with listener.muted():  # Whoever asks for lengths reads the calls too, and hears of them then.
        rows = read_rows(source, read_calls(source, **options), named, options)
    minutes = (rows.values["available"].astype(float) - rows.values["dispatched"]) / 60
    good, blank = (minutes > 0) & (minutes <= 60 * LONGEST_HOURS[0]), int(np.isnan(minutes).sum())
    wrong = int((~good).sum()) - blank
    faults = {
        "a time is missing or unreadable": blank,
        f"the length is zero, negative or over {LONGEST_HOURS[0]} hours": wrong,
    }
    text = f"{listed([name for name, _ in rows.readings], 3)}, from {quoted(start)} to {quoted(end)}: " + (
        " and ".join(f"{fault} in {plural(count, 'row')}" for fault, count in faults.items() if count)
    )
    if good.sum() <= wrong:
        raise InputError(f"{text}. Name the column where a job starts, then the one where it ends.")
    if not good.all():
        listener.warn("rows_unreadable", f"{text}. Job lengths come from the other {good.sum():,}.")
    return minutes[good]


def _on_one_clock(
    source: Source, calls: Calls, named: JobColumnNames, options: Mapping[str, Any]
) -> tuple[JobRows, Finding | None]:
    """The rows, read again if some stages prove to be in UTC, and any caution about their clocks."""
    rows = read_rows(source, calls, named, options)
    name, columns = rows.readings[0]
    if not (ahead := judging.hours_off(rows.values, columns)):
        return rows, None
    stage, hours = next(iter(ahead.items()))
    names = joined([quoted(columns.stages[stage].names[-1]) for stage in ahead])
    side = f"{abs(hours):g} hour{'s' * (abs(hours) != 1)} {'ahead of' if hours > 0 else 'behind'}"
    fault = f"{name}: the times in {names} are about {side} those of the calls"
    if calls.tz:
        mended = read_rows(source, calls, named, options, in_utc=ahead)
        if not judging.hours_off(mended.values, columns):
            text = f"{fault}, as UTC is in {calls.tz}. They were read as UTC."
            return mended, Finding("stages_in_utc", text, hours=hours)
    unless = "" if calls.tz else "If they are in UTC, give the service's time zone with `tz=`. "
    text = f"{fault}, as if on another clock. {unless}Export every time with its date, and on one clock."
    if hours > 0 and stage in ("at_hospital", "available"):  # A service of long transfers may be so slow.
        return rows, Finding("other_clock", text, "grave", hours=hours)
    raise InputError(text)


def _doubts(jobs: JobRecords, rows: JobRows) -> list[Finding]:
    """A rival's price is put on the mean job that is reported."""
    means = Means.of(jobs.dispatched / 60, jobs.on_scene / 60, jobs.available / 60)
    measured = means._replace(job=float(np.nanmean(jobs.minutes)))
    doubts: dict[str, Finding] = {}
    for _, chosen in reversed(rows.readings):
        doubts |= priced_doubts(chosen.candidates, measured)
    return list(doubts.values())


def _has_travel(columns: JobColumns) -> bool:
    arrival = columns.stages.get("on_scene")
    return isinstance(arrival, Duration) and arrival.origin == "dispatched"


def _check_measured(jobs: JobRecords, rows: JobRows) -> None:
    minutes = jobs.minutes
    if 2 * np.isfinite(minutes).sum() < len(jobs) - rows.tally["untimed"] or not (minutes > 0).any():
        name, chosen = rows.readings[0]
        faults = _counted(rows.tally, _NOT_JOBS | _UNMEASURED) or "every job ends as it starts"
        raise InputError(
            f"{name}: too few jobs can be measured ({chosen.describe()}). Of "
            f"{plural(rows.tally['rows'], 'row')}: {faults}. Name the column where a job starts with "
            "`dispatched=`, and the one where it ends with `available=`."
        )


def _counted(tally: Counter[str], fates: Mapping[str, str]) -> str:
    phrases = [f"{tally[fate]:,} {words}" for fate, words in fates.items() if tally[fate]]
    return "; ".join(phrases).format(hours=tally["longest hours"])


def _account(jobs: JobRecords, rows: JobRows) -> list[str]:
    tally, measured = rows.tally, int(np.isfinite(jobs.available).sum())
    readings: dict[str, list[str]] = {}
    for name, chosen in rows.readings:
        readings.setdefault(chosen.describe(), []).append(name)
    lines = [
        *(f"Jobs in {listed(names, 3)}: {reading}" for reading, names in readings.items()),
        f"Jobs counted: {len(jobs):,}, from {plural(tally['rows'], 'row')} of the calls counted",
    ]
    if not_jobs := _counted(tally, _NOT_JOBS):
        lines.append(f"Rows that are not jobs: {not_jobs}")
    if unmeasured := _counted(tally, _UNMEASURED):
        lines.append(f"Jobs given the mean length: {unmeasured}")
    kept = _counted(tally, _KEPT)
    lines.append(f"Jobs measured: {measured:,}" + (f", including {kept}" if kept else ""))
    if lost := jobs.calls.counts.ravel()[~jobs.recorded].sum():
        lines.append(f"Calls left out of the measuring: {lost:,}, on days for which no job has its times")
    if shared := tally["shared units"]:
        lines.append(f"Unit ids often on two jobs at once: {shared:,}, each taken as several vehicles")
    return lines


def _thin_caution(jobs: JobRecords) -> str | None:
    measured = int(np.isfinite(jobs.available).sum())
    if measured < (1 - _MANY_UNMEASURED) * len(jobs):
        return Finding(
            "few_jobs",
            f"Only {measured / len(jobs):.0%} of jobs have a length that can be measured. The others are "
            "taken to be like them.",
            measured=measured,
        )
    if measured < _FEW_JOBS:
        return Finding(
            "few_jobs",
            f"Job lengths rest on only {plural(measured, 'job')}. Plans allow for that with more units.",
            measured=measured,
        )
    return None


def _unsent_caution(jobs: JobRecords) -> str | None:
    calls = jobs.calls.counts.ravel()[jobs.recorded].sum()
    if (unsent := 1 - np.count_nonzero(np.bincount(jobs.call)) / calls) <= _MANY_UNSENT:
        return None
    return Finding(
        "calls_without_jobs",
        f"{unsent:.0%} of calls have no job, and are taken to need no unit. If their times are only missing "
        "from the export, plans will be too small.",
        share=unsent,
    )


def _zones_caution(jobs: JobRecords) -> str | None:
    known = np.isfinite(jobs.available) & (jobs.zone >= 0)
    if not jobs.calls.zones or not known.any():
        return None
    zone, minutes = jobs.zone[known], jobs.minutes[known]
    count, mean = np.bincount(zone), minutes.mean()
    means = np.bincount(zone, minutes) / np.maximum(count, 1)
    unlike = np.abs(means - mean) > np.maximum(_ZONES_DIFFER * mean, 3 * minutes.std() / np.sqrt(count + 0.1))
    found = [f"{jobs.names['zone'][at]} ({means[at]:.0f})" for at in np.flatnonzero(unlike)]
    if not found:
        return None
    return Finding(
        "zones_differ",
        f"Every zone is given the whole service's jobs, of {mean:.0f} minutes on average, but they differ in "
        f"{listed(found)}. Plan such a zone on its own, with `where=` in place of `zone=`.",
    )
