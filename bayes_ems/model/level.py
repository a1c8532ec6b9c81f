"""The slow states: a level that drifts, and swells of a few days around it.

The level is a Kalman filter on daily totals. Its surprises are bounded, so one wild day moves it little;
when they keep to one side for days, its variance is raised and it catches up with the shift.
"""

from typing import NamedTuple

from bayes_ems.model.arrays import Array, Params, namespace

SURPRISE_BOUND = 3.0  # standard deviations of a daily total
EVIDENCE_RATE = 0.25  # the weight of the latest day in the running mean of surprises
EVIDENCE_THRESHOLD = 1.25
CATCH_UP = 6.0


class Level(NamedTuple):
    value: Array
    variance: Array  # relative
    evidence: Array


def initial_level(p: Params, expected: Array, day_sd: Array) -> Level:
    """Level 1, with the variance at which the filter settles when a day has `expected` calls."""
    drift = p["level_drift"]
    xp = namespace(drift)
    return Level(xp.ones_like(drift), drift * xp.sqrt(1 / expected + day_sd**2), xp.zeros_like(drift))


def level_step(
    p: Params, level: Level, calls: Array, expected: Array, day_sd: Array, known_evidence: Array = None
) -> Level:
    """Take in a day's `calls`, of which level 1 would have `expected`. Both are 0 on an unrecorded day.

    A fit gives `known_evidence`, from its previous round. Were the days of catching up free to move, the
    posterior would have a mode for each way of explaining the seasons as shifts.
    """
    xp = namespace(level.value)
    mean = expected * level.value
    noise = 1 / (mean + 1e-9) + day_sd**2
    sd = xp.sqrt(noise)
    surprise = xp.clip((calls - mean) / ((mean + 1e-9) * sd), -SURPRISE_BOUND, SURPRISE_BOUND)
    evidence = known_evidence
    if evidence is None:
        evidence = level.evidence + EVIDENCE_RATE * (surprise - level.evidence)
    excess = xp.maximum(xp.abs(evidence) - EVIDENCE_THRESHOLD, 0)
    variance = level.variance + p["level_drift"] ** 2 + CATCH_UP * excess**2 * xp.minimum(noise, 0.04)
    gain = variance / (variance + noise)
    return Level(level.value * (1 + gain * surprise * sd), variance * (1 - gain), evidence)


def swell_step(p: Params, swell: Array, e: Array, weight: Array, level: Array) -> Array:
    """The level with its swell, an hour later. It learns from e = y / mu and returns to `level`."""
    learnt = swell + p["swell_gain"] * weight * (e - swell)
    return learnt + (level - learnt) / p["swell_hours"]
