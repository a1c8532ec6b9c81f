import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_ems as ems
from bayes_ems.study import accuracy


def grid(counts, exposure=None):
    counts = np.reshape(counts, (-1, 24))
    exposure = np.ones(counts.shape) if exposure is None else np.reshape(exposure, counts.shape)
    return ems.Calls(pd.Timestamp("2007-01-02"), counts, exposure)


def test_scores_by_hand_with_a_long_hour_an_empty_one_and_a_forecast_of_zero():
    calls = grid([27, 0, 3, *[0] * 21], [2, 1, 1, *[0] * 21])
    found = accuracy.scores(calls, np.array([4.0, 1, 0, *[5] * 21]))
    saturated = stats.poisson.logpmf([27, 0], [27, 0]).sum()
    fitted = stats.poisson.logpmf([27, 0], [8, 1]).sum()
    assert found == pytest.approx(
        {
            "rmsme": np.sqrt(((19 / 8) ** 2 + 1) / 2),
            "rmspe": np.sqrt((19**2 / 8 + 1) / 2),
            "rmsae": np.sqrt((7.5**2 / 2 + 1.5**2) / 2),
            "deviance": 2 * (saturated - fitted),
            "log_score": fitted / 2,
            "hours": 2,
            "undefined": 1,
        }
    )


def test_autocorrelation_pairs_only_recorded_hours():
    rng = np.random.default_rng(0)
    rates, exposure = rng.uniform(5, 9, 96), np.r_[np.ones(24), np.zeros(24), np.ones(48)]
    counts = rng.poisson(rates)
    e = pd.Series(counts / rates).where(exposure > 0)
    e -= e.mean()
    expected = [(e * e.shift(lag)).sum() / (e**2).sum() for lag in range(1, 31)]
    assert accuracy.autocorrelation(grid(counts, exposure), rates, 30) == pytest.approx(expected)


def test_partial_autocorrelation_of_an_ar2_stops_at_its_second_coefficient():
    correlation = [1, 0.5 / (1 - 0.3)]
    for _ in range(4):
        correlation.append(0.5 * correlation[-1] + 0.3 * correlation[-2])
    assert accuracy.partial(np.array([correlation[1:]]))[0] == pytest.approx([5 / 7, 0.3, 0, 0, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("deviances", "chosen"), [([100], 1), ([100, 99.9, 80], 1), ([100, 80, 79, 78.9, 70], 3), ([100, 90], 2)]
)
def test_the_scree_choice_stops_at_the_first_negligible_gain(deviances, chosen):
    rows = pd.DataFrame(dict.fromkeys(accuracy.MEASURES, deviances)).assign(year=2007, model="splines")
    assert accuracy.scree_choice(accuracy.with_gains(rows)) == chosen


def test_the_fewest_factors_within_a_standard_error_of_the_best_are_chosen():
    elpd = np.array([[-9.0, -9, -9, -9], [-4, -7, -4, -6], [-5, -5, -5, -5]])
    table = accuracy.compare_factors(elpd, elpd < -8)
    assert table["behind_best"].tolist() == [16, 1, 0]
    assert table["chosen"].tolist() == [False, True, False]
    assert table["doubtful_days"].tolist() == [4, 0, 0]
