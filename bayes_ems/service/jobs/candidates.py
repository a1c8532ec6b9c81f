"""The columns that could hold each stage, and what it would change to take another than the best."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayes_ems.findings import Finding, setting
from bayes_ems.service.jobs.labels import overlaps
from bayes_ems.service.jobs.ordering import CONTRADICTED, OUT_OF_ORDER, Assignment, Evidence
from bayes_ems.service.jobs.sample import Sample
from bayes_ems.service.jobs.stages import LONGEST_HOURS, STAGE_WORDS
from bayes_ems.wording import quoted

_CREDIBLE = 1.0  # A reading within so many points of the best may be the right one.
_WORK_DIFFERS, _RESPONSE_DIFFERS = 0.1, 0.5
_FEW_OVERLAPS = 0.03


class Means(NamedTuple):
    """Mean minutes of a job, and of a response from the call and from dispatch. NaN is unknown."""

    job: float
    response: float
    travel: float

    @classmethod
    def of(cls, dispatched: np.ndarray, on_scene: np.ndarray, available: np.ndarray) -> "Means":
        return cls(_mean(available - dispatched), _mean(on_scene), _mean(on_scene - dispatched))


class Candidate(NamedTuple):
    """A column for a stage, in the best reading that takes it.

    Attributes:
        shortfall: The points by which that reading trails the `chosen` one.
        evidence: What speaks for it and against it, in phrases.
        means: What that reading gives on the first rows.
    """

    stage: str
    column: str
    chosen: bool
    shortfall: float
    evidence: tuple[str, ...]
    means: Means

    @property
    def credible(self) -> bool:
        return self.shortfall <= _CREDIBLE


def candidates_of(ranking: Sequence[Assignment], sample: Sample, unit: str | None) -> tuple[Candidate, ...]:
    """Those that were chosen come first."""
    best, found = ranking[0], {}
    units = sample.labels(unit) if unit else None

    def overlapping(minutes: dict[str, np.ndarray]) -> float:
        return 0.0 if units is None else overlaps(units, minutes) / len(units)

    one_at_a_time = overlapping(sample.minutes(best.columns)) < _FEW_OVERLAPS
    for reading in ranking:
        new = {stage: one.name for stage, one in reading.options.items() if (stage, one.name) not in found}
        if not new:
            continue
        minutes, evidence = sample.minutes(reading.columns), reading.evidence
        if one_at_a_time and (share := overlapping(minutes)) >= OUT_OF_ORDER:
            text = f"the unit is sent again before it in {share:.0%} of rows"
            evidence = [*evidence, Evidence("available", CONTRADICTED, text)]
        shortfall = best.points - reading._replace(evidence=evidence).points
        means = Means.of(minutes["dispatched"], minutes["on_scene"], minutes["available"])
        for stage, name in new.items():
            phrases = tuple(one.text for one in evidence if one.stage == stage)
            found[stage, name] = Candidate(stage, name, reading is best, shortfall, phrases, means)
    return tuple(found.values())


def priced_doubts(candidates: Sequence[Candidate], measured: Means) -> dict[str, Finding]:
    """For each stage, any credible rival that matters. Its effect on the first rows is put on all jobs."""
    taken, doubts, priced = candidates[0].means, {}, set()
    chosen = {one.stage: one.column for one in candidates if one.chosen}
    for rival in sorted(candidates, key=lambda one: (one.shortfall, one.stage != "available")):
        if rival.chosen or not rival.credible or rival.stage in doubts or rival.means in priced:
            continue
        if not (price := _price(taken, rival.means, measured)):
            continue
        what, figure, other = price
        priced.add(rival.means)
        own = chosen.get(rival.stage, "none")
        doubts[rival.stage] = Finding(
            "rival_reading",
            f"It is not certain which column says {STAGE_WORDS[rival.stage]}. With "
            f"{quoted(own)}, which was taken, {what} is {figure:.1f} minutes, and with "
            f"{quoted(rival.column)} about {other:.1f}. Take the other with "
            f"{setting(rival.stage, rival.column)}, or confirm this one with {setting(rival.stage, own)}.",
            "grave",
            stage=rival.stage,
            minutes=figure,
            other_minutes=other,
        )
    return doubts


def _price(taken: Means, rival: Means, measured: Means) -> tuple[str, float, float] | None:
    if abs(rival.job - taken.job) > _WORK_DIFFERS * taken.job > 0:
        return "the mean job", measured.job, measured.job * rival.job / taken.job
    if abs(change := rival.response - taken.response) > _RESPONSE_DIFFERS:
        return "the mean response", measured.response, measured.response + change
    if abs(change := rival.travel - taken.travel) > _RESPONSE_DIFFERS:
        return "the mean response from dispatch", measured.travel, measured.travel + change
    return None


def _mean(minutes: np.ndarray) -> float:
    sound = minutes[(minutes >= 0) & (minutes <= 60 * LONGEST_HOURS[0])]
    return float(sound.mean(dtype=float)) if len(sound) else math.nan
