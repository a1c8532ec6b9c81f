from dataclasses import replace

import numpy as np
import pytest

import bayes_ems as ems
from bayes_ems.staffing.paper_rule import point_units, posterior_units
from tests.staffing.cases import forecast_of, overall


@pytest.fixture(scope="module")
def forecast():
    return forecast_of(12, notes=("The fit has <not> converged.",))


@pytest.fixture(scope="module")
def zoned():
    return forecast_of(21, zones={"<North>": forecast_of(1), "South": forecast_of(20)})


def test_table_and_words(forecast):
    plan = ems.staff(forecast, ems.Service(minutes=55))
    table = plan.to_frame()
    assert list(table) == ["timestamp", "hours", "units", "expected_calls", "service_level"]
    assert table.expected_calls.to_numpy() == pytest.approx(forecast.rates.mean(axis=0))
    assert "55 minutes" in plan.describe()
    assert f"{table.units.sum():,} unit-hours" in repr(plan)
    assert "The fit has &lt;not&gt; converged." in plan._repr_html_()


def test_the_paper_rule_takes_its_settings_from_the_flags(forecast):
    service = ems.Service(minutes=90)
    plan = ems.staff(forecast, service, rule="paper", target=0.8)
    assert plan.units.tolist() == point_units(forecast.rates.mean(axis=0), 2 / 3, 0.8, 5.0)[0].tolist()
    plan = ems.staff(forecast, service, rule="paper-posterior", penalty=2, penalty_on="all")
    assert plan.units.tolist() == posterior_units(forecast.rates, 2 / 3, 0.9, 2.0, "all")[0].tolist()


def test_a_higher_penalty_buys_more_units(forecast):
    totals = [ems.staff(forecast, penalty=q).units.sum() for q in (0, 2, 20)]
    assert forecast.rates.mean(axis=0).sum() < totals[0] < totals[1] < totals[2]


@pytest.mark.parametrize("options", [{}, {"penalty": 5}, {"rule": "paper"}, {"budget": 860}])
def test_limits_hold_and_short_hours_are_named(forecast, options):
    with pytest.warns(ems.EmsWarning, match="fleet of 20 .* is too small for the target of 90%"):
        plan = ems.staff(forecast, min_units=15, max_units=20, **options)
    assert (plan.units.min(), plan.units.max()) == (15, 20)
    short = plan.to_frame().query("fleet_short")
    assert (short.service_level < 0.9).all()
    assert 15 in short.timestamp.dt.hour.tolist()
    assert f"{short.timestamp.iloc[0]:%Y-%m-%d %H:%M}" in plan.describe()


@pytest.mark.parametrize("options", [{}, {"penalty": 5}, {"budget": 10}])
def test_no_calls_need_only_the_minimum_cover(options):
    plan = ems.staff(forecast_of(0), min_units=0, **options)
    assert not plan.units.any()
    assert (plan.service_level == 1).all()
    assert "100.0%" in plan.describe()


@pytest.mark.parametrize(
    ("units", "shrinkage", "rostered"), [(21, 0.3, 30), (22, 0.3, 32), (2, 1 / 3, 3), (1, 0.9, 10)]
)
def test_shrinkage_rounds_exactly(units, shrinkage, rostered):
    table = ems.staff(forecast_of(0.01, 2), min_units=units, shrinkage=shrinkage).to_frame()
    assert (table.units[0], table.rostered[0]) == (units, rostered)


@pytest.mark.parametrize(("start", "rows", "elapsed"), [("2024-03-10", 23, 23), ("2024-11-03", 24, 25)])
def test_clock_changes(start, rows, elapsed):
    forecast = forecast_of(40, 24, swing=0, start=start, tz="America/New_York")
    plan = ems.staff(forecast)
    assert (len(plan.units), plan.hours.sum()) == (rows, elapsed)
    assert plan.service_level.min() >= 0.9
    assert np.ptp(plan.units) <= 3
    assert ems.staff(forecast, budget=1250).units @ plan.hours == 1250


@pytest.mark.parametrize(("budget", "words"), [(300, "queue keeps growing"), (10**5, "would serve no more")])
def test_extreme_budgets_are_explained(forecast, budget, words):
    plan = ems.staff(forecast, budget=budget)
    assert plan.units.sum() <= budget
    assert words in plan.describe()


def test_zones_are_staffed_apart_and_summed(zoned):
    plan = ems.staff(zoned)
    alone = [ems.staff(zone) for zone in zoned.zones.values()]
    assert plan.units.tolist() == (alone[0].units + alone[1].units).tolist()
    assert overall(plan) == pytest.approx((overall(alone[0]) + 20 * overall(alone[1])) / 21)
    assert plan.to_frame().groupby("zone").size().to_dict() == {"<North>": 48, "South": 48}
    assert "<North>" not in plan._repr_html_()
    shared = ems.staff(zoned, budget=plan.units.sum())
    assert shared.units.sum() == plan.units.sum()
    assert overall(shared) > overall(plan)


def test_the_curve_rises_through_the_plan(zoned):
    plan = ems.staff(zoned, target=0.88)
    curve = plan.curve().set_index("target")
    assert curve.loc[0.88, "unit_hours"] == plan.units.sum()
    assert curve.loc[0.88, "service_level"] == pytest.approx(overall(plan))
    assert (curve[["unit_hours", "service_level"]].diff().dropna() > 0).all(axis=None)
    assert curve.unit_hours_per_point[0.99] > 3 * curve.unit_hours_per_point[0.8]


def test_a_long_plan_is_priced_from_some_of_its_weeks():
    forecast = forecast_of(3, 168 * 10, paths=20)
    plan = ems.staff(replace(forecast, rates=forecast.rates * np.linspace(0.8, 1.2, 1680)))
    own = plan.curve().set_index("target").loc[0.9]
    assert own.unit_hours == pytest.approx(plan.units.sum(), rel=0.01)
    assert own.service_level == pytest.approx(overall(plan), abs=0.005)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": 1}, "`target="),
        ({"target": 90}, "0.9 for 90%"),
        ({"target": float("nan")}, "`target="),
        ({"rule": "erlang"}, "predictive, paper"),
        ({"penalty": -1}, "`penalty="),
        ({"penalty_on": "late"}, "shortfall or all"),
        ({"budget": 10}, "minimum cover alone takes 48"),
        ({"budget": 900, "rule": "paper"}, "each decide"),
        ({"min_units": 1.5}, "`min_units="),
        ({"min_units": 5, "max_units": 4}, "`max_units="),
        ({"shrinkage": 30}, "0.3 for 30%"),
        ({"service": 60}, "Service"),
        ({"service": ems.Service(within=5000)}, "`within="),
    ],
)
def test_impossible_settings(forecast, options, words):
    with pytest.raises(ems.InputError, match=words):
        ems.staff(forecast, **options)
