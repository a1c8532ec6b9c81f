"""The slow states: a trend, a level that drifts about it, and swells of a few days about that.

The level is a Kalman filter on daily totals. Its surprises are bounded, so one wild day moves it little;
when they keep to one side for days, its variance is raised and it catches up with the shift.

Most of what moves the level, such as a hot month or a wave of illness, passes. The trend is the part that
lasts: it takes a smaller step at each surprise, and the level returns to it. When the level stays far away
for weeks, the trend catches up in its turn.

This level is the one in the likelihood and the fitted rates. Forecasts draw theirs from `regimes.py`.
"""

from typing import Any, NamedTuple

from bayes_ems.model.arrays import Array, Params, namespace

SURPRISE_BOUND = 3.0  # standard deviations of a daily total
EVIDENCE_RATE = 0.25  # the weight of the latest day in the running mean of surprises
EVIDENCE_THRESHOLD = 1.25
CATCH_UP = 6.0

RETURN_DAYS = 40  # of the level to the trend, and the memory of the running mean of its departures
DEPARTURE_BOUND = 0.2  # A level this far from the trend has shifted, and is not drawn back.
DEPARTURE_THRESHOLD = 0.07


class Shifts(NamedTuple):
    """What decides when to catch up: two running means, and the latest departure."""

    surprise: Array  # for the level
    departure: Array  # of the level from the trend, for the trend
    lasting: Array  # the share of the latest departure that is not drawn back


class Level(NamedTuple):
    value: Array
    variance: Array  # relative
    trend: Array
    evidence: Any  # `Shifts`, or None where they are held fixed


def initial_level(p: Params, expected: Array, day_sd: Array) -> Level:
    """Level 1, with the variance at which the filter settles when a day has `expected` calls."""
    xp = namespace(day_sd)
    one, zero = xp.ones_like(day_sd), xp.zeros_like(day_sd)
    variance = p.get("level_drift", 0) * xp.sqrt(1 / expected + day_sd**2)
    return Level(one, variance, one, Shifts(zero, zero, zero))


def level_step(
    p: Params, level: Level, calls: Array, expected: Array, day_sd: Array, known: Shifts | None = None
) -> Level:
    """Take in a day's `calls`, of which level 1 would have `expected`. Both are 0 on an unrecorded day.

    A fit gives the evidence as `known`, from its previous round. Were the days of catching up free to move,
    the posterior would have a mode for each way of explaining the seasons as shifts.
    """
    xp = namespace(level.value)
    mean = expected * level.value
    noise = 1 / (mean + 1e-9) + day_sd**2
    sd = xp.sqrt(noise)
    surprise = xp.clip((calls - mean) / ((mean + 1e-9) * sd), -SURPRISE_BOUND, SURPRISE_BOUND)
    apart = xp.clip(level.value / level.trend - 1, -DEPARTURE_BOUND, DEPARTURE_BOUND)
    evidence = known or _with_day(level.evidence, surprise, apart)

    excess = xp.maximum(xp.abs(evidence.surprise) - EVIDENCE_THRESHOLD, 0)
    variance = level.variance + p["level_drift"] ** 2 + CATCH_UP * excess**2 * xp.minimum(noise, 0.04)
    gain = variance / (variance + noise)
    value, trend = level.value * (1 + gain * surprise * sd), level.trend
    if "trend_drift" in p:
        passing = apart * (1 - evidence.lasting)
        value = value - passing * trend / RETURN_DAYS
        trend = trend * (1 + p["trend_drift"] * surprise)
        trend = trend + (value - trend) * xp.clip(xp.abs(evidence.departure) / DEPARTURE_THRESHOLD - 1, 0, 1)
    return Level(value, variance * (1 - gain), trend, None if known else evidence)


def _with_day(before: Shifts, surprise: Array, apart: Array) -> Shifts:
    return Shifts(
        before.surprise + EVIDENCE_RATE * (surprise - before.surprise),
        before.departure + (apart - before.departure) / RETURN_DAYS,
        (apart / DEPARTURE_BOUND) ** 4,
    )


def swell_step(gain: Array, memory: Array, swell: Array, e: Array, weight: Array, level: Array) -> Array:
    """The level with its swell, a slot later. It learns from e = y / mu, and returns in `memory` slots."""
    learnt = swell + gain * weight * (e - swell)
    return learnt + (level - learnt) / memory
