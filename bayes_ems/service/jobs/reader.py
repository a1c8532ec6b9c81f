"""Reading an export's jobs, and the account of what became of each."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.service.jobs import fleet, priorities
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.jobs.records import JobRecords, tidy
from bayes_ems.service.jobs.rows import JobRows, read_rows
from bayes_ems.service.jobs.stages import Duration
from bayes_ems.tables.sources import Source
from bayes_ems.wording import listed, plural

_FEW_JOBS, _MANY_UNMEASURED, _MANY_UNSENT = 200, 0.1, 0.15
_ZONES_DIFFER = 0.15
_FROM_THE_CALL = Finding(
    "no_dispatch_time",
    "With no time of dispatch, jobs run from the call, so they include any wait for a unit. Name the column "
    "with `dispatched=`.",
)
_NOT_JOBS = {
    "repeated": "repeated",
    "no unit": "cancelled with no unit sent",
    "stood down": "cancelled with no arrival and no end",
}
_UNMEASURED = {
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
    """

    records: JobRecords
    priority_order: list[int]
    from_the_call: bool
    account: tuple[str, ...]
    notes: tuple[str, ...]
    mixture: str | None
    guesses: dict[str, str]


def read(source: Source, calls: Calls, named: JobColumnNames, options: Mapping[str, Any]) -> Reading:
    """The jobs of `calls`, which `read_calls` gave for the same source and `options`."""
    rows = read_rows(source, calls, named, options)
    jobs = tidy(rows, calls)
    _check_measured(jobs, rows)
    order, reason = priorities.rank(jobs, named.priority_order)
    from_the_call = any(
        "dispatched" not in chosen.stages and not isinstance(chosen.stages["available"], Duration)
        for _, chosen in rows.readings
    )
    mixture = fleet.mixture_caution(jobs, rows.readings[0][1].labels)
    notes = [
        mixture,
        _FROM_THE_CALL if from_the_call else None,
        _thin_caution(jobs),
        _unsent_caution(jobs),
        _zones_caution(jobs),
    ]
    account = tuple(filter(None, [*_account(jobs, rows), reason]))
    first, *others = (chosen.as_named() for _, chosen in rows.readings)
    guesses = first if all(other == first for other in others) else {}
    return Reading(jobs, order, from_the_call, account, tuple(filter(None, notes)), mixture, guesses)


def _check_measured(jobs: JobRecords, rows: JobRows) -> None:
    minutes = jobs.minutes
    if 2 * np.isfinite(minutes).sum() < len(jobs) or not (minutes > 0).any():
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
