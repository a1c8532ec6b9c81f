"""Which priority is the most urgent. In some places it is 1, and in others the highest number."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.service.jobs.determinants import LEVELS
from bayes_ems.service.jobs.records import JobRecords
from bayes_ems.service.jobs.rows import NO_LABEL
from bayes_ems.service.settings import MOST_PRIORITIES
from bayes_ems.tables import cells
from bayes_ems.wording import listed, quoted

NO_PRIORITY = "(none)"
_FEWEST_CALLS = 20
_MOST_SAMPLED = 500_000
_CLEAR_SCORE = 2  # Standard errors by which speed must follow the numbers.


def grouped(jobs: JobRecords, given: Sequence[str]) -> JobRecords:
    """The jobs with one priority for each entry such as 1+2. A member may be absent from the export."""
    names = list(jobs.names["priority"])
    numbers, merged = {cells.fold(name): number for number, name in enumerate(names)}, np.arange(len(names))
    for entry in given:
        members = [numbers[label] for label in map(cells.fold, entry.split("+")) if label in numbers]
        if "+" in entry and cells.fold(entry) not in numbers and members:
            if (merged[members] != members).any() or any("+" in names[member] for member in members):
                raise InputError(
                    f"`priority_order=` has part of {quoted(entry)} twice. Put each in one group."
                )
            merged[members], names[members[0]] = members[0], cells.clean(entry)
    priority = np.append(merged, NO_LABEL).astype(jobs.priority.dtype)[jobs.priority]
    return replace(jobs, priority=priority, names=jobs.names | {"priority": names})


def rank(jobs: JobRecords, given: Sequence[str], coded: bool) -> tuple[list[int], str]:
    """The numbers of the priorities that occur, the most urgent first, and the reason in plain words."""
    names = jobs.names["priority"]
    present = np.flatnonzero(np.bincount(jobs.priority - NO_LABEL, minlength=len(names) + 1)[1:]).tolist()
    if len(present) >= MOST_PRIORITIES:
        raise InputError(
            f"The export has {len(present):,} priorities, such as {listed(names, 3)}, and the limit is "
            f"{MOST_PRIORITIES - 1}. Name another column with `priority=`, or use `priority='none'`."
        )
    if not present:
        if given:
            raise InputError("`priority_order=` needs priorities. Name their column with `priority=`.")
        return [], ""
    order, reason = _by_evidence(jobs, present, coded)
    if given:
        first = _as_given(given, {cells.fold(names[number]): number for number in present})
        order, reason = first + [number for number in order if number not in first], "as given"
    return order, f"Priorities, most urgent first: {listed([names[at] for at in order], 12)} ({reason})"


def _as_given(given: Sequence[str], numbers: dict[str, int]) -> list[int]:
    labels = [cells.fold(label) for label in given]
    for label in labels:
        if label not in numbers or labels.count(label) > 1:
            raise InputError(
                f"`priority_order=` has {quoted(label)}{' twice' if label in numbers else ''}. List each of "
                f"these once, the most urgent first: {listed(sorted(numbers), 20)}."
            )
    return [numbers[label] for label in labels]


def _by_evidence(jobs: JobRecords, present: list[int], coded: bool) -> tuple[list[int], str]:
    """Numbered priorities run up or down as the speed of response does. Others are placed by that speed."""
    if len(present) == 1:
        return present, "there is only one"
    names, (waits, verb) = jobs.names["priority"], _waits(jobs)
    if order := _as_mpds({cells.fold(names[number]): number for number in present}, coded):
        return order, "as in MPDS; `priority_order=` changes that"
    by_priority = waits.groupby("priority")["minutes"]
    medians = by_priority.median()[by_priority.size() >= _FEWEST_CALLS].reindex(present)
    digits = {number: re.findall(r"\d+", names[number]) for number in present}
    numbered = sorted(filter(digits.get, present), key=lambda at: (int(digits[at][0]), names[at]))
    score = _trend(waits, numbered)
    numbered = numbered[:: -1 if score < -_CLEAR_SCORE else 1]

    named = [at for at in medians.sort_values(kind="stable").index if not digits[at]]
    sooner = [at for at in named if medians[at] < medians[numbered].min()]
    order = [*sooner, *numbered, *(at for at in named if at not in sooner)]
    timed, change = medians[order].dropna(), "`priority_order=` changes that"
    if timed.nunique() < 2 or (len(numbered) > 1 and abs(score) <= _CLEAR_SCORE):
        return order, f"a guess, since the times do not tell; {change}"
    return order, (
        f"since half the units for {names[timed.index[0]]} {verb} within {timed.iloc[0]:.1f} minutes of the "
        f"call, against {timed.iloc[-1]:.1f} for {names[timed.index[-1]]}; {change}"
    )


def _as_mpds(numbers: dict[str, int], coded: bool) -> list[int]:
    """Letters are those of MPDS only if they come from determinants. Echo and Delta are in any case."""
    levels = [letter.lower() for letter in LEVELS] if coded else list(LEVELS.values())
    return [numbers[level] for level in levels if level in numbers] if numbers.keys() <= set(levels) else []


def _waits(jobs: JobRecords) -> tuple[pd.DataFrame, str]:
    """Some jobs' `priority` and `minutes` to the scene, or failing that to dispatch, and the verb for it."""
    stage, verb = (
        (jobs.on_scene, "arrived") if np.isfinite(jobs.on_scene).any() else (jobs.dispatched, "left")
    )
    some = slice(None, None, len(jobs) // _MOST_SAMPLED + 1)
    waits = pd.DataFrame({"priority": jobs.priority[some], "minutes": stage[some] / 60})
    standby = jobs.on_scene[some] <= jobs.dispatched[some]  # Such a crew is there at once.
    return waits[~standby].dropna(), verb


def _trend(waits: pd.DataFrame, order: list[int]) -> float:
    """The standard errors by which waits lengthen along this order of priorities, by rank correlation."""
    places = waits["priority"].map({number: place for place, number in enumerate(order)}).dropna()
    ranks = waits["minutes"][places.index].rank()
    return places.corr(ranks) * np.sqrt(len(places)) if min(places.nunique(), ranks.nunique()) > 1 else 0.0
