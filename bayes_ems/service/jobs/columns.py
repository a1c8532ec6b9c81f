"""Which columns hold a job's stages, its unit and its priority."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from bayes_ems.calls.columns import ColumnRoles
from bayes_ems.errors import InputError
from bayes_ems.findings import setting
from bayes_ems.service.jobs import clues, determinants, labels, ordering
from bayes_ems.service.jobs.candidates import Candidate, candidates_of
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.jobs.ordering import Assignment, Option, Timeline
from bayes_ems.service.jobs.sample import Sample
from bayes_ems.service.jobs.stages import RECEIVED, STAGES, DatedTime, Duration, StageColumn
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import TimeColumns
from bayes_ems.wording import listed, quoted

_NONE = "none"
_MOST_OPTIONS = 6
_LOG_NEEDS_ID = "If each row is a change of status, export the call's number too, and name it with `id=`. "


@dataclass(frozen=True)
class JobColumns:
    """
    Attributes:
        labels: The columns of any of `unit`, `station`, `kind` (of unit), `priority` and `zone`.
        unnamed: The stages that were told by their times alone.
        coded: Whether the priorities are the letters of MPDS determinants.
    """

    call: ColumnRoles
    stages: dict[str, StageColumn]
    labels: dict[str, str]
    candidates: tuple[Candidate, ...]
    unnamed: tuple[str, ...]
    coded: bool

    @property
    def names(self) -> list[str]:
        of_stages = [name for stage in self.stages.values() for name in stage.names]
        return [*self.call.names, *of_stages, *self.labels.values()]

    def as_named(self) -> dict[str, str]:
        stages = {stage: ",".join(column.names) for stage, column in self.stages.items()}
        return stages | {role: self.labels[role] for role in ("unit", "priority") if role in self.labels}

    def describe(self) -> str:
        found = {
            stage: column.describe() + ", by its times alone" * (stage in self.unnamed)
            for stage, column in self.stages.items()
        }
        found |= {role: quoted(self.labels[role]) for role in ("unit", "priority") if role in self.labels}
        if self.coded:
            found["priority"] += " (MPDS determinants, by their letter)"
        parts = [f"{role.replace('_', ' ')} from {column}" for role, column in found.items()]
        if lacking := [setting(role) for role in (*STAGES, "unit", "priority") if role not in found]:
            parts.append(f"no column for {', '.join(lacking)}")
        return "; ".join(parts)


def choose(sample: Sample, named: JobColumnNames) -> JobColumns:
    """Take the columns that were named, and find the rest from their values and names."""
    table, ranking = sample.table, _readings(sample, named)
    stages = ranking[0].columns
    minutes = sample.minutes(stages)
    free = [name for name in sample.free if all(name not in column.names for column in stages.values())]
    priority = labels.priority(table) if named.priority is None else _given(table, named.priority, "priority")
    free = [name for name in free if name != priority]
    if named.unit is None:
        unit = labels.unit_by_name(table) or labels.unit_by_jobs(sample, free, minutes)
    else:
        unit = _given(table, named.unit, "unit")
    kind = labels.kind(sample, [name for name in free if name not in (unit, sample.call.zone)], minutes, unit)
    found = {"unit": unit, "kind": kind, "priority": priority, "zone": sample.call.zone}
    found["station"] = None if unit else labels.station(table, free)
    ordered_by_code = determinants.fill(pa.array(named.priorities, pa.string()))
    return JobColumns(
        sample.call,
        stages,
        {role: name for role, name in found.items() if name},
        candidates_of(ranking, sample, unit),
        unnamed=tuple(stage for stage, one in ranking[0].options.items() if not (one.clue or one.given)),
        coded=bool(priority and determinants.fill(table.sample[priority]) and not ordered_by_code),
    )


def _readings(sample: Sample, named: JobColumnNames) -> list[Assignment]:
    """The ways to read the stages, the best first."""
    table = sample.table
    forms = {name: sample.form_of([name], "available", RECEIVED) for name in sample.timelike}
    times = {name: form for name, form in forms.items() if form and not isinstance(form, Duration)}
    call = {RECEIVED: 0 * sample.minutes({})[RECEIVED]}
    timeline = Timeline(call | {name: _minutes(sample, form) for name, form in times.items()})

    options: dict[str, list[Option]] = {}
    for stage in STAGES:
        # Where dispatch is itself so long after the call, the later stages are too.
        starts = options.get("dispatched")
        origin = "dispatched" if starts and not isinstance(starts[0].column, Duration) else RECEIVED
        if (given := getattr(named, stage)) is None:
            options[stage] = _found(sample, stage, origin, times, timeline)
        else:
            column = _named_stage(sample, stage, str(given), origin)
            options[stage] = [Option(column, 0.0, given=True)] if column else []
        timeline.minutes |= {one.name: _minutes(sample, one.column) for one in options[stage]}

    if not (ranking := ordering.ranked(options, timeline)):
        as_log = "" if sample.call.id or timeline.steps else _LOG_NEEDS_ID
        raise InputError(
            f"{table.name}: no column clearly says when a unit was free again. Name it with "
            f"`available='COLUMN'`, and the job's start with `dispatched='COLUMN'`. {as_log}"
            + table.describe()
        )
    if not (complete := [reading for reading in ranking if not _rootless(reading)]):
        column = _rootless(ranking[0])[0]
        raise InputError(
            f"{table.name}: {column.describe()} needs {setting(column.origin)} too. Name that column."
        )
    return complete


def _found(
    sample: Sample, stage: str, origin: str, times: Mapping[str, StageColumn], timeline: Timeline
) -> list[Option]:
    """The likeliest columns for a stage. A time that is named for it is taken before any duration."""
    found = []
    for name, column in times.items():
        clue = clues.for_time(name, stage)
        if name in sample.call.time.names:
            # An alert or a notice may be the call's own, so only a sure name makes it the dispatch too.
            clue = None if stage != "dispatched" or not clue else clue if clue >= clues.SURE else 1.0
        if clue is not None and (clue or name in timeline.steps):
            found.append(Option(column, clue))

    def merit(option: Option) -> tuple[float, float]:
        return -option.clue, abs(np.log1p(abs(timeline.gap(RECEIVED, option.name))) - np.log1p(STAGES[stage]))

    found = sorted(found, key=merit)[:_MOST_OPTIONS]
    if any(option.clue for option in found):
        return found
    points = {name: clue for name in sample.free if (clue := clues.for_duration(name, stage)) is not None}
    forms = {
        name: sample.form_of([name], stage, origin) for name in sorted(points, key=lambda name: -points[name])
    }
    durations = [Option(form, points[name]) for name, form in forms.items() if isinstance(form, Duration)]
    return durations[:_MOST_OPTIONS] + found


def _minutes(sample: Sample, column: StageColumn) -> np.ndarray:
    """After the call, or for a duration its own length."""
    alone = replace(column, origin=RECEIVED) if isinstance(column, Duration) else column
    return sample.minutes({"dispatched": alone})["dispatched"]


def _rootless(reading: Assignment) -> list[Duration]:
    """The durations that run from a stage that has no column."""
    known = (RECEIVED, "dispatched", *reading.options)
    return [one for one in reading.columns.values() if isinstance(one, Duration) and one.origin not in known]


def _named_stage(sample: Sample, stage: str, given: str, origin: str) -> StageColumn | None:
    """From COLUMN, from DATE,TIME, or from STAGE+COLUMN for a duration since an earlier stage."""
    table, role, firm, parts = sample.table, setting(stage), False, [given]
    if table.find(given) is None:
        if given.lower() == _NONE:
            return None
        start, plus, rest = given.partition("+")
        if firm := bool(plus):
            origin, earlier = column_names.key(start), [RECEIVED, *STAGES][: list(STAGES).index(stage) + 1]
            if origin not in earlier:
                raise InputError(
                    f"{role} is {quoted(given)}. Before the + goes the earlier stage that the duration runs "
                    f"from: {' or '.join(name.replace('_', '-') for name in earlier)}."
                )
        parts = [rest] if firm else given.split(",")
    names = [table.column(part, role) for part in parts]
    if column := sample.form_of(names, stage, origin, firm=firm):
        return column
    text = cells.as_text(table.sample[names[-1]])
    held = [quoted(cell) for cell in text.to_pylist() if cell][:3]
    if not held and stage in ("on_scene", "at_hospital"):  # Later rows may have them.
        return DatedTime(TimeColumns.of(names, table.sample))
    raise InputError(
        f"{table.name}: {quoted(names[-1])} has {listed(held) or 'nothing'} in its first rows, where {role} "
        "needs times that follow the call's, or durations. Name another column."
    )


def _given(table: Table, name: str, role: str) -> str | None:
    return None if str(name).lower() == _NONE and not table.find(name) else table.column(name, setting(role))
