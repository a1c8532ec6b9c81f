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
    never_leaves = MODEL._replace(transition=np.eye(8)[[0] * 8])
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
    drawn = regimes.level_paths(quiet, first, level_noise(12, rng, None))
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
    assert not shifts.any()
