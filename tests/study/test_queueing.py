import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_ems as ems
from bayes_ems.study import queueing
from benchmarks.paper_results import served_from_true_rate

# From an independent simulation of a synthetic year, staffed from its true rate in the paper's 12 settings.
INDEPENDENT_SERVED = (77.1, 81.5, 84.1, 81.3, 85.4, 87.7, 83.6, 88.3, 90.7, 88.0, 91.8, 93.7)


@pytest.mark.slow
def test_a_synthetic_year_is_served_as_an_independent_simulation_found():
    assert served_from_true_rate(8) == pytest.approx(INDEPENDENT_SERVED, abs=1.5)


def test_plans_meet_the_same_calls_and_unrecorded_days_cost_nothing():
    calls = ems.example_calls(start="2007-11-02", days=4)
    exposure = calls.exposure * np.array([[1], [0], [1], [1]])
    calls = ems.Calls(calls.first_day, calls.counts, exposure, calls.tz)
    rates = np.full(96, 24.0)
    plans = {"steady": rates, "idle_on_the_gap": rates * (exposure.ravel() > 0)}
    runs = queueing.replay(calls, plans, replications=4, penalty_on="all", seed=1)
    steady, idle = (runs[runs["plan"] == plan][["cost", "served_percent", "units"]] for plan in plans)
    assert steady.to_numpy() == pytest.approx(idle.to_numpy())
    assert (steady["units"] % 1 == 0).all()  # The mean over 73 hours, with the one that the clocks repeat.
    assert steady["cost"].nunique() > len(queueing.SETTINGS)


def test_t_ratios_are_those_of_a_paired_test():
    rng = np.random.default_rng(0)
    costs = dict(zip(queueing.PLANS, rng.normal(50, 5, 10) + rng.normal(0, 1, (4, 10)), strict=True))
    runs = pd.concat(
        pd.DataFrame({"plan": plan, "replication": range(10), "cost": cost}) for plan, cost in costs.items()
    ).assign(test_year=2007, theta=0.8, nu=1, q=2)
    table = queueing.t_ratios(runs)
    expected = [stats.ttest_rel(costs[against], costs[plan]).statistic for plan, against in queueing.PAIRS]
    assert table["t_ratio"].tolist() == pytest.approx(expected)
