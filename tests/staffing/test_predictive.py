"""The predictive rule against exact queueing results and a call-by-call simulation."""

import numpy as np
import pytest
from scipy import linalg, stats

import bayes_ems as ems
from bayes_ems.staffing.backlog import service_levels
from bayes_ems.staffing.demand import forecast_demand
from bayes_ems.staffing.erlang import erlang_c
from bayes_ems.staffing.paper_rule import point_units
from bayes_ems.staffing.predictive import for_target, one_step_units
from tests.staffing.cases import forecast_of, overall, served_in_time, simulated_level


def demand_of(forecast, service):
    return forecast_demand(forecast.rates, forecast.counts, forecast.hours, forecast.lead_in, service, 512, 0)


@pytest.mark.parametrize(
    ("rate", "units", "within"),
    [(0.05, 1, 0), (0.5, 2, 0), (3, 5, 0), (3, 5, 12), (30, 38, 0), (30, 35, 10), (1500, 1555, 0)],
)
def test_steady_demand_gives_erlang_c(rate, units, within):
    demand = demand_of(forecast_of(rate, 200, swing=0, doubt=0, paths=512), ems.Service(within=within))
    exact = 1 - erlang_c(units, rate) * np.exp(-(units - rate) * within / 60)
    assert service_levels(demand, np.full(200, units))[20:].mean() == pytest.approx(exact, abs=0.012)


def test_an_overload_and_its_aftermath_follow_the_markov_chain():
    rates, units, calls = np.array([10.0, 10, 22, 24, 10, 8, 8, 8, 8]), 15, np.arange(120)
    state, exact = stats.poisson.pmf(calls, 10), []
    for rate in rates:
        flow = np.diag(np.full(119, rate), 1) + np.diag(np.minimum(calls[1:], units), -1)
        half_step = linalg.expm((flow - np.diag(flow.sum(axis=1))) / 24)
        free = []
        for _ in range(12):
            state = state @ half_step
            free.append(state[:units].sum())
            state = state @ half_step
        exact.append(np.mean(free))
    rng, paths = np.random.default_rng(0), np.tile(rates, (2048, 1))
    demand = forecast_demand(
        paths, rng.poisson(paths), np.ones(9), rng.poisson(10, (2048, 24)), ems.Service(), 2048, 0
    )
    assert service_levels(demand, np.full(9, units)) == pytest.approx(exact, abs=0.025)


@pytest.mark.parametrize(
    ("mean", "paths", "service", "options"),
    [
        (0.05, 1600, {}, {}),
        (1.3, 800, {"cv": 0.5, "within": 10}, {}),
        (12, 400, {}, {}),
        (12, 400, {"cv": 0.5}, {"max_units": 19}),
        (12, 400, {"minutes": 8, "within": 1}, {"target": 0.8}),
        (12, 400, {}, {"rule": "paper"}),
        (150, 150, {"cv": 0.5, "within": 10}, {}),
        pytest.param(1500, 100, {}, {}, marks=pytest.mark.slow),
    ],
)
@pytest.mark.filterwarnings("ignore:A fleet")
def test_the_promise_agrees_with_simulation(mean, paths, service, options):
    forecast = forecast_of(mean, paths=paths)
    plan = ems.staff(forecast, ems.Service(**service), **options)
    assert overall(plan) == pytest.approx(simulated_level(plan, forecast), abs=0.02)


def test_the_promise_holds_when_calls_raise_later_rates():
    forecast = forecast_of(40, paths=300, swing=0, doubt=0)
    rng, rate = np.random.default_rng(0), np.full(300, 40.0)
    for hour in range(48):
        forecast.rates[:, hour], forecast.counts[:, hour] = rate, rng.poisson(rate)
        rate = 8 + 0.4 * forecast.counts[:, hour] + 0.4 * rate
    plan = ems.staff(forecast)
    assert overall(plan) == pytest.approx(simulated_level(plan, forecast), abs=0.012)


@pytest.mark.parametrize("mean", [0.3, 20, 1500])
def test_every_hour_has_the_fewest_units_that_meet_the_target(mean):
    demand = demand_of(forecast_of(mean, 24), ems.Service(cv=0.5))
    units, level = for_target(demand, 0.9, 0, 10_000)
    assert level.min() >= 0.9
    for hour, one in enumerate(np.eye(24, dtype=int)):
        assert service_levels(demand, units - one)[hour] < 0.9


@pytest.mark.parametrize("within", [5, 45, 150])
def test_calls_that_wait_into_later_hours_meet_the_target(within):
    plan = ems.staff(forecast_of(150), ems.Service(within=within))
    assert plan.service_level.min() >= 0.9
    assert overall(plan) < 0.925


def test_doubt_and_a_busy_last_hour_cost_units():
    sure = forecast_of(100, doubt=0)
    units = ems.staff(sure).units
    assert (ems.staff(forecast_of(100, doubt=0.1)).units > units).all()
    sure.lead_in[:, -1] += 100
    assert (ems.staff(sure).units - units)[0] > 30


@pytest.mark.parametrize("mean", [0.4, 30])
def test_a_budget_is_spent_and_serves_more_than_an_even_target(mean):
    forecast = forecast_of(mean)
    even = ems.staff(forecast)
    spread = ems.staff(forecast, budget=even.units.sum())
    assert spread.units.sum() == even.units.sum()
    assert overall(spread) >= overall(even)


@pytest.mark.parametrize(
    ("theta", "q", "service_rate", "saving"), [(0.9, 2.0, 1.0, 0.02), (0.8, 10.0, 2 / 3, 0.15)]
)
def test_one_step_cost_is_below_the_paper_rule(theta, q, service_rate, saving):
    forecast = forecast_of(24, 500, doubt=0, paths=1)
    rates, counts = forecast.rates[0], forecast.counts[0]

    def cost(units):
        rng, service = np.random.default_rng(0), ems.Service(60 / service_rate)
        served = [served_in_time(counts, units, service, rng) for _ in range(8)]
        return units.mean() + q * np.maximum(theta * counts - served, 0).mean()

    ours = one_step_units(rates, counts, service_rate, theta, q)
    assert cost(ours) < (1 - saving) * cost(point_units(rates, service_rate, theta, q)[0])


def test_one_step_units_do_not_see_the_hour_that_they_staff():
    rates, counts = np.full(30, 20.0), np.full(30, 20.0)
    before = one_step_units(rates, counts, 1.0, 0.9, 5.0)
    counts[15:] = 45
    after = one_step_units(rates, counts, 1.0, 0.9, 5.0)
    assert after[:16].tolist() == before[:16].tolist()
    assert after[16] > before[16]
