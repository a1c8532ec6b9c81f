"""Which columns hold a job's stages, its unit and its priority."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_ems.calls.columns import ColumnRoles
from bayes_ems.errors import InputError
from bayes_ems.findings import alternatives, setting
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.jobs.stages import (
    RECEIVED,
    STAGES,
    DatedTime,
    Duration,
    StageColumn,
    named_unit,
    reading_of,
)
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.column_names import word_set
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import TimeColumns
from bayes_ems.tables.time_text import NO_TIME
from bayes_ems.wording import listed, quoted


class _Clues(NamedTuple):
    """Patterns for a name with no gaps between its words: of times, the surest first, and of durations."""

    times: tuple[str, ...]
    durations: str
    never: str


_CLUES = {
    "dispatched": _Clues(
        ("dispatch|despatch|despach|alarmier", "assign|allocat|asign", "notif|alert|paged|mobili[sz]"),
        "todispatch|toassign|dispatch(delay|response)",
        "center|centre|queue",
    ),
    "on_scene": _Clues(
        ("scene|onsite", "arriv"),
        "toscene|toarriv|travel",
        "hosp|dest|depart|left|leav|clear|patient|call|station|quarters",
    ),
    "at_hospital": _Clues(
        ("hosp|destination|facility",), "tohosp|handover", "depart|left|leav|clear|route|transport|notif"
    ),
    "available": _Clues(
        (
            "avail|(in|to)service|disponib",
            "clear|free|releas",
            "clos|complet|finish|cierre|^(job|mission)?end",
        ),
        "job|task|busy|commit|mission|toclear|toavail|toclos",
        "scene|unavail",
    ),
}
_UNIT = word_set("unit vehicle ambulance apparatus resource callsign sign unitid")
_UNIT_EXTRAS = column_names.SERIAL | word_set("call radio primary first name code responding assigned ems")
_KIND = word_set("type kind class category description")
_PRIORITY = word_set("priority severity acuity triage urgency prioridad priorite prioritat")
_ARRIVAL = word_set("arrive arrived arrival at")
_FEW_LABELS = 20
_NONE = "none"


@dataclass(frozen=True)
class JobColumns:
    """`labels` has the columns of any of `unit`, `kind` (of unit), `priority` and `zone`."""

    call: ColumnRoles
    stages: dict[str, StageColumn]
    labels: dict[str, str]

    @property
    def names(self) -> list[str]:
        of_stages = [name for stage in self.stages.values() for name in stage.names]
        return [*self.call.names, *of_stages, *self.labels.values()]

    def as_named(self) -> dict[str, str]:
        stages = {stage: ",".join(column.names) for stage, column in self.stages.items()}
        return stages | {role: self.labels[role] for role in ("unit", "priority") if role in self.labels}

    def describe(self) -> str:
        found = {stage: column.describe() for stage, column in self.stages.items()}
        found |= {role: quoted(self.labels[role]) for role in ("unit", "priority") if role in self.labels}
        parts = [f"{role.replace('_', ' ')} from {column}" for role, column in found.items()]
        if lacking := [setting(role) for role in (*STAGES, "unit", "priority") if role not in found]:
            parts.append(f"no column for {', '.join(lacking)}")
        return "; ".join(parts)


def choose(table: Table, call: ColumnRoles, named: JobColumnNames) -> JobColumns:
    """Take the columns that were named, and find the rest from their names and values."""
    if call.count:
        raise InputError(
            f"{table.name} is a table of counts, with no times of jobs. Give an export with a row for each "
            "call or each unit sent."
        )
    second = call.time.read(table.sample).second
    call_clock = np.where(second == NO_TIME, np.nan, second)
    stages: dict[str, StageColumn] = {}
    for stage in STAGES:
        # Where dispatch is itself so long after the call, the later stages are too.
        from_dispatch = "dispatched" in stages and not isinstance(stages["dispatched"], Duration)
        origin = "dispatched" if from_dispatch else RECEIVED
        if (given := getattr(named, stage)) is None:
            column = _found_stage(table, stage, call, call_clock, origin)
        else:
            column = _named_stage(table, stage, str(given), call_clock, origin)
        if column:
            stages[stage] = column
    _check_stages(table, stages)
    labels = {
        "unit": _label(table, named.unit, "`unit=`", _unit(table)),
        "kind": _kind(table),
        "priority": _label(table, named.priority, "`priority=`", _priority(table)),
        "zone": call.zone,
    }
    return JobColumns(call, stages, {role: name for role, name in labels.items() if name})


def _check_stages(table: Table, stages: dict[str, StageColumn]) -> None:
    if "available" not in stages:
        raise InputError(
            f"{table.name}: no column clearly says when a unit was free again. Name it with "
            f"`available='COLUMN'`, and the job's start with `dispatched='COLUMN'`. {table.describe()}"
        )
    for column in stages.values():
        if isinstance(column, Duration) and column.origin not in (RECEIVED, "dispatched", *stages):
            raise InputError(
                f"{table.name}: {column.describe()} needs {setting(column.origin)} too. Name that column."
            )


def _named_stage(
    table: Table, stage: str, given: str, call_clock: np.ndarray, origin: str
) -> StageColumn | None:
    """From COLUMN, from DATE,TIME, or from STAGE+COLUMN for a duration since an earlier stage."""
    role, firm, parts = setting(stage), False, [given]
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
    if column := reading_of(table, names, stage, call_clock, origin, firm=firm):
        return column
    text = cells.as_text(table.sample[names[-1]])
    held = [quoted(cell) for cell in text.to_pylist() if cell][:3]
    if not held and stage in ("on_scene", "at_hospital"):  # Later rows may have them.
        return DatedTime(TimeColumns.of(names, table.sample))
    raise InputError(
        f"{table.name}: {quoted(names[-1])} has {listed(held) or 'nothing'} in its first rows, where {role} "
        "needs times that follow the call's, or durations. Name another column."
    )


def _found_stage(
    table: Table, stage: str, call: ColumnRoles, call_clock: np.ndarray, origin: str
) -> StageColumn | None:
    clues = _CLUES[stage]
    taken = {call.id, *(call.time.names if stage != "dispatched" else ())}
    joined = {name: column_names.key(name).replace("_", "") for name in table.sample if name not in taken}
    for pattern, timed in [*((pattern, True) for pattern in clues.times), (clues.durations, False)]:
        names = [
            name
            for name, text in joined.items()
            if re.search(pattern, text) and not re.search(clues.never, text) and _may_be(name, timed)
        ]
        columns = [reading_of(table, [name], stage, call_clock, origin) for name in names]
        if found := [column for column in columns if column and isinstance(column, Duration) != timed]:
            return _clear_choice(table, stage, found)
    return None


def _may_be(name: str, timed: bool) -> bool:
    """A time called ToHospital is the start of the journey, and a duration must be named as one."""
    words = column_names.words(name)
    if timed:
        journey = re.search("to(hosp|dest|facility|scene)", column_names.key(name).replace("_", ""))
        return not (named_unit(name) or "duration" in words or (journey and not words & _ARRIVAL))
    return bool(named_unit(name) or words & {"duration", "length"})


def _clear_choice(table: Table, stage: str, found: list[StageColumn]) -> StageColumn | None:
    for preferred in ({"unit"}, _ARRIVAL):
        found = [column for column in found if preferred & column_names.words(column.names[0])] or found
    found = [column for column in found if not column_names.is_utc(column.names[0])] or found
    if len(found) == 1:
        return found[0]
    if stage in ("dispatched", "available"):
        raise InputError(
            f"{table.name}: more than one column could say when a unit was {stage}. Choose with "
            f"{alternatives(stage, [column.names[0] for column in found])}."
        )
    return None


def _label(table: Table, given: str | None, role: str, found: str | None) -> str | None:
    if given is None:
        return found
    return None if str(given).lower() == _NONE and not table.find(given) else table.column(given, role)


def _distinct(table: Table, name: str) -> list[str]:
    return [label for label in cells.labels(table.sample[name])[1] if label]


def _of_units(table: Table, extras: frozenset[str]) -> list[str]:
    words = {name: column_names.words(name) for name in table.sample}
    return [name for name, own in words.items() if own & _UNIT and own <= _UNIT | extras]


def _unit(table: Table) -> str | None:
    """A column with a new value in nearly every row numbers the rows, and not the vehicles."""
    counts = {name: len(_distinct(table, name)) for name in _of_units(table, _UNIT_EXTRAS)}
    vehicles = [name for name, count in counts.items() if 0 < count <= max(len(table.sample[name]) / 2, 100)]
    return max(vehicles, key=counts.__getitem__, default=None)


def _kind(table: Table) -> str | None:
    names = [name for name in _of_units(table, _UNIT_EXTRAS | _KIND) if column_names.words(name) & _KIND]
    return next((name for name in names if _distinct(table, name)), None)


def _priority(table: Table) -> str | None:
    """The final priority, where there are several. A category is one only if it is numbered."""

    def fits(name: str) -> bool:
        words = column_names.words(name)
        if not words & (_PRIORITY | {"category"}) or words & _UNIT:
            return False
        labels = _distinct(table, name)
        numbered = all(re.search(r"\d", label) for label in labels)
        return 0 < len(labels) <= _FEW_LABELS and bool(words & _PRIORITY or numbered)

    def merit(name: str) -> tuple[bool, bool, int]:
        words = column_names.words(name)
        return bool(words & _PRIORITY), "final" in words, -len(words)

    return max(filter(fits, table.sample), key=merit, default=None)
