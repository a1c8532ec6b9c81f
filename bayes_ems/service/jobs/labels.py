"""Which columns hold a job's unit, its kind or service, and its priority."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_ems.service.jobs import determinants
from bayes_ems.service.jobs.sample import Sample
from bayes_ems.service.jobs.stages import RECEIVED
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.column_names import word_set
from bayes_ems.tables.table import Table

AMBULANCE = r"ambul|\bamb\b|medic|\b[ab]ls\b|\bdca\b|\brtw\b|transport|\bems\b|rettungsd|\bsamu\b|sanit"
POLICE = r"poli[cszt]|\blaw\b|\bpd\b|sheriff"
FIRE = r"\bfire\b|\bfd\b|feuer|bombe[ir]|pompi|\bbrand"
_UNIT = word_set("unit vehicle ambulance apparatus resource callsign sign unitid squad")
_UNIT_EXTRAS = column_names.SERIAL | word_set(
    "call radio primary first name code responding assigned ems rescue"
)
_STATION = word_set("station base depot wache caserne kazerne")
_KIND = word_set("type kind class category description")
_SERVICE = r"agenc|discipline|department|organi[sz]|dienst|^servi[cz]"
_PRIORITY = r"prio(?!r$)|severity|acuity|triage|urgency|dringlich"
_FEW_LABELS, _FEW_SERVICES, _MOST_STATIONS = 20, 8, 300
_FEWEST_OVERLAPS, _SHARE_OF_CHANCE = 15, 0.25
_SIZEABLE, _LOYAL = 0.1, 0.98
_AMBULANCE_MINUTES = 60


def unit_by_name(table: Table) -> str | None:
    """A column with a new value in nearly every row numbers the rows, and not the vehicles."""
    counts = {name: len(_distinct(table, name)) for name in _of_units(table, _UNIT_EXTRAS)}
    vehicles = [name for name, count in counts.items() if 0 < count <= max(len(table.sample[name]) / 2, 100)]
    return max(vehicles, key=counts.__getitem__, default=None)


def station(table: Table, names: list[str]) -> str | None:
    """A column whose name says no more than that, unlike `Back At Station`."""
    named = (
        name
        for name in names
        if (words := column_names.words(name)) & _STATION and words <= _STATION | _UNIT_EXTRAS
    )
    return next((name for name in named if 1 < len(_distinct(table, name)) <= _MOST_STATIONS), None)


def unit_by_jobs(sample: Sample, names: list[str], minutes: Mapping[str, np.ndarray]) -> str | None:
    """The column whose values are seldom on two jobs at once, as chance would often have them."""
    shares = {}
    for name in names:
        labels = sample.labels(name)
        shuffled, rows = labels.copy(), (labels != "") & np.isfinite(minutes["available"])
        shuffled[rows] = np.random.default_rng(0).permutation(labels[rows])
        chance = overlaps(shuffled, minutes)
        if len(set(labels) - {""}) > 2 and chance >= _FEWEST_OVERLAPS:
            shares[name] = overlaps(labels, minutes) / chance
    best = min(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] < _SHARE_OF_CHANCE else None


def overlaps(units: np.ndarray, minutes: Mapping[str, np.ndarray]) -> int:
    """How many jobs are still open when the same unit is next sent."""
    start = minutes[RECEIVED] + np.nan_to_num(minutes["dispatched"])
    end = minutes[RECEIVED] + minutes["available"]
    rows = (end > start) & (units != "")
    codes, start, end = pd.factorize(units[rows])[0], start[rows], end[rows]
    order = np.lexsort((start, codes))
    return int(((np.diff(codes[order]) == 0) & (start[order[1:]] < end[order[:-1]] - 1)).sum())


def kind(sample: Sample, names: list[str], minutes: Mapping[str, np.ndarray], unit: str | None) -> str | None:
    """The kind of unit, or else a column that parts the ambulances' rows from those of other services."""
    table = sample.table
    kinds = [name for name in _of_units(table, _UNIT_EXTRAS | _KIND) if column_names.words(name) & _KIND]
    named = next((name for name in kinds if _distinct(table, name)), None)
    if named and len(set(sample.labels(named))) > 1:
        return named
    jobs = pd.DataFrame({"minutes": minutes["available"] - np.nan_to_num(minutes["dispatched"])})
    jobs["unit"] = sample.labels(unit) if unit else ""
    services = (name for name in names if _parts_services(name, jobs.assign(label=sample.labels(name))))
    return next(services, named)


def are_brief(minutes: pd.Series) -> pd.Series:
    """Which groups have jobs far too short to be of one fleet with the others."""
    return 2 * minutes < min(minutes.max(), _AMBULANCE_MINUTES)


def priority(table: Table) -> str | None:
    """The final priority, where there are several. A category is one only if it is numbered."""

    def is_named(name: str) -> bool:
        return any(re.match(_PRIORITY, word) for word in column_names.words(name))

    def fits(name: str) -> bool:
        words = column_names.words(name)
        if not (is_named(name) or "category" in words) or words & _UNIT:
            return False
        labels = _distinct(table, name)
        numbered = all(re.search(r"\d", label) for label in labels)
        return 0 < len(labels) <= _FEW_LABELS and (is_named(name) or numbered)

    def merit(name: str) -> tuple[bool, bool, int]:
        return is_named(name), "final" in column_names.words(name), -len(column_names.words(name))

    coded = [
        name for name, column in table.sample.items() if determinants.fill(column, alone=not is_named(name))
    ]
    return max(list(filter(fits, table.sample)) or coded, key=merit, default=None)


def _parts_services(name: str, jobs: pd.DataFrame) -> bool:
    """Outcomes and kinds of call part the rows too, but one unit serves them all."""
    jobs = jobs[(jobs["label"] != "") & (jobs["minutes"] >= 0)]
    if not 1 < jobs["label"].nunique() <= _FEW_SERVICES:
        return False
    of_units = jobs[jobs["unit"] != ""].value_counts(["unit", "label"])
    if of_units.groupby(level="unit").max().sum() < _LOYAL * of_units.sum():
        return False
    groups = jobs.groupby("label")["minutes"].agg(["size", "mean"])
    groups = groups[groups["size"] >= _SIZEABLE * len(jobs)]
    words = groups.index.map(cells.fold)
    police, fire, ambulance = (words.str.contains(pattern) for pattern in (POLICE, FIRE, AMBULANCE))
    of_services = bool(re.search(_SERVICE, cells.fold(name)))
    if police.any() and (of_services or fire.any() or ambulance.any()):
        return True
    apart = of_services or len(of_units) > 0 or (fire.any() and ambulance.any())
    return bool(apart and are_brief(groups["mean"]).any())


def _distinct(table: Table, name: str) -> list[str]:
    return [label for label in cells.labels(table.sample[name])[1] if label]


def _of_units(table: Table, extras: frozenset[str]) -> list[str]:
    words = {name: column_names.words(name) for name in table.sample}
    return [name for name, own in words.items() if own & _UNIT and own <= _UNIT | extras]
