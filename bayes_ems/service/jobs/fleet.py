"""Whether an export's units are one fleet, and which of them are the ambulances if not."""

import re

import numpy as np
import pandas as pd

from bayes_ems.findings import Finding, setting
from bayes_ems.service.jobs.labels import AMBULANCE, FIRE, POLICE, are_brief
from bayes_ems.service.jobs.records import JobRecords
from bayes_ems.service.jobs.rows import NO_LABEL
from bayes_ems.tables import cells
from bayes_ems.wording import listed, quoted

_OTHER = (
    r"engine|truck|allocation|chief|pump|tanker|supervisor|captain|squad|\bcar\b|\brrv\b|heli|non.?transport"
)
_FEWEST_JOBS = 20
_SLIGHT_SHARE = {"kind": 0.02, "unit": 0.15}
_UNLIKE_LENGTHS = 1.5
_MOST_RULES = 12


def mixture_caution(jobs: JobRecords, columns: dict[str, str]) -> str | None:
    """Kinds are judged by whether they take patients to hospital, or else by their names or jobs."""
    role = "kind" if "kind" in columns else "unit"
    if role not in columns or len(jobs.names[role]) < 2:
        return None
    kinds = _kinds(jobs, role)
    fleet = _fleet(kinds, by_name=role == "kind") if len(kinds) else np.ones(0, bool)
    wanted, others, every = kinds[fleet], kinds[~fleet], kinds["jobs"].sum()
    if fleet.all() or not fleet.any() or others["jobs"].sum() <= _SLIGHT_SHARE[role] * every:
        return None
    column, names = columns[role], list(wanted.index)
    rules = _rules(column, names, list(others.index))
    remedy = (
        f"use {setting('where', rules)}"
        if len(rules) <= _MOST_RULES
        else f"export only their rows, or keep each with {setting('where', rules[0])} and so on"
    )
    minutes, of_all = _mean_minutes(wanted), float(np.nanmean(jobs.minutes))
    return Finding(
        "mixed_units",
        f"The export mixes kinds of unit, so these figures describe no one fleet: "
        f"{others['jobs'].sum() / every:.0%} of the jobs are by {listed(list(others.index), 3)} in "
        f"{quoted(column)}. Without them a job takes {minutes:.1f} minutes, and not {of_all:.1f}. To plan "
        f"for {listed(names, 3, ' and ' if len(names) == 2 else ', ')} alone, {remedy}",
        "grave",
        minutes=of_all,
        other_minutes=minutes,
    )


def _rules(column: str, wanted: list[str], others: list[str]) -> list[str]:
    """The filter that keeps those wanted: by name, by the letters that names start with, or by exclusion."""
    ways = [[f"{column}={name}" for name in wanted]]
    for sign, own, rest in (("=", wanted, others), ("!=", others, wanted)):
        starts = tuple(dict.fromkeys(map(_letters, own)))
        if not any(name.upper().startswith(starts) for name in rest):
            ways.append([f"{column}{sign}{start}*" for start in starts])
    ways.append([f"{column}!={name}" for name in others])
    return next((rules for rules in ways if len(rules) <= _MOST_RULES), ways[0])


def _letters(unit: str) -> str:
    return re.split(r"[\W\d_]", unit.upper())[0]


def _mean_minutes(kinds: pd.DataFrame) -> float:
    return float(np.average(kinds["minutes"], weights=kinds["jobs"]))


def _kinds(jobs: JobRecords, role: str) -> pd.DataFrame:
    """Each kind's measured `jobs`, their share `transported` and their mean `minutes`, most jobs first."""
    names, measured = jobs.names[role], np.isfinite(jobs.available)
    codes = getattr(jobs, role)[measured] - NO_LABEL

    def total(weights: np.ndarray | None) -> np.ndarray:
        return np.bincount(codes, weights, len(names) + 1)[1:]

    kinds = pd.DataFrame({"jobs": total(None)}, names)
    kinds["transported"] = total(jobs.transported[measured]) / kinds["jobs"]
    kinds["minutes"] = total(jobs.minutes[measured]) / kinds["jobs"]
    return kinds[kinds["jobs"] > 0].sort_values("jobs", ascending=False, kind="stable")


def _fleet(kinds: pd.DataFrame, by_name: bool) -> np.ndarray:
    """A rare kind is an ambulance only if it is called one. A rare unit has the benefit of the doubt."""
    common = kinds["jobs"] >= min(_FEWEST_JOBS, kinds["jobs"].max())
    words = kinds.index.map(cells.fold)
    ambulance = words.str.contains(AMBULANCE)
    other = words.str.contains(_OTHER) | (words.str.contains(f"{POLICE}|{FIRE}") & ~ambulance)
    if (most := kinds["transported"][common].max()) > 0:
        like = kinds["transported"] >= most / np.where(ambulance & ~other & by_name, 5, 2)
        return np.where(common, like, ambulance & ~other if by_name else True)
    if not by_name:
        series = kinds.groupby(kinds.index.map(_letters))
        minutes = series.apply(_mean_minutes)[series["jobs"].sum() >= _FEWEST_JOBS]
        return ~kinds.index.map(_letters).isin(minutes.index[are_brief(minutes)])
    longest = kinds["minutes"][common & ~other].max()
    return ~other & (ambulance | (common & (kinds["minutes"] * _UNLIKE_LENGTHS >= longest)).to_numpy())
