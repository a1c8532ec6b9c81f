"""The sampler alone, on a skewed target whose distribution is known exactly."""

from unittest.mock import Mock

import numpy as np
from scipy import stats

import bayes_ems as ems
from bayes_ems.inference import nuts
from bayes_ems.inference.coordinates import FixedSmoothness
from bayes_ems.inference.device import chosen_device, precisely_on
from bayes_ems.inference.mode import Mode
from bayes_ems.inference.objective import Given, Stage
from bayes_ems.model.arrays import namespace
from bayes_ems.model.data import Data

SHAPES = np.array([1.5, 3.0, 10.0, 50.0])


class LogGammas(FixedSmoothness):
    def potential(self, stage, given, x):
        return (namespace(x).exp(x) - SHAPES * x).sum()

    def start(self, mode, x):
        return self.potential(None, None, x), np.exp(x) - SHAPES


def test_draws_have_the_exact_quantiles_of_a_skewed_target_from_a_poor_whitening():
    mode = Mock(Mode, x=np.log(SHAPES) + 0.3, whiten=np.diag([0.5, 1.5, 0.7, 2] / SHAPES**0.5))
    mode.objective = Mock(stage=Stage(ems.ModelSpec(), ()), device=chosen_device())
    mode.given = Given({}, None, None, Data(*np.zeros((9, 1))))
    with precisely_on(chosen_device()):
        sampler = nuts.Sampler(mode, LogGammas(), 4, np.random.default_rng(0))
        sampler.warm_up(0.67, lambda draws: None)
        chunk = sampler.run(5000, lambda draws: None)
    levels = np.array([0.01, 0.1, 0.5, 0.9, 0.99])[:, None]
    below = (chunk.position.reshape(-1, 1, 4) < stats.loggamma.ppf(levels, SHAPES)).mean(axis=0)
    assert (np.abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / 4000)).all()
    assert chunk.n_steps.max() == 3
