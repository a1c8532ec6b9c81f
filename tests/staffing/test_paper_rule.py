from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayes_ems.staffing.erlang import erlang_c
from bayes_ems.staffing.paper_rule import expected_penalty, point_units, posterior_units


def brute_penalty(rate, served, theta, penalty_on):
    """The paper's double sum over calls and those served at once, with exact ties."""
    y, n = np.meshgrid(np.arange(90), np.arange(90))
    ratio = Fraction(str(theta))
    missed = n * ratio.denominator < y * ratio.numerator
    charge = theta * y - n if penalty_on == "shortfall" else y - n
    return (stats.poisson.pmf(y, rate) * stats.binom.pmf(n, y, served) * missed * charge).sum()


def brute_costs(rate, servers, theta, q, penalty_on):
    return np.array([s + q * brute_penalty(rate, 1 - erlang_c(s, rate), theta, penalty_on) for s in servers])


@pytest.mark.parametrize(
    ("servers", "load", "exact"),
    [(2, 1, 1 / 3), (144, 143, 0.9012833014), (200, 180, 0.0944712182), (1030, 1000, 0.2489087858)],
)
def test_erlang_c_matches_exact_values(servers, load, exact):
    assert erlang_c(servers, load) == pytest.approx(exact, abs=1e-9)


def test_erlang_c_at_the_edges():
    assert erlang_c(np.array([3, 3, 3, 0, 50_000]), np.array([0, 3, 9, 0, 100])).tolist() == [0, 1, 1, 1, 0]


def test_erlang_c_matches_the_blocking_recursion_at_twenty_thousand_servers():
    load, blocking = 19_900.0, 1.0
    for servers in range(1, 20_001):
        blocking = load * blocking / (servers + load * blocking)
    assert erlang_c(servers, load) == pytest.approx(
        blocking / (1 - load / servers * (1 - blocking)), rel=1e-8
    )


@pytest.mark.parametrize("penalty_on", ["shortfall", "all"])
@pytest.mark.parametrize("theta", [0.7, 0.8, 0.9])
def test_penalty_matches_the_double_sum(theta, penalty_on):
    rates, served = np.array([0, 0.3, 4, 15, 30, 30, 30]), np.array([0.5, 0.7, 0.8, 0.8, 0.9, 0, 1])
    exact = [brute_penalty(rate, g, theta, penalty_on) for rate, g in zip(rates, served, strict=True)]
    assert expected_penalty(rates, served, theta, penalty_on) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("penalty_on", ["shortfall", "all"])
@pytest.mark.parametrize("q", [0.0, 0.7, 5.0, 200.0])
def test_search_finds_the_cheapest_level(q, penalty_on):
    rates = np.array([0, 0.05, 0.99, 3, 7.95, 21.3])
    units, cost = point_units(rates, 1.0, 0.8, q, penalty_on)
    for rate, chosen, least in zip(rates, units, cost, strict=True):
        servers = int(rate) + 1 + np.arange(18)
        costs = brute_costs(rate, servers, 0.8, q, penalty_on)
        assert (chosen, least) == (servers[costs.argmin()], pytest.approx(costs.min(), abs=1e-5))


def test_reference_table(data):
    for row in pd.read_csv(data / "reference" / "staffing_rule.csv").itertuples():
        units, cost = point_units(
            np.array([row.rate]), row.service_rate, row.theta, float(row.q), row.penalty
        )
        assert (units[0], cost[0]) == (row.servers, pytest.approx(row.expected_cost, rel=1e-5))


def test_toronto_hours_get_the_reference_staffing(data):
    rates = pd.read_csv(data / "reference" / "toronto_figure6.csv").lambda_hat.to_numpy()
    assert point_units(rates, 1.0, 0.8, 5.0)[0].mean() == pytest.approx(30.87, abs=0.005)


@pytest.mark.parametrize("penalty_on", ["shortfall", "all"])
def test_posterior_rule_averages_the_cost_over_draws(penalty_on):
    rates = np.array([[0.2, 14.0], [0.9, 20.5], [0.4, 27.1]])
    units, cost = posterior_units(rates, 1.0, 0.9, 5.0, penalty_on)
    for draws, chosen, least in zip(rates.T, units, cost, strict=True):
        servers = int(draws.mean()) + 1 + np.arange(20)
        costs = np.mean([brute_costs(rate, servers, 0.9, 5.0, penalty_on) for rate in draws], axis=0)
        assert (chosen, least) == (servers[costs.argmin()], pytest.approx(costs.min(), rel=5e-3))
