import io
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayes_ems as ems
from bayes_ems import calendar

DAY = pd.Timestamp("2024-05-06")
COLUMNS = ["timestamp", "units", "calls", "served_in_time", "mean_wait_minutes", "utilisation"]
pytestmark = pytest.mark.filterwarnings("error::bayes_ems.EmsWarning")


def recorded(counts, first=DAY, tz=None, **more):
    """Calls from midnight on. None is an unrecorded hour."""
    counts = np.pad(np.array(counts, float), (0, -len(counts) % 24), constant_values=np.nan)
    exposure = ~np.isnan(counts) * calendar.clock_hours(calendar.slots(first, len(counts)), tz)
    return ems.Calls(first, np.nan_to_num(counts).reshape(-1, 24), exposure.reshape(-1, 24), tz, **more)


def planned(units, first=DAY):
    return pd.DataFrame({"timestamp": calendar.slots(first, len(units)), "units": units})


def flat_forecast(rate, hours, paths=400):
    random, rates = np.random.default_rng(0), np.full((paths, hours), float(rate))
    lead_in = random.poisson(rate, (paths, 24))
    times, history = calendar.slots(DAY, hours), recorded([rate] * 24, DAY - calendar.DAY)
    return ems.Forecast(
        times, np.ones(hours), rates, random.poisson(rates), lead_in, history, notes=("Mind.",)
    )


def test_with_no_unit_until_one_a_call_waits_for_it():
    result = ems.simulate(planned([0, 1]), recorded([1, 0]), ems.Service(30, 0, within=15), replications=400)
    assert list(result.to_frame()) == COLUMNS
    first, second = result.to_frame(detail=True).itertuples()
    assert abs(first.mean_wait_minutes - 30) < 4 * first.mean_wait_minutes_se
    assert first.mean_wait_minutes_se == pytest.approx(60 / math.sqrt(12 * 400), rel=0.1)
    assert abs(first.served_in_time - 0.25) < 4 * first.served_in_time_se
    assert (first.calls, first.served_at_once, second.utilisation, second.mean_wait_minutes) == (1, 0, 0.5, 0)


def test_overtime_keeps_a_call_waiting_unless_jobs_are_discarded():
    arguments = planned([2, 1, 2, 2]), recorded([2, 1, 0, 0]), ems.Service(180, 0)
    finished, discarded = (ems.simulate(*arguments, discard=discard) for discard in (False, True))
    assert finished.to_frame()["mean_wait_minutes"][1] > 60 > discarded.to_frame()["mean_wait_minutes"][1]
    assert finished.summary()["estimate"]["overtime_hours"] == pytest.approx(1)
    assert discarded.summary()["estimate"]["overtime_hours"] == 0


def test_totals_and_cost_of_a_plan_with_no_units():
    result = ems.simulate(planned([0, 0]), recorded([4, 6]), ems.Service(within=600), target=0.5, penalty=2)
    total = result.summary()["estimate"]
    assert total[["calls", "service_level", "left_waiting", "cost"]].tolist() == [10, 0, 10, 10]
    assert total["mean_wait_minutes"] == pytest.approx(0.4 * 90 + 0.6 * 30, abs=2.5)
    assert "10.0 calls are still waiting" in result.describe()


def test_no_calls_at_all():
    result = ems.simulate(planned([2, 2]), recorded([0, 0]))
    assert result.summary()["estimate"]["cost"] == 4
    assert "no calls" in repr(result)
    assert "nan" not in result.describe()


def test_a_forecast_starts_with_work_in_progress():
    forecast, plan = flat_forecast(5, 4), planned([16] * 4)
    warm, empty = (ems.simulate(plan, forecast, replications=400, initial=x) for x in ("warm", "empty"))
    hours = np.arange(4)
    for result, busy in ((warm, 5), (empty, 5 * (1 - np.exp(-hours) + np.exp(-hours - 1)))):
        table = result.to_frame(detail=True)
        assert (abs(table["utilisation"] - busy / 16) < 4 * table["utilisation_se"]).all()
    assert_allclose(warm.to_frame()["calls"], forecast.counts.mean(axis=0))
    assert warm.notes == ("Mind.",)


def test_a_replay_starts_with_the_recorded_work_in_progress():
    calls, plan = recorded([0] * 23 + [40, 3]), planned([16], DAY + calendar.DAY)
    assert ems.simulate(plan, calls, ems.Service(120, 0)).to_frame()["served_in_time"][0] == 0
    assert (
        ems.simulate(plan, calls, ems.Service(120, 0), initial="empty").to_frame()["served_in_time"][0] == 3
    )


def test_unrecorded_hours_are_left_out_but_keep_the_units_busy():
    result = ems.simulate(planned([16] * 9), recorded([6] * 4 + [None] * 4 + [6]), ems.Service(60, 0))
    table = result.to_frame(detail=True)
    assert table["calls"].isna().tolist() == [False] * 4 + [True] * 4 + [False]
    assert abs(table["utilisation"][8] - 6 / 16) < 4 * table["utilisation_se"][8]
    assert result.summary()["estimate"][["calls", "unit_hours"]].tolist() == [30, 80]
    assert any("4 hours missing" in note for note in result.notes)


def test_plans_that_overlap_the_calls_in_part_or_not_at_all():
    with pytest.warns(ems.EmsWarning, match="3 of the plan's 5 hours"):
        table = ems.simulate(planned([9] * 5, DAY - calendar.HOUR), recorded([2, 3])).to_frame()
    assert_array_equal(table["calls"], [np.nan, 2, 3, np.nan, np.nan])
    for demand in (recorded([2, 3]), flat_forecast(2, 3)):
        with pytest.raises(ems.InputError, match="no hours in common"):
            ems.simulate(planned([9], DAY - calendar.HOUR), demand)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-10", 4), ("2024-11-03", 6)])
def test_the_queue_runs_in_elapsed_time_across_a_clock_change(day, hours):
    first = pd.Timestamp(day)
    calls = recorded([1, 0, 0, 0, 0], first, "America/New_York")
    total = ems.simulate(planned([0, 0, 0, 0, 1], first), calls).by_replication()
    assert total["mean_wait_minutes"].between(60 * (hours - 2), 60 * (hours - 1)).all()
    assert ems.simulate(planned([1] * 5, first), calls).summary()["estimate"]["unit_hours"] == hours


def test_shifts_are_their_hourly_plan():
    shifts = pd.DataFrame(
        {"start": DAY + calendar.HOUR * np.array([0, 1]), "end": DAY + 3 * calendar.HOUR, "units": [2, 3]}
    )
    calls = recorded([3, 4, 5])
    pd.testing.assert_frame_equal(
        *(ems.simulate(plan, calls).to_frame() for plan in (shifts, planned([2, 5, 5])))
    )


def test_plans_of_different_spans_meet_the_same_calls_unless_the_seed_differs():
    calls, plan = recorded([4] * 30), planned([16] * 30)
    whole, late, other = (
        ems.simulate(part, calls, seed=seed).to_frame()["utilisation"].iloc[-3:]
        for part, seed in ((plan, 0), (plan[26:], 0), (plan, 1))
    )
    assert_allclose(late, whole, atol=1e-4)
    assert not np.allclose(other, whole, atol=1e-4)


@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_scaled_demand_is_poisson_at_the_scaled_rate(factor):
    forecast = flat_forecast(4, 10)
    calls = ems.simulate(
        planned([16] * 10), forecast, replications=400, demand_factor=factor
    ).by_replication()["calls"]
    assert abs(calls.mean() - 40 * factor) < 4 * math.sqrt(40 * factor / 400)
    assert calls.var() == pytest.approx(40 * factor, rel=4 * math.sqrt(2 / 400))


def test_zones_are_separate_fleets_that_add_up():
    zones = {"<b>North</b>": recorded([3] * 6), "South": recorded([3] * 6)}
    calls = recorded([6] * 6, zones=zones)
    plan = pd.concat([planned([4] * 6).assign(zone=name) for name in zones])
    result = ems.simulate(plan, calls)
    north, south = (zone.by_replication() for zone in result.zones.values())
    assert_allclose(result.by_replication()["cost"], north["cost"] + south["cost"])
    assert not np.allclose(north["cost"], south["cost"])
    assert result.to_frame()["zone"].tolist() == ["<b>North</b>"] * 6 + ["South"] * 6
    assert "<b>" not in result._repr_html_()
    pooled = ems.simulate(planned([8] * 6), calls)
    assert not pooled.zones
    assert pooled.summary()["estimate"]["service_level"] > result.summary()["estimate"]["service_level"]
    with pytest.warns(ems.EmsWarning, match="left out: <b>North"):
        assert_allclose(ems.simulate(plan[6:], calls).by_replication(), south)
    with pytest.raises(ems.InputError, match="`zone="):
        ems.simulate(plan, replace(calls, zones={}))
    with pytest.raises(ems.InputError, match="lack: East"):
        ems.simulate(plan[6:].assign(zone="East"), calls)


def test_a_plan_brings_its_own_service():
    forecast, service = flat_forecast(4, 12, paths=50), ems.Service(40, within=5)
    result = ems.simulate(ems.staff(forecast, service), forecast)
    assert result.service == service
    assert "only 50 paths" in result.notes[-1]


@pytest.mark.parametrize(
    "wrong",
    [
        {"replications": 0},
        {"replications": 2.5},
        {"demand_factor": -1},
        {"initial": "cold"},
        {"target": 90},
        {"penalty": math.nan},
        {"penalty_on": "some"},
        {"seed": -1},
        {"service": 55},
        {"demand": "calls.csv"},
    ],
)
def test_impossible_arguments_are_named(wrong):
    with pytest.raises(ems.InputError, match=next(iter(wrong))):
        ems.simulate(**{"plan": planned([1]), "demand": recorded([1])} | wrong)


@pytest.fixture
def files(tmp_path):
    planned([6] * 48).to_csv(tmp_path / "plan.csv", index=False)
    recorded([3, 5] * 24).to_frame().to_csv(tmp_path / "calls.csv", index=False)
    return tmp_path / "plan.csv", tmp_path / "calls.csv"


def test_the_command_gives_what_python_does(cli, files):
    done = cli("simulate", files[0], "--calls", files[1], "--service-minutes", 45, "--within", 5, "--seed", 2)
    expected = ems.simulate(files[0], recorded([3, 5] * 24), ems.Service(45, within=5), seed=2)
    table = pd.read_csv(io.StringIO(done.stdout))
    assert list(table) == COLUMNS
    assert_allclose(table[COLUMNS[1:]], expected.to_frame()[COLUMNS[1:]], rtol=1e-6)
    assert expected.describe() in done.stderr


def test_the_command_forecasts_the_plans_hours_from_a_model(cli, steady, tmp_path):
    steady.save(tmp_path / "model.nc")
    first = steady.history.end + calendar.DAY
    planned([40] * 30, first).to_csv(tmp_path / "plan.csv", index=False)
    words = "simulate", tmp_path / "plan.csv", "--model", tmp_path / "model.nc"
    table = pd.read_csv(io.StringIO(cli(*words).stdout))
    assert_allclose(
        table["calls"], steady.forecast("30h", start=first, paths=100).counts.mean(axis=0), rtol=1e-6
    )
    part = pd.read_csv(io.StringIO(cli(*words, "--start", first + calendar.HOUR, "--horizon", "2h").stdout))
    assert part["calls"].dropna().index.tolist() == [1, 2]


def test_the_command_refuses_unclear_demand_and_overwriting(cli, files):
    plan, calls = files
    for words, message in (
        ([], "either --calls"),
        (["--calls", calls, "--model", calls], "either --calls"),
        (["--calls", calls, "--history", calls], "need --model"),
        (["--calls", calls, "--out", plan], "overwrite an input"),
    ):
        done = cli("simulate", plan, *words)
        assert (done.exit_code, done.stdout) == (2, "")
        assert message in done.stderr
