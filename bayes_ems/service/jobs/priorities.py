"""Which priority is the most urgent. In some places it is 1, and in others the highest number."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.service.jobs.records import JobRecords
from bayes_ems.service.jobs.rows import NO_LABEL
from bayes_ems.service.settings import MOST_PRIORITIES
from bayes_ems.tables import cells
from bayes_ems.wording import listed, quoted

NO_PRIORITY = "(none)"
_FEWEST_CALLS = 20
_MOST_SAMPLED = 500_000
_CLEAR_SCORE = 2  # Standard errors by which speed must follow the numbers.


def rank(jobs: JobRecords, given: str | Sequence[object] | None) -> tuple[list[int], str]:
    """The numbers of the priorities that occur, the most urgent first, and the reason in plain words."""
    names = jobs.names["priority"]
    present = np.flatnonzero(np.bincount(jobs.priority - NO_LABEL, minlength=len(names) + 1)[1:]).tolist()
    if len(present) >= MOST_PRIORITIES:
        raise InputError(
            f"The export has {len(present):,} priorities, such as {listed(names, 3)}, and the limit is "
            f"{MOST_PRIORITIES - 1}. Name another column with `priority=`, or use `priority='none'`."
        )
    if not present:
        if given is not None:
            raise InputError("`priority_order=` needs priorities. Name their column with `priority=`.")
        return [], ""
    order, reason = _by_evidence(jobs, present)
    if given is not None:
        first = _as_given(given, {cells.fold(names[number]): number for number in present})
        order, reason = first + [number for number in order if number not in first], "as given"
    return order, f"Priorities, most urgent first: {listed([names[at] for at in order], 12)} ({reason})"


def _as_given(given: str | Sequence[object], numbers: dict[str, int]) -> list[int]:
    labels = [cells.fold(str(label)) for label in (given.split(",") if isinstance(given, str) else given)]
    for label in labels:
        if label not in numbers or labels.count(label) > 1:
            raise InputError(
                f"`priority_order=` has {quoted(label)}{' twice' if label in numbers else ''}. List each of "
                f"these once, the most urgent first: {listed(sorted(numbers), 20)}."
            )
    return [numbers[label] for label in labels]


def _by_evidence(jobs: JobRecords, present: list[int]) -> tuple[list[int], str]:
    """Numbered priorities run up or down as the speed of response does. Others are placed by that speed."""
    if len(present) == 1:
        return present, "there is only one"
    names, (waits, verb) = jobs.names["priority"], _waits(jobs)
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
