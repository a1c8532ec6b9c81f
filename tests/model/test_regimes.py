"""The switching filter, against exact results and against its own model's draws."""

import numpy as np
import pytest

from bayes_ems.forecasting.levels import level_noise
from bayes_ems.model import regimes
from bayes_ems.model.weekdays import weekday_shifts

MODEL = regimes.dynamics(0.0035, 0.002, 0.02)


def filtered(model, calls, usual):
    return regimes.beliefs(model, calls, np.full(len(calls), usual), np.zeros(len(calls), bool))


def test_with_one_regime_it_is_gaussian_conditioning():
    never_leaves = MODEL._replace(transition=np.eye(10)[[0] * 10])
    days, usual = np.arange(1, 31), 1e12
    ratios = np.random.default_rng(0).normal(0.05, 0.03, 31)
    eve = filtered(never_leaves, usual * np.exp(ratios), usual)[-1]
    both = days[:, None] + days, np.abs(days[:, None] - days)
    parts = [
        first**2 * decay ** both[0]
        + sd**2 * decay ** both[1] * np.cumsum(decay ** (2 * days - 2))[np.minimum.outer(days, days) - 1]
        for first, decay, sd in zip(regimes.FIRST_SD, np.diag(MODEL.carry[0]), MODEL.shock_sd[0], strict=True)
    ]
    weights = np.linalg.solve(sum(parts) + MODEL.noise_sd**2 * np.eye(30), ratios[:30])
    np.testing.assert_allclose(eve.weight @ eve.mean, [part[-1] @ weights for part in parts], atol=1e-6)


def test_its_paths_hold_series_drawn_from_the_model_as_often_as_they_should():
    rng, inside = np.random.default_rng(1), []
    (first,) = filtered(MODEL, np.zeros(1), 0.0)
    quiet = regimes.dynamics(0.0035, 0.002, 0.0)  # Paths have no fast state.
    drawn = regimes.level_paths(quiet, first, level_noise(36, rng, None))
    for level in np.transpose([next(drawn) for _ in range(400)]):
        for day, eve in list(enumerate(filtered(quiet, rng.poisson(500 * level), 500.0)))[28:372:28]:
            paths = regimes.level_paths(quiet, eve, level_noise(200, rng, None))
            low, high = np.quantile(np.mean([next(paths) for _ in range(28)], axis=0), [0.05, 0.95])
            inside.append(low < level[day : day + 28].mean() < high)
    assert np.mean(inside) == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize("usual", [0.7, 20, 2000])
def test_noise_a_step_and_a_storm_are_no_change_in_the_weekly_shape(usual):
    rate = np.full(728, float(usual))
    rate[200:] *= 1.3
    rate[400:402] *= 3
    shifts = weekday_shifts(np.random.default_rng(2).poisson(rate), np.full(728, float(usual)))
    assert np.abs(shifts).max() < 0.02


def test_a_weekday_that_slowly_grows_busier_is_followed():
    rate = np.full((156, 7), 500.0)
    rate[:, 5] *= np.linspace(1, 1.03, 156)
    rngs, flat = map(np.random.default_rng, range(8)), np.full(rate.size, 500.0)
    latest = np.mean([weekday_shifts(rng.poisson(rate.ravel()), flat)[-1] for rng in rngs], axis=0)
    assert 0.008 < latest[5] < 0.03 and np.abs(np.delete(latest, 5)).max() < 0.008


def test_the_chances_of_each_regime_s_next_day_add_up():
    assert MODEL.transition.min() >= 0
    np.testing.assert_allclose(MODEL.transition.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("weeks", "least", "most"),
    [(1, 0.3, 0.8), (5, 0.1, 0.4), (26, 0, 0.1)],
    ids=["week", "month", "half-year"],
)
def test_the_longer_a_rise_has_held_the_fewer_paths_end_it(weeks, least, most):
    rng = np.random.default_rng(3)
    eve = filtered(MODEL, rng.poisson(np.repeat([1000, 1300], [365, 7 * weeks + 1])), 1000.0)[-1]
    paths = regimes.level_paths(MODEL, eve, level_noise(4000, rng, None))
    four_weeks_on = [next(paths) for _ in range(28)][-1]
    assert least < np.mean(four_weeks_on < 1.12) < most
