"""Plans in shifts, against an exhaustive search, plain arithmetic and simulations on other calls."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bayes_ems as ems
from bayes_ems.staffing.standards import trials
from benchmarks.shifts import exhaustive, one_day
from tests.staffing.test_standards import SERVICE, STANDARDS, forecast_of

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
HOUR = pd.Timedelta(hours=1)
TWELVES = {"shifts": [12], "starts": [7, 11, 15, 19], "weekly": True}


@pytest.fixture(scope="module", autouse=True)
def fewer_replications():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trials, "_MOST_REPLICATIONS", 128)
        yield


@pytest.fixture(scope="module")
def week():
    return forecast_of(6, days=7)


def on_duty(shifts, times):
    """The units at each of `times`, counted from the table of shifts."""
    at = np.asarray(times)[:, None]
    working = (shifts["start"].to_numpy() <= at) & (at < shifts["end"].to_numpy())
    if "break_start" in shifts:
        working &= (at < shifts["break_start"].to_numpy()) | (shifts["break_end"].to_numpy() <= at)
    return working @ shifts["units"].to_numpy()


def by_quarter(plan):
    quarters = pd.date_range(plan.timestamps[0], periods=4 * len(plan.timestamps), freq="15min")
    return on_duty(plan.roster.to_frame(), quarters).reshape(-1, 4)


def kinds(plan):
    shifts = plan.roster.to_frame()
    return set(
        zip(shifts["start"].dt.strftime("%H:%M"), (shifts["end"] - shifts["start"]) / HOUR, strict=True)
    )


@pytest.mark.slow
def test_a_small_case_comes_within_a_shift_of_the_exhaustive_search():
    forecast, options = one_day(5), {"standards": STANDARDS, "shifts": [8], "starts": [6, 10, 14]}
    plan = ems.staff(forecast, SERVICE, **options)
    assert abs(plan.roster.paid_hours - exhaustive(plan, forecast)) <= 8


@pytest.mark.slow
def test_chosen_shifts_meet_the_standards_with_fewer_hours_than_covering(week):
    plan, hourly = (ems.staff(week, SERVICE, standards=STANDARDS, **more) for more in (TWELVES, {}))
    covering = ems.shifts(hourly, lengths=[12], starts=TWELVES["starts"], weekly=True)
    assert hourly.units.sum() < plan.units.sum() < 0.93 * covering.units.sum()
    assert_array_equal(plan.units, by_quarter(plan).min(axis=1))
    other_calls = forecast_of(6, seed=9, days=7)
    again = ems.simulate(
        plan.roster.pattern(), other_calls, SERVICE, standards=STANDARDS, replications=256, seed=5
    )
    assert 0.7 < again.responses()["chance_met"].min() < 0.95
    assert len(plan.roster.pattern()) <= 10


def test_half_hours_and_breaks_are_counted_and_simulated(week):
    options = {"shifts": "10:30,12", "starts": "6:30,10,18:30", "break_minutes": 45, "min_units": 2}
    plan = ems.staff(week, target=0.8, weekly=True, **options)
    shifts, units = plan.roster.to_frame(), by_quarter(plan)
    assert kinds(plan) <= {(start, hours) for start in ("06:30", "10:00", "18:30") for hours in (10.5, 12)}
    into = (shifts["break_start"] - shifts["start"]) / (shifts["end"] - shifts["start"])
    assert into.between(0.3, 0.8).all()
    assert (shifts["break_end"] - shifts["break_start"] == 0.75 * HOUR).all()
    assert_array_equal(plan.units, units.min(axis=1))
    assert (plan.units >= ems.staff(week, target=0.8, min_units=2).units).all()
    assert plan.to_frame()["unit_hours"].sum() == units.sum() / 4 > plan.units.sum()
    for schedule in (plan, plan.roster.pattern()):
        total = ems.simulate(schedule, week, replications=8).summary()["estimate"]
        assert total["unit_hours"] == units.sum() / 4


def test_breaks_go_where_the_calls_are_few():
    forecast = one_day(8)
    lull = (forecast.timestamps.hour >= 15) & (forecast.timestamps.hour < 18)
    forecast = replace(forecast, rates=forecast.rates * ~lull, counts=forecast.counts * ~lull)
    plan = ems.staff(forecast, ems.Service(20), shifts=[16], starts=[6], break_minutes=30, budget=96)
    assert plan.roster.to_frame()["break_start"].dt.hour.between(15, 17).all()


@pytest.mark.parametrize("most", [2, 3])
def test_the_limit_on_kinds_holds(week, most):
    plan = ems.staff(week, shifts=[8, 12], max_shifts=most, weekly=True)
    assert len(kinds(plan)) <= most
    assert (plan.units >= ems.staff(week).units).all()


def test_days_alike_get_shifts_alike_without_a_weekly_pattern():
    plan = ems.staff(forecast_of(6, days=14), budget=3000, shifts=[8, 12], starts=[6, 8, 10, 14, 18, 20, 22])
    assert 3000 - 24 <= plan.units.sum() <= 3000
    assert len(np.unique(plan.units.reshape(14, 24)[1:-1], axis=0)) <= 4


def test_long_shifts_and_shrinkage(week):
    plan = ems.staff(week, shifts=[48], starts=[7], shrinkage=0.25, weekly=True)
    assert kinds(plan) == {("07:00", 48)}
    assert_array_equal(plan.rostered, by_quarter(plan).min(axis=1))
    assert abs(plan.units - 0.75 * plan.rostered).max() < 1
    assert (plan.units >= ems.staff(week).units).all()


@pytest.mark.parametrize("aim", [{"target": 0.9}, {"budget": 3400}, {"standards": STANDARDS}])
def test_a_holiday_gets_extra_shifts_and_leaves_the_pattern_alone(aim):
    usual = forecast_of(6, days=14)
    day = usual.timestamps[0] + pd.Timedelta(days=4)
    surge = np.where((usual.timestamps >= day) & (usual.timestamps < day + 5 * HOUR), 5, 1)
    holiday = replace(ems.Forecast.from_paths(usual.history, usual.rates * surge), holidays={day: "Carnival"})
    ordinary, plan = (ems.staff(forecast, SERVICE, **aim, **TWELVES) for forecast in (usual, holiday))
    night = plan.timestamps.get_loc(day + 2 * HOUR)
    assert plan.units[night] >= 2 * plan.units[night + 168]
    assert abs(plan.units[night + 168] - ordinary.units[night + 168]) <= 1
    extra = plan.roster.to_frame(extra=True)
    assert 1 <= len(extra) <= 4
    assert (abs(extra["start"] - day) <= 24 * HOUR).all()


def test_a_fleet_that_is_too_small_is_kept_to_and_named(week):
    for aim in ({"target": 0.9}, {"standards": STANDARDS}):
        with pytest.warns(ems.EmsWarning, match="fleet of 8 .* is too small"):
            plan = ems.staff(week, SERVICE, max_units=8, **aim, **TWELVES)
        assert by_quarter(plan).max() == 8
        assert (plan.units[plan.timestamps.hour == 16] == 8).all()


def test_zones_share_a_budget_and_the_limit_on_kinds():
    zones = {"North": forecast_of(5, 1, days=7), "South": forecast_of(1, 2, days=7)}
    forecast = replace(forecast_of(6, days=7), zones=zones)
    plan = ems.staff(forecast, budget=1800, shifts=[8, 12], max_shifts=3, weekly=True)
    assert 1750 <= plan.units.sum() <= 1800
    assert plan.zones["North"].units.sum() > 2 * plan.zones["South"].units.sum()
    assert len(kinds(plan)) <= 3
    again = ems.simulate(plan.roster.pattern(), forecast, replications=2).to_frame()
    assert_array_equal(again["units"], plan.to_frame()["units"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shifts": [8], "starts": ["6:30", 14]}, "No allowed shift covers 00:00, .*06:00, 22:00"),
        ({"shifts": [8], "max_shifts": 2}, "Raise `max_shifts=`"),
        ({"shifts": [10], "starts": [0, 8, 16], "max_units": 1}, "need a fleet of 2, not 1"),
        ({"shifts": [12], "break_minutes": 30, "max_units": 1}, "need a fleet of 2, not 1"),
        ({"shifts": [10], "starts": [0, 8, 16], "budget": 180}, "minimum cover in these shifts takes"),
        ({"shifts": [8], "starts": "6:20"}, "whole or half hours"),
        ({"shifts": [8], "break_minutes": 200}, "from 0 to 120"),
        ({"max_shifts": 3}, "Give their lengths too"),
    ],
)
def test_shifts_that_cannot_work_are_refused(week, options, words):
    with pytest.raises(ems.InputError, match=words):
        ems.staff(week, **options)
