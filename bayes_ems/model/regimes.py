"""Which changes in demand last: a switching state-space model of daily totals.

The log of a day's calls over mu is the sum of four states, and noise:

    lasting   a random walk, which now and then takes a step
    slow      a drift that fades in seven weeks, and which takes part of each step
    fast      weather and the like, which fades in three days
    surge     0, except during a surge or a lull

Most surges end in days. One that goes on is a wave, which ends after weeks or else turns out to be a step.
So the longer demand has stayed high, the longer it is expected to, without that ever being sure.

A Markov chain of regimes says what happens on each day, and whether times are settled. The filter is Kim's
(1994). It keeps a Gaussian for each regime, so that "a surge" and "a step" both stay open until the calls
tell them apart, and each path follows one of them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayes_ems.model.arrays import Array

LASTING, SLOW, FAST, SURGE = STATES = range(4)
# A regime is one of these in a `Mood`.
ORDINARY, STEP, SURGE_BEGINS, SURGE_GOES_ON, WAVE = EVENTS = range(5)


class Mood(NamedTuple):
    """The chances are a day's, and `drift` is the slow state's as a multiple of `level_drift`."""

    step: float
    surge: float
    drift: float


SETTLED, UNSETTLED = Mood(1 / 3000, 1 / 300, 1.4), Mood(1 / 65, 1 / 50, 4.4)
UNSETTLES, UNSETTLES_AFTER_STEP, SETTLES = 1 / 3000, 0.7, 1 / 700
SURGE_TAKES_HOLD, SURGE_ENDS, SURGE_TO_WAVE = 0.25, 1 / 8, 1 / 10
WAVE_ENDS, WAVE_TO_STEP = 1 / 60, 1 / 50
STEP_SD = 0.025, 0.07  # in the lasting state and in the slow one
SURGE_SD, SURGE_DRIFT, WAVE_DRIFT = 0.2, 0.015, 0.005
SLOW_DAYS, FAST_DAYS = 50, 3
LASTING_DRIFT = 0.7  # as a multiple of `trend_drift`
FAST_SD, NOISE_SD = 1.4, 0.6  # as multiples of `day_to_day_sd`
LEAST_DAY_TO_DAY_SD = 0.015
FIRST_SD, FIRST_UNSETTLED = (0.15, 0.02, 0.02, 0.0), 0.1
KNOWN_STEP_SD = 0.2
_SMALL_COUNT = 10
_MEDIAN_OF_CHI_SQUARED = 0.455


class Dynamics(NamedTuple):
    transition: np.ndarray  # yesterday's regime x today's
    carry: np.ndarray  # regime x today's state x yesterday's
    shock_sd: np.ndarray  # regime x state
    noise_sd: float  # of a day's total, beyond Poisson noise


class Belief(NamedTuple):
    """A mixture of Gaussians over the states."""

    weight: np.ndarray  # regime
    mean: np.ndarray  # regime x state
    covariance: np.ndarray  # regime x state x state


def dynamics(level_drift: float, trend_drift: float, day_sd: float) -> Dynamics:
    """`day_sd` is from `day_to_day_sd`."""
    slow, fast = np.exp(-1 / SLOW_DAYS), np.exp(-1 / FAST_DAYS)
    carry = np.tile(np.diag([1, slow, fast, 0]), (len(EVENTS), 1, 1))
    carry[[SURGE_GOES_ON, WAVE], SURGE, SURGE] = carry[STEP, LASTING, SURGE] = 1

    def shocks(mood: Mood) -> np.ndarray:
        usual = [
            LASTING_DRIFT * trend_drift,
            mood.drift * level_drift,
            FAST_SD * day_sd * (1 - fast**2) ** 0.5,
            0,
        ]
        sd = np.tile(usual, (len(EVENTS), 1))
        sd[STEP, [LASTING, SLOW]] = STEP_SD
        sd[[SURGE_BEGINS, SURGE_GOES_ON, WAVE], SURGE] = SURGE_SD, SURGE_DRIFT, WAVE_DRIFT
        return sd

    def events(mood: Mood) -> np.ndarray:
        chances = np.tile([0, mood.step, mood.surge, 0, 0], (len(EVENTS), 1))
        chances[SURGE_BEGINS, SURGE_GOES_ON] = SURGE_TAKES_HOLD
        chances[SURGE_GOES_ON, WAVE] = SURGE_TO_WAVE
        chances[SURGE_GOES_ON, SURGE_GOES_ON] = 1 - SURGE_ENDS - chances[SURGE_GOES_ON].sum()
        chances[WAVE, STEP] = WAVE_TO_STEP
        chances[WAVE, WAVE] = 1 - WAVE_ENDS - chances[WAVE].sum()
        chances[:, ORDINARY] = 1 - chances.sum(axis=1)
        return chances

    unsettles = np.where(np.equal(EVENTS, STEP), UNSETTLES_AFTER_STEP, UNSETTLES)[:, None]
    settled, unsettled = events(SETTLED), events(UNSETTLED)
    transition = np.block(
        [[settled * (1 - unsettles), unsettled * unsettles], [settled * SETTLES, unsettled * (1 - SETTLES)]]
    )
    shock_sd = np.vstack([shocks(SETTLED), shocks(UNSETTLED)])
    return Dynamics(transition, np.vstack([carry, carry]), shock_sd, NOISE_SD * day_sd)


def log_ratio(calls: Array, mean: Array) -> Array:
    """log(calls / mean) for large counts, which bends to calls / mean - 1 for small ones. Its mean is 0."""
    padded = mean + _SMALL_COUNT
    return padded / mean * np.log((calls + _SMALL_COUNT) / padded) + 0.5 / padded


def day_to_day_sd(calls: np.ndarray, expected: np.ndarray) -> float:
    """How much a day differs from the one before, beyond Poisson noise and without the odd jump."""
    calls, expected = calls[expected > 0], expected[expected > 0]
    if len(calls) < 2 or not calls.any():
        return LEAST_DAY_TO_DAY_SD
    mean = expected * calls.sum() / expected.sum()
    squares = np.diff(log_ratio(calls, mean)) ** 2 / 2
    variance = np.minimum(squares, 9 * np.median(squares) / _MEDIAN_OF_CHI_SQUARED).mean() - np.mean(1 / mean)
    return float(np.sqrt(max(variance, LEAST_DAY_TO_DAY_SD**2)))


def beliefs(model: Dynamics, calls: np.ndarray, expected: np.ndarray, stepped: np.ndarray) -> list[Belief]:
    """The belief on the eve of each day.

    Args:
        expected: The day's calls under mu alone, or 0 if it is unrecorded.
        stepped: Whether demand is known to have changed for good on the day.
    """
    weight = np.kron([1 - FIRST_UNSETTLED, FIRST_UNSETTLED], np.equal(EVENTS, ORDINARY))
    covariance = np.tile(np.diag(np.square(FIRST_SD)), (len(weight), 1, 1))
    belief, found = Belief(weight, np.zeros(model.shock_sd.shape), covariance), []
    for day_calls, day_expected, known_step in zip(calls, expected, stepped, strict=True):
        found.append(belief)
        pairs = _predicted(model, belief)
        pairs.covariance[..., LASTING, LASTING] += known_step * KNOWN_STEP_SD**2
        belief = _collapsed(
            _updated(model, pairs, float(day_calls), day_expected) if day_expected > 0 else pairs
        )
    return found


def expected_level(model: Dynamics, eve: Belief) -> float:
    """For the next day, without the fast state."""
    means = np.einsum("tij,yj->yti", model.carry, eve.mean)
    return float(np.sum(eve.weight[:, None] * model.transition * _level(means)))


def _predicted(model: Dynamics, eve: Belief) -> Belief:
    """A day later, with a Gaussian for each pair of yesterday's regime and today's."""
    shocks = model.shock_sd[..., None] ** 2 * np.eye(len(STATES))
    return Belief(
        eve.weight[:, None] * model.transition + 1e-300,
        np.einsum("tij,yj->yti", model.carry, eve.mean),
        model.carry @ eve.covariance[:, None] @ model.carry.mT + shocks,
    )


def _updated(model: Dynamics, pairs: Belief, calls: float, expected: float) -> Belief:
    """A Kalman update of each Gaussian, and Bayes' rule between them."""
    total = pairs.mean.sum(axis=-1)
    centre = np.sum(pairs.weight * total)
    mean_calls = expected * np.exp(centre)
    surprise = centre + log_ratio(calls, mean_calls) - total
    with_total = pairs.covariance.sum(axis=-1)
    variance = with_total.sum(axis=-1) + 1 / mean_calls + model.noise_sd**2
    log_weight = np.log(pairs.weight) - (surprise**2 / variance + np.log(variance)) / 2
    weight = np.exp(log_weight - log_weight.max()) + 1e-300
    return Belief(
        weight / weight.sum(),
        pairs.mean + with_total * (surprise / variance)[..., None],
        pairs.covariance - _outer(with_total) / variance[..., None, None],
    )


def _collapsed(pairs: Belief) -> Belief:
    """One Gaussian for each of today's regimes, with the moments of those that lead to it."""
    weight = pairs.weight.sum(axis=0)
    came_from = pairs.weight / weight
    mean = np.einsum("yt,yti->ti", came_from, pairs.mean)
    covariance = np.einsum("yt,ytij->tij", came_from, pairs.covariance + _outer(pairs.mean - mean))
    return Belief(weight, mean, covariance)


def level_paths(
    model: Dynamics, belief: Belief, noise: Iterator[tuple[np.ndarray, np.ndarray]]
) -> Iterator[np.ndarray]:
    """Yield each path's level, from the day after `belief` on. The fast state is left to the swell.

    Args:
        noise: For each day, a uniform number for each path, and normal ones, path x state.
    """
    uniform, normal = next(noise)
    regime = _chosen(belief.weight, uniform)
    root = np.linalg.cholesky(belief.covariance + 1e-10 * np.eye(len(STATES)))
    state = belief.mean[regime] + np.einsum("pij,pj->pi", root[regime], normal)
    for uniform, normal in noise:
        regime = _chosen(model.transition[regime], uniform)
        state = np.einsum("pij,pj->pi", model.carry[regime], state) + model.shock_sd[regime] * normal
        yield _level(state)


def _level(states: np.ndarray) -> np.ndarray:
    return np.exp(states[..., LASTING] + states[..., SLOW] + states[..., SURGE])


def _chosen(chances: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    return (uniform[:, None] > chances.cumsum(axis=-1)[..., :-1]).sum(axis=1)


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., :, None] * vectors[..., None, :]
