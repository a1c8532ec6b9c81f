"""Daily totals are drawn with the noise that they have had, even if that is less than Poisson noise."""

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from tests.synthetic import quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")


@pytest.mark.parametrize("index", [0.6, 2.0])
@pytest.mark.slow
def test_tomorrows_variance_is_the_true_one(index):
    rng, mean, shape = np.random.default_rng(0), 200, (565, 1)
    if index < 1:
        counts = rng.binomial(round(mean / (1 - index)), 1 - index, shape)
    else:
        counts = rng.negative_binomial(mean / (index - 1), 1 / index, shape)
    calls = ems.Calls(pd.Timestamp("2023-01-02"), counts, np.full(shape, 24))
    tomorrow = quiet_fit(calls).forecast("1d", paths=4000).counts
    assert tomorrow.mean() == pytest.approx(mean, rel=0.03)
    assert tomorrow.var() / mean == pytest.approx(index, rel=0.3)
