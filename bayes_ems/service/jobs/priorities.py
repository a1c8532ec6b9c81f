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
            f"{MOST_PRIORITIES - 1}. Name another column with --priority, or use --priority none."
        )
    if not present:
        if given is not None:
            raise InputError("--priority-order needs priorities. Name their column with --priority.")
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
                f"--priority-order has {quoted(label)}{' twice' if label in numbers else ''}. List each of "
                f"these once, the most urgent first: {listed(sorted(numbers), 20)}."
            )
    return [numbers[label] for label in labels]


def _by_evidence(jobs: JobRecords, present: list[int]) -> tuple[list[int], str]:
    """Numbered priorities run up or down as the speed of response does. Others are sorted by that speed."""
    names = jobs.names["priority"]
    digits = {number: re.findall(r"\d+", names[number]) for number in present}
    numbered = [number for number in present if digits[number]]
    numbered.sort(key=lambda number: (int(digits[number][0]), names[number]))
    if len(present) == 1:
        return present, "there is only one"

    stage, verb = (
        (jobs.on_scene, "arrived") if np.isfinite(jobs.on_scene).any() else (jobs.dispatched, "left")
    )
    step = slice(None, None, len(jobs) // _MOST_SAMPLED + 1)
    called_out = ~(jobs.on_scene[step] <= jobs.dispatched[step])  # A crew on standby is there at once.
    waits = pd.DataFrame({"priority": jobs.priority[step], "minutes": stage[step] / 60})[called_out].dropna()
    medians = waits.groupby("priority")["minutes"].median().reindex(present)
    rare = waits["priority"].value_counts().reindex(present, fill_value=0) < _FEWEST_CALLS
    by_speed = sorted(present, key=lambda number: (rare[number], np.nan_to_num(medians[number], nan=np.inf)))
    change = "--priority-order changes that"
    if len(numbered) > 1:
        places = waits["priority"].map({number: place for place, number in enumerate(numbered)}).dropna()
        ranks = waits["minutes"][places.index].rank()
        varied = places.nunique() > 1 and ranks.nunique() > 1
        score = places.corr(ranks) * np.sqrt(len(places)) if varied else 0
        order = numbered[:: -1 if score < -_CLEAR_SCORE else 1] + [at for at in by_speed if not digits[at]]
        if abs(score) <= _CLEAR_SCORE:
            return order, f"a guess that low numbers are urgent, since the times do not tell; {change}"
    elif medians.nunique() < 2:
        return by_speed, f"a guess, since the times do not tell; {change}"
    else:
        order = by_speed
    first, *_, last = [at for at in order if not rare[at]] if (~rare).sum() > 1 else order
    return order, (
        f"since half the units for {names[first]} {verb} within {medians[first]:.1f} minutes of the "
        f"call, against {medians[last]:.1f} for {names[last]}; {change}"
    )
