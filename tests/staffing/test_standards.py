"""Plans for standards, on a synthetic service, judged by simulations on other calls."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bayes_ems as ems
from bayes_ems.api.simulation import responses_of
from bayes_ems.listener import listening
from bayes_ems.staffing.standards import trials
from bayes_ems.staffing.standards.search import least_enough

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
SERVICE = ems.Service(
    50,
    0.5,
    transported=0.7,
    hospital_minutes=25,
    priorities=[("1", 0.4), ("2", 0.6)],
    responses=[("1", 1, 6, 0.02), ("2", 2, 9, 0.02)],
    free_units={"usual": 3, "effect": -0.2, "error": 0.02, "seen": [1, 5]},
)
STANDARDS, RUNS = ["1: 75% in 10", "2: 85% in 20"], 512


@pytest.fixture(scope="module", autouse=True)
def fewer_replications():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trials, "_MOST_REPLICATIONS", 384)
        yield


def forecast_of(rate, seed=0, days=4):
    usual = rate * (1 - 0.6 * np.cos(2 * np.pi * (np.arange(24 * days) - 4) / 24))
    history = ems.Calls(pd.Timestamp("2023-01-01"), usual[None, :24].round().astype(int), np.ones((1, 24)))
    level = np.random.default_rng(seed).lognormal(0, 0.05, (800, 1))
    return ems.Forecast.from_paths(history, usual * level, seed=seed)


def judged(plan, units=None, rate=3, standards=STANDARDS):
    table = plan.to_frame().assign(units=plan.units if units is None else units)
    result = ems.simulate(
        table, forecast_of(rate, 9), SERVICE, standards=standards, replications=RUNS, seed=5
    )
    return responses_of(result)


@pytest.fixture(scope="module")
def forecast():
    return forecast_of(3)


@pytest.fixture(scope="module")
def plan(forecast, fewer_replications):
    return ems.staff(forecast, SERVICE, standards=STANDARDS, shrinkage=0.25)


@given(st.integers(0, 300), st.integers(0, 250), st.integers(1, 40))
def test_the_search_finds_the_least_amount_from_any_guess(answer, guess, step):
    found = least_enough(lambda height: 0.5 if height >= answer else 3, guess, 250, step, 1)
    assert found == (answer if answer <= 250 else None)


@pytest.mark.parametrize("confidence", [0.5, 0.8, 0.95])
def test_a_plan_meets_its_standards_as_often_as_was_asked(forecast, confidence):
    responses = judged(ems.staff(forecast, SERVICE, standards=STANDARDS, confidence=confidence))
    error = np.sqrt(confidence * (1 - confidence) * (1 / RUNS + 1 / 384))
    assert -2.5 * error < responses.chance(responses.settings.standards) - confidence < 4 * error


def test_the_same_unit_hours_do_worse_in_any_other_shape(plan):
    def ratio(units):
        responses = judged(plan, units)
        return np.quantile(responses.constraint_ratios(responses.settings.standards).max(axis=0), 0.8)

    flat = np.diff(np.linspace(0, plan.units.sum(), len(plan.units) + 1).round()).astype(int)
    with_calls = np.diff(
        (plan.expected_calls.cumsum() / plan.expected_calls.sum() * plan.units.sum()).round(), prepend=0
    )
    others = flat, with_calls.astype(int), np.roll(plan.units, 2), np.roll(plan.units, -2)
    assert ratio(plan.units) < min(map(ratio, others))


def test_the_paths_that_verify_a_plan_have_no_say_in_it(forecast):
    """With no calls at all in those paths, a search that saw them would get by with fewer units."""
    counts = forecast.counts.copy()
    counts[np.arange(384) * 800 // 384] = 0
    usual, quiet = (
        ems.staff(paths, SERVICE, standards=STANDARDS, confidence=0.5)
        for paths in (forecast, replace(forecast, counts=counts))
    )
    assert quiet.responses()["calls"].sum() == 0
    assert quiet.units.sum() == pytest.approx(usual.units.sum(), rel=0.01)


def test_a_search_reports_as_it_goes(forecast):
    steps = {}

    def on_task(label, total):
        return nullcontext(steps.setdefault((label, total), []).append)

    with listening(on_task=on_task):
        ems.staff(forecast, SERVICE, standards=STANDARDS)
    assert list(steps) == [("Choosing units", 1)]
    (amounts,) = steps.values()
    assert len(amounts) > 5
    assert 0 < min(amounts) <= max(amounts) < 0.5
    assert sum(amounts) == pytest.approx(1)


def test_the_plan_reports_a_simulation_that_it_was_not_chosen_on(plan, forecast):
    pd.testing.assert_frame_equal(
        plan.responses(), ems.simulate(plan, forecast, replications=384).responses()
    )
    assert "the weakest hour of the day starts at" in plan.describe()
    assert plan.rostered.tolist() == np.ceil(plan.units / 0.75).tolist()


@pytest.mark.slow
def test_a_floor_lifts_the_weakest_hours(plan, forecast):
    floor = "1: 79% in 10"

    def weakest(plan):
        responses = judged(plan, standards=floor)
        return responses.weakest_hour(responses.settings.standards[0])[1]

    lifted = ems.staff(forecast, SERVICE, standards=STANDARDS, floors=floor)
    assert weakest(plan) < 0.775 < weakest(lifted)
    assert plan.units.sum() * 0.99 < lifted.units.sum() < plan.units.sum() * 1.2


def test_a_budget_is_spent_and_more_of_it_buys_more(plan, forecast):
    budgets = [150, plan.units.sum() - 60, plan.units.sum()]
    plans = [ems.staff(forecast, SERVICE, standards=STANDARDS, budget=budget) for budget in budgets]
    assert [bought.units.sum() for bought in plans] == budgets
    shares = [bought.responses()["share_in_limit"][0] for bought in plans]
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(plan.responses()["share_in_limit"][0], abs=0.005)
    ample = ems.staff(forecast, SERVICE, standards="1: 99% in 5", budget=100_000, max_units=16)
    assert "would shorten no response" in ample.describe()


def test_limits_on_units_hold_and_a_small_fleet_is_named(forecast):
    with pytest.warns(ems.EmsWarning, match="A fleet of 5 .* is too small for the standards"):
        small = ems.staff(forecast, SERVICE, standards=STANDARDS, min_units=4, max_units=5)
    assert (small.units.min(), small.units.max()) == (4, 5)
    assert small.to_frame()["fleet_short"].tolist() == (small.units == 5).tolist()
    (finding,) = (note for note in small.notes if note.kind == "fleet_short")
    assert (finding.figures["hours"], list(finding.settings)) == (small.fleet_short.sum(), ["max_units"])
    assert "fewest unit-hours found" not in small.describe()


def test_a_chance_that_rests_on_days_without_calls_says_so():
    plan = ems.staff(forecast_of(0.1, days=1), SERVICE, standards="1: 90% in 20")
    (finding,) = (note for note in plan.notes if note.kind == "often_no_call")
    assert finding.figures["share"] == pytest.approx(np.exp(-0.4 * 2.4), abs=0.06)


def test_a_small_fleet_stands_no_unit_down_while_calls_wait():
    forecast = forecast_of(8, days=2)
    small = ems.staff(forecast, SERVICE, standards=STANDARDS, max_units=8)
    assert small.fleet_short[small.service_level < 0.9].all()
    ours, all_on = (
        ems.simulate(replace(small, units=units), forecast).summary()["estimate"]["mean_wait_minutes"]
        for units in (small.units, np.full(48, 8))
    )
    assert ours < 1.02 * all_on


def test_a_standard_that_travel_rules_out_is_answered_with_the_best(forecast):
    service = replace(SERVICE, responses=[{"travel": 8}])
    sigma = np.sqrt(np.log(1.25))
    best = stats.lognorm(sigma, scale=8 * np.exp(-(sigma**2) / 2) * (7.5 / 3) ** -0.2)
    with pytest.raises(ems.InputError, match="No number of units meets '1: 90% in 8'") as refusal:
        ems.staff(forecast, service, standards="1: 90% in 8")
    share, minutes = (
        pd.Series([str(refusal.value)]).str.extract(r"is (.*)% in 8 minutes, or 90% in ([\d.]+)\.").iloc[0]
    )
    assert_allclose([float(share), float(minutes)], [100 * best.cdf(8), best.ppf(0.9)], atol=0.3)
    with pytest.warns(ems.EmsWarning, match="too near the best that travel allows"):
        near = ems.staff(forecast, service, standards=f"1: {float(share) - 0.5}% in 8")
    assert near.units.max() < 20


@pytest.mark.slow
def test_prices_are_what_the_changed_plans_take(plan, forecast):
    prices = plan.prices().set_index("change")["extra_unit_hours"]
    changed = {
        "One less minute (1: 75% in 9)": ems.staff(
            forecast, SERVICE, standards=["1: 75% in 9", STANDARDS[1]]
        ),
        "Ten more minutes at hospital (35)": ems.staff(
            forecast, SERVICE.with_handover(35), standards=STANDARDS
        ),
    }
    for change, other in changed.items():
        assert prices[change] == pytest.approx(other.units.sum() - plan.units.sum(), rel=0.3)
    assert 0 < prices["One more point (1: 76% in 10)"] < prices["One less minute (1: 75% in 9)"]


@pytest.mark.slow
def test_each_zone_meets_the_standards_by_itself(forecast):
    zoned = replace(forecast, zones={"North": forecast_of(2, 1), "South": forecast_of(1, 2)})
    plan = ems.staff(zoned, SERVICE, standards="80% in 15")
    table = ems.simulate(plan, zoned, replications=RUNS, seed=5).responses().query("priority == 'all'")
    assert table["zone"].tolist() == ["North", "South"]
    assert_allclose(table["chance_met"], 0.82, atol=0.08)
    assert plan.responses(total=True)["calls"].iloc[-1] == pytest.approx(3 * 96, rel=0.02)
    assert "Help from its neighbours is left out" in plan.describe()


def test_a_plan_says_how_much_rests_on_a_default(forecast):
    assumed = replace(SERVICE, free_units={"usual": 1.5})
    notes = " ".join(ems.staff(forecast, assumed, standards="1: 70% in 10").notes)
    assert "was not learnt" in notes
    assert "minutes shorter" in notes
    assert notes.startswith("One number is needed")
    assert notes.count("the standards would take about") == 2


def test_a_search_that_would_take_hours_is_refused():
    with pytest.raises(ems.InputError, match=r"Shorten `horizon=` to \d+h"):
        ems.staff(forecast_of(200_000), SERVICE, standards=STANDARDS)


def test_closed_hours_have_no_units(forecast):
    closed = forecast.timestamps.hour < 6
    shut = replace(forecast, rates=forecast.rates * ~closed, counts=forecast.counts * ~closed, closed=closed)
    assert ((ems.staff(shut, SERVICE, standards=STANDARDS).units == 0) == closed).all()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"standards": STANDARDS, "penalty": 5}, "leave out `penalty="),
        ({"standards": STANDARDS, "rule": "paper"}, "use the predictive rule"),
        ({"standards": STANDARDS, "confidence": 80}, "such as 0.8"),
        ({"standards": STANDARDS, "clock": "sent"}, "received or dispatched"),
        ({"standards": STANDARDS, "floors": "1: 99% in 5"}, "No number of units meets '1: 99% in 5' at"),
        ({"reserve": 2}, "Add a standard"),
        ({"confidence": 0.9}, "Add a standard"),
    ],
)
def test_settings_that_do_not_go_together(forecast, options, remedy):
    with pytest.raises(ems.InputError, match=remedy):
        ems.staff(forecast, SERVICE, **options)
