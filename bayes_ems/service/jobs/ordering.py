"""Choosing a job's stages together, by the order of the columns' times, their gaps and their blanks.

Every way to give the stages their columns earns points. A name adds some, and times that contradict it take
them away again. A column whose name says nothing has to fit its place in every respect.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bayes_ems.service.jobs.stages import RECEIVED, STAGES, Duration, StageColumn

# The median minutes that services take from the stage before, and for the end from dispatch.
USUAL_GAPS = {"dispatched": (0, 6), "on_scene": (3, 20), "at_hospital": (10, 75), "available": (15, 240)}
OUT_OF_ORDER = 0.1
_USUAL, _UNUSUAL, CONTRADICTED, _UNFIT = 2.0, -1.0, -5.0, -math.inf
_HOSPITAL_OUT_OF_ORDER = 0.25  # Crews often log it late, when they clear.
_STEPS_TO_THE_SCENE = {1: 1.5, 2: 1.0}  # As a rule there is one, which is going en route.
_LONGEST_TURNOUT = 5
_WELL_FILLED, _FULLER = 0.8, 0.07
_TRANSPORTED, _LONGER_WITH_TRANSPORT = (0.15, 0.92), 1.2
_FEWEST_ROWS = 10


class Option(NamedTuple):
    """A column that may hold a stage, with the points for its name. One that was `given` needs none."""

    column: StageColumn
    clue: float
    given: bool = False

    @property
    def name(self) -> str:
        return ",".join(self.column.names)


class Evidence(NamedTuple):
    stage: str
    points: float
    text: str


class Assignment(NamedTuple):
    options: dict[str, Option]
    evidence: list[Evidence]

    @property
    def points(self) -> float:
        return sum(one.points for one in self.evidence)

    @property
    def columns(self) -> dict[str, StageColumn]:
        return {stage: option.column for stage, option in self.options.items()}


class Timeline:
    """Columns of times, each as minutes after the call in the rows of a sample. `RECEIVED` is the call."""

    def __init__(self, minutes: dict[str, np.ndarray]) -> None:
        self.minutes = minutes
        self.gap, self.early, self.filled = cache(self._gap), cache(self._early), cache(self._filled)
        self.steps = [name for name in minutes if name != RECEIVED and self._is_step(name)]

    def between(self, first: str, last: str | None = None) -> list[str]:
        """The steps that come after one column, and before any other."""
        later = [name for name in self.steps if self._follows(first, name)]
        return [name for name in later if last is None or self._follows(name, last)]

    def lengthens(self, step: str, start: str, end: str) -> bool:
        """Whether jobs that have a step are clearly longer than those without."""
        lengths, taken = self.minutes[end] - self.minutes[start], np.isfinite(self.minutes[step])
        return median(lengths[taken]) > _LONGER_WITH_TRANSPORT * median(lengths[~taken])

    def ends_cancelled(self, step: str, arrival: str) -> bool:
        """Whether a step is known in some rows that have no arrival, as the end of a job is."""
        unseen = np.isnan(self.minutes[arrival])
        return bool(np.isfinite(self.minutes[step][unseen]).sum() >= max(_FEWEST_ROWS, unseen.sum() / 10))

    def _gap(self, first: str, last: str) -> float:
        return median(self.minutes[last] - self.minutes[first])

    def _early(self, first: str, last: str) -> float:
        return share_early(self.minutes[last] - self.minutes[first])

    def _filled(self, name: str, among: str) -> float:
        rows = np.isfinite(self.minutes[among])
        return float(np.isfinite(self.minutes[name][rows]).sum() / max(rows.sum(), 1))

    def _follows(self, first: str, last: str) -> bool:
        return self.gap(first, last) > 0 and self.early(first, last) < _HOSPITAL_OUT_OF_ORDER

    def _is_step(self, name: str) -> bool:
        minutes = self.minutes[name]
        common = np.isfinite(minutes).sum() >= max(_FEWEST_ROWS, len(minutes) / 20)
        soon = self.gap(RECEIVED, name) <= USUAL_GAPS["available"][1]
        return bool(common and soon and share_early(minutes + 1) < OUT_OF_ORDER and (minutes > 0).any())


def median(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else math.nan


def share_early(gaps: np.ndarray) -> float:
    """The share of the known gaps that are negative. A few rows prove nothing."""
    return float((gaps < 0).sum() / max(np.isfinite(gaps).sum(), 3 * _FEWEST_ROWS))


def ranked(options: Mapping[str, Sequence[Option]], times: Timeline) -> list[Assignment]:
    """The ways to read the stages that have an end, the best first. Ties go to the longer job."""
    choices = [
        options[stage] if stage == "available" or any(one.given for one in options[stage])
        else [None, *options[stage]]
        for stage in STAGES
    ]  # fmt: skip
    found = []
    for picks in itertools.product(*choices):
        chosen = {stage: option for stage, option in zip(STAGES, picks, strict=True) if option}
        names = [option.name for option in chosen.values()]
        if all(option.given or names.count(option.name) == 1 for option in chosen.values()):
            evidence = (one for stage in chosen for one in _weigh(stage, chosen, times))
            if fitting := _unless_unfit(evidence):
                found.append(Assignment(chosen, fitting))

    def merit(assignment: Assignment) -> tuple[float, ...]:
        gaps = {stage: times.gap(RECEIVED, option.name) for stage, option in assignment.options.items()}
        return assignment.points, gaps.pop("available"), -math.fsum(gaps.values())

    return sorted(found, key=merit, reverse=True)


def _unless_unfit(evidence: Iterator[Evidence]) -> list[Evidence]:
    """Most assignments fail early, and are weighed no further."""
    found = []
    for one in evidence:
        if one.points == _UNFIT:
            return []
        found.append(one)
    return found


def _weigh(stage: str, chosen: Mapping[str, Option], times: Timeline) -> Iterator[Evidence]:
    option = chosen[stage]
    timed = {role: one.name for role, one in chosen.items() if not isinstance(one.column, Duration)}
    earlier = [timed[role] for role in list(STAGES)[: list(STAGES).index(stage)] if role in timed]
    previous = earlier[-1] if earlier and stage in timed else RECEIVED
    origin = timed.get("dispatched", RECEIVED) if stage == "available" and stage in timed else previous
    unvouched = not (option.clue or option.given)

    if option.clue:
        yield Evidence(stage, option.clue, "its name fits")
    gap, (least, most) = times.gap(origin, option.name), USUAL_GAPS[stage]
    if least <= gap <= most:
        yield Evidence(stage, _USUAL, f"a gap of {gap:.1f} minutes is usual")
    else:
        yield Evidence(stage, _UNFIT if unvouched else _UNUSUAL, f"a gap of {gap:.1f} minutes is unusual")
    if stage not in timed:
        return
    for name in earlier:
        at_hospital = timed.get("at_hospital") in (name, option.name)
        if (early := times.early(name, option.name)) >= (
            _HOSPITAL_OUT_OF_ORDER if at_hospital else OUT_OF_ORDER
        ):
            points = _UNFIT if unvouched else CONTRADICTED
            yield Evidence(stage, points, f"it comes before {name!r} in {early:.0%} of rows")
            break
    if unvouched:
        yield Evidence(stage, *_PLACES[stage](timed, times))


def _as_dispatch(timed: Mapping[str, str], times: Timeline) -> tuple[float, str]:
    name, later = timed["dispatched"], timed.get("on_scene") or timed.get("available", RECEIVED)
    if times.filled(name, later) < _WELL_FILLED:
        return _UNFIT, "jobs often lack it"
    steps = len(times.between(name, later)) if "on_scene" in timed else 0
    return _STEPS_TO_THE_SCENE.get(steps, 0.0), f"steps from it to the scene: {steps}"


def _as_arrival(timed: Mapping[str, str], times: Timeline) -> tuple[float, str]:
    name, start = timed["on_scene"], timed.get("dispatched", RECEIVED)
    if times.filled(name, start) < 0.5:
        return _UNFIT, "most jobs lack it"
    shortest_journey = USUAL_GAPS["on_scene"][0]
    steps = [start, *sorted(times.between(start, name), key=lambda step: times.gap(start, step)), name]
    journeys = [
        last for first, last in itertools.pairwise(steps) if times.gap(first, last) >= shortest_journey
    ]
    if journeys == [name]:
        return 1.5, "it ends the first gap that is long enough for a journey"
    surely_later = any(times.gap(start, step) >= _LONGEST_TURNOUT for step in journeys if step != name)
    return -1.5 * surely_later, "it does not end the first long gap"


def _as_hospital(timed: Mapping[str, str], times: Timeline) -> tuple[float, str]:
    if "on_scene" not in timed or "available" not in timed:
        return _UNFIT, "there is no arrival and end to put it between"
    name, scene = timed["at_hospital"], timed["on_scene"]
    share, (fewest, most) = times.filled(name, scene), _TRANSPORTED
    if not (fewest <= share <= most and times.lengthens(name, scene, timed["available"])):
        return _UNFIT, "its blanks are not those of jobs with no transport"
    left_scene = any(times.gap(scene, step) >= 5 for step in times.between(scene, name))
    return 0.5 * left_scene, f"{share:.0%} of arrivals have it, and their jobs are longer"


def _as_end(timed: Mapping[str, str], times: Timeline) -> tuple[float, str]:
    name, start = timed["available"], timed.get("on_scene") or timed.get("dispatched")
    if start is None or (share := times.filled(name, start)) < _WELL_FILLED:
        return _UNFIT, "jobs often lack it"
    later = times.between(name)
    if (
        "on_scene" in timed
        and any(times.ends_cancelled(step, start) for step in later)
        and not times.ends_cancelled(name, start)
    ):
        return -1.0, "unlike a later column, it is blank where the unit never arrived"
    if any(times.filled(step, start) > share + _FULLER for step in later):
        return -1.0, "a later column is fuller"
    if "at_hospital" in timed:
        others = times.between(timed["at_hospital"], name)
        sooner = sum(times.filled(step, start) >= share - _FULLER for step in others)
        return 1.0 - sooner, f"full columns between the hospital and it: {sooner}"
    return 1.0 - len(later), f"later columns: {len(later)}"


_PLACES = {
    "dispatched": _as_dispatch,
    "on_scene": _as_arrival,
    "at_hospital": _as_hospital,
    "available": _as_end,
}
