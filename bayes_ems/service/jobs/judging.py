"""Doubting a reading of jobs by what it yields."""

import itertools
from collections.abc import Mapping

import numpy as np

from bayes_ems.findings import Finding, setting
from bayes_ems.service.jobs.columns import JobColumns
from bayes_ems.service.jobs.ordering import OUT_OF_ORDER, share_early
from bayes_ems.service.jobs.records import JobRecords
from bayes_ems.service.jobs.stages import RECEIVED, as_clock
from bayes_ems.wording import quoted

_MOST_JUDGED, _FEWEST_JUDGED = 200_000, 30
_HOUR, _SLACK = 3600, 120
_SOON_SECONDS = {"dispatched": 15 * 60, "on_scene": 25 * 60}
_NO_JOB_TAKES_HOURS, _WIDEST_HOURS = 2, 3
_SHORT_MINUTES = 30
_REPEATED_SHARE, _TIMES_THE_NEXT, _LEAST_CV = 0.1, 4, 0.05
_EVERYONE = 0.99


def hours_off(values: Mapping[str, np.ndarray], columns: JobColumns) -> dict[str, float]:
    """The stages that are on another clock than the call, with the hours by which each is ahead."""
    seconds = {stage: _some(values[stage]) for stage in columns.stages} | {RECEIVED: np.zeros(1)}
    ahead = {RECEIVED: 0.0}
    for earlier, stage in itertools.pairwise([RECEIVED, *columns.stages]):
        gaps = seconds[stage] - seconds[earlier]
        ahead[stage] = ahead[earlier] + _whole_hours(gaps[np.isfinite(gaps)], stage, earlier)
    # A time that seemed to come before its call has been moved a day on.
    return {stage: (hours + 11) % 24 - 11 for stage, hours in ahead.items() if hours}


def out_of_order(values: Mapping[str, np.ndarray], columns: JobColumns) -> Finding | None:
    """Given the rows before their faults are mended."""
    dispatched, on_scene, available = (
        _some(values[stage]) for stage in ("dispatched", "on_scene", "available")
    )
    if (share := share_early(available - on_scene)) >= OUT_OF_ORDER:
        fault = f"{_name(columns, 'available')} comes before the arrival in {_name(columns, 'on_scene')}"
        remedy = "Name the job's end with `available=`, or the arrival on scene with `on_scene=`."
    elif (share := share_early(dispatched + 60)) > 0.5:
        fault = (
            f"{_name(columns, 'dispatched')} comes before the call in {quoted(columns.call.time.names[-1])}"
        )
        remedy = "Name the time of the call with `time=`, or that of dispatch with `dispatched=`."
    else:
        return None
    text = f"{fault} in {share:.0%} of rows, so one of the two is not what it was taken for. {remedy}"
    return Finding("stages_out_of_order", text, "grave", share=share)


def early_end(jobs: JobRecords, columns: JobColumns) -> Finding | None:
    """The last of a job's times need not be its end."""
    minutes = float(np.nanmean(jobs.minutes))
    if "available" not in columns.unnamed or "at_hospital" in columns.stages or minutes >= _SHORT_MINUTES:
        return None
    return Finding(
        "early_end",
        f"{_name(columns, 'available')} was taken as the end of a job by its times alone, and gives jobs "
        f"of only {minutes:.1f} minutes, so it may be when the unit left the scene. Name the end with "
        "`available=`, which also confirms this one.",
        "grave",
        minutes=minutes,
    )


def stand_in_length(jobs: JobRecords, columns: JobColumns) -> Finding | None:
    """One length of job or of journey that is far too common, or lengths that hardly differ."""
    dispatched, available = _some(jobs.dispatched), _some(jobs.available)
    for stage, what, seconds in (
        ("available", "jobs", available - dispatched),
        ("available", "calls", available),
        ("on_scene", "journeys to the scene", _some(jobs.on_scene) - dispatched),
    ):
        seconds = seconds[np.isfinite(seconds)].round()
        if len(seconds) < _FEWEST_JUDGED:
            continue
        lengths, rows = np.unique(seconds, return_counts=True)
        rows[(lengths == 0) & (2 * rows < len(seconds))] = 0  # Crews come upon incidents, and stand by.
        second, most = np.sort(np.append(rows, 0))[-2:]
        if most >= max(_REPEATED_SHARE * len(seconds), _TIMES_THE_NEXT * second, _FEWEST_JUDGED / 2):
            fault = f"{most / len(seconds):.0%} of {what} take exactly {as_clock(lengths[rows.argmax()])}"
        elif seconds.std() < _LEAST_CV * seconds.mean():
            fault = f"Nearly all {what} take about {as_clock(seconds.mean())}"
        else:
            continue
        return Finding(
            "stand_in_length",
            f"{fault}, by {_name(columns, stage)}, which looks like a default and not a record. Name another "
            f"column with {setting(stage)}, or export the times again with such cells left empty.",
            "grave",
            stage=stage,
        )
    return None


def everyone_transported(jobs: JobRecords, columns: JobColumns) -> Finding | None:
    measured = np.isfinite(jobs.available)
    if measured.sum() < _FEWEST_JUDGED or (share := jobs.transported[measured].mean()) < _EVERYONE:
        return None
    copied = (jobs.at_hospital == jobs.available) | (jobs.at_hospital <= jobs.on_scene)
    start = f"{share:.0%} of jobs go to hospital, by {_name(columns, 'at_hospital')}"
    if copied[measured].mean() > _REPEATED_SHARE:
        text = (
            f"{start}, but in {copied[measured].mean():.0%} it only repeats the arrival or the end. "
            "Name another column with `at_hospital=`, or use `at_hospital='none'`."
        )
        return Finding("all_transported", text, share=share)
    text = f"{start}. If the export leaves out the calls with no transport, plans will be too small."
    return Finding("all_transported", text, "note", share=share)


def _whole_hours(gaps: np.ndarray, stage: str, earlier: str) -> float:
    """A short step piles up just after some whole hour, in one season or all. A long one is never short."""
    if len(gaps) < _FEWEST_JUDGED:
        return 0.0
    hours, past = np.divmod(gaps + _SLACK, _HOUR)
    piled = (hours != 0) & (past < _SOON_SECONDS.get(stage, 0))
    if piled.mean() >= OUT_OF_ORDER and piled.sum() >= 0.8 * np.count_nonzero(hours):
        return float(np.quantile(hours[piled], 0.5, method="lower"))
    shortest, longest = np.quantile(gaps + _SLACK, [0.02, 0.9]) / _HOUR
    whole_job = stage == "available" and earlier != "at_hospital"
    widest = 1 if stage in _SOON_SECONDS else _WIDEST_HOURS
    ahead = shortest >= (_NO_JOB_TAKES_HOURS if whole_job else 1) and longest - shortest < widest
    return float(np.floor(2 * shortest) / 2) if ahead or longest < -0.5 else 0.0


def _some(values: np.ndarray) -> np.ndarray:
    return values[:: len(values) // _MOST_JUDGED + 1]


def _name(columns: JobColumns, stage: str) -> str:
    return quoted(columns.stages[stage].names[-1]) if stage in columns.stages else "another table's column"
