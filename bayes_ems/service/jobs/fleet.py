"""Whether an export's units are one fleet, and which of them are the ambulances if not."""

import numpy as np
import pandas as pd

from bayes_ems.findings import Finding, setting
from bayes_ems.service.jobs.records import JobRecords
from bayes_ems.service.jobs.rows import NO_LABEL
from bayes_ems.wording import listed, quoted

_AMBULANCE = r"ambul|\bamb\b|medic|\b[ab]ls\b|\bdca\b|\brtw\b|transport"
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
    fleet = _fleet(kinds, by_name=role == "kind")
    others = kinds[~fleet]
    if fleet.all() or not fleet.any() or others["jobs"].sum() <= _SLIGHT_SHARE[role] * len(jobs):
        return None
    column, wanted = columns[role], kinds.index[fleet]
    rules = [f"{column}={name}" for name in wanted]
    if len(others) < len(wanted) > _MOST_RULES:
        rules = [f"{column}!={name}" for name in others.index]
    remedy = (
        f"use {setting('where', rules)}"
        if len(rules) <= _MOST_RULES
        else f"export only their rows, or keep each with {setting('where', rules[0])} and so on"
    )
    return Finding(
        "mixed_units",
        f"The export mixes kinds of unit, so these figures describe no one fleet: "
        f"{others['jobs'].sum() / len(jobs):.0%} of the jobs are by {listed(list(others.index), 3)} in "
        f"{quoted(column)}. To plan for {listed(list(wanted), 3, ' and ' if len(wanted) == 2 else ', ')} "
        f"alone, {remedy}",
        "grave",
    )


def _kinds(jobs: JobRecords, role: str) -> pd.DataFrame:
    """Each kind's `jobs`, their share `transported` and their mean `minutes`, most jobs first."""
    names, minutes = jobs.names[role], jobs.minutes
    codes = getattr(jobs, role) - NO_LABEL

    def total(weights: np.ndarray | None) -> np.ndarray:
        return np.bincount(codes, weights, len(names) + 1)[1:]

    kinds = pd.DataFrame({"jobs": total(None)}, names)
    kinds["transported"] = total(jobs.transported) / kinds["jobs"]
    kinds["minutes"] = total(np.nan_to_num(minutes)) / np.maximum(total(np.isfinite(minutes)), 1)
    return kinds[kinds["jobs"] > 0].sort_values("jobs", ascending=False, kind="stable")


def _fleet(kinds: pd.DataFrame, by_name: bool) -> np.ndarray:
    """A rare kind is an ambulance only if it is called one. A rare unit has the benefit of the doubt."""
    common = kinds["jobs"] >= min(_FEWEST_JOBS, kinds["jobs"].max())
    ambulance, other = (kinds.index.str.contains(pattern, case=False) for pattern in (_AMBULANCE, _OTHER))
    if (most := kinds["transported"][common].max()) > 0:
        like = kinds["transported"] >= most / np.where(ambulance & ~other & by_name, 5, 2)
        return np.where(common, like, ambulance & ~other if by_name else True)
    if not by_name:
        return np.ones(len(kinds), bool)
    longest = kinds["minutes"][common & ~other].max()
    return ~other & (ambulance | (common & (kinds["minutes"] * _UNLIKE_LENGTHS >= longest)).to_numpy())
