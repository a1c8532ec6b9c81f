"""Which changes in demand last, and how sure the model is of a year ahead."""

import numpy as np
import pytest

from bayes_ems.forecasting.far_ahead import far_ahead_cautions
from bayes_ems.model.data import Bases
from bayes_ems.model.filters import Hours, first_states, next_day, rate_now
from tests import synthetic
from tests.synthetic import SMALL, poisson_calls, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")

SPEC = SMALL.replace(factors=3)
GROWTH, YEAR = 0.06, 365 * 24
TIMES = synthetic.hours(5 * 365)
RATE = synthetic.smooth_rate(TIMES) * np.exp(GROWTH * np.arange(len(TIMES)) / YEAR)
ORIGIN = 4 * YEAR


def history(years, last_days=()):
    """The years before the origin, with the rate of the last days multiplied."""
    rate, changed = RATE[:ORIGIN].copy(), np.repeat(last_days, 24)
    rate[ORIGIN - len(changed) :] *= changed
    return poisson_calls(TIMES[:ORIGIN], rate).between(since=TIMES[ORIGIN - years * YEAR])


def next_year(model, **options):
    """The 5%, 50% and 95% points of the total, over that of the true rate."""
    totals = model.forecast("365d", paths=200, **options).counts.sum(axis=1)
    return np.quantile(totals, [0.05, 0.5, 0.95]) / RATE[ORIGIN:].sum()


@pytest.fixture(scope="module")
def four_years():
    return quiet_fit(history(4), SPEC)


@pytest.mark.slow
def test_years_of_steady_growth_are_carried_forward_and_narrow_the_range(four_years):
    low, middle, high = next_year(four_years)
    assert four_years.summary().estimate["growth"] == pytest.approx(GROWTH, abs=0.015)
    assert middle == pytest.approx(1, abs=0.015) and 0.95 < low < 1 < high < 1.05
    lowest, _, highest = next_year(quiet_fit(history(1), SPEC))
    assert lowest < low and high < highest and highest - lowest > 1.4 * (high - low)


@pytest.mark.slow
def test_a_busy_month_may_pass_or_may_last_the_year(four_years):
    low, middle, high = next_year(four_years, history=history(4, [1.08] * 30))
    assert low < 1.01 < middle < 1.08 < high


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0.75, 1.25, 2])
def test_a_shift_that_has_held_for_two_months_lasts_the_year(four_years, shift):
    assert next_year(four_years, history=history(4, [shift] * 60))[1] == pytest.approx(shift, rel=0.05)


@pytest.mark.slow
def test_a_step_in_the_history_is_not_taken_for_growth():
    model = quiet_fit(history(4, [1.3] * 500), SPEC)
    assert next_year(model)[1] == pytest.approx(1.3, rel=0.03)


def test_a_daily_shape_fed_on_its_own_counts_does_not_run_away():
    spec, p = SMALL.replace(level=False, trend=False), {"profile_gain": np.array(0.95)}
    mu = np.full(24, 20.0)
    bases = Bases(*[None] * len(Bases._fields))._replace(mean_day=mu, day_sd=np.array(0.03))
    now = first_states(spec, p, bases)._replace(drift=0.5 * np.cos(np.arange(24) * np.pi / 12))
    for _ in range(365):
        counts = rate_now(p, now, mu, np.arange(24))
        now = next_day(spec, p, bases, now, Hours(counts, np.ones(24), np.zeros(24), mu))
    assert now.drift.max() <= 0.5


def test_a_pandemic_is_mentioned_only_past_three_months():
    assert not far_ahead_cautions(TIMES[0], TIMES[: 92 * 24])
    assert "pandemic" in far_ahead_cautions(TIMES[0], TIMES[93 * 24 : 94 * 24])[0]
