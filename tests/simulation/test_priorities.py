from dataclasses import replace

import ciw
import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bayes_ems as ems
from bayes_ems.api.simulation import responses_of
from bayes_ems.simulation import engine
from bayes_ems.simulation.priorities import large_fleet
from bayes_ems.simulation.scenario import Priorities, Scenario, lay_out
from bayes_ems.staffing.erlang import erlang_c
from tests.simulation.priority_reference import compiled, event_driven

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
RUNS = 32  # With two priorities and up to 16 units, the tests share one compiled program.
TWO = [("urgent", 0.3), ("other", 0.7)]
WAITS_ALONE = ems.Service(priorities=TWO, responses=[{}])


def fixed(minutes):
    return [minutes] * 16


def steady(rate, units, hours=960):
    history = ems.Calls(pd.Timestamp("2023-01-01"), np.full((1, 24), round(rate)), np.ones((1, 24)))
    forecast = ems.Forecast.from_paths(history, np.full((RUNS, hours), rate))
    return pd.DataFrame({"timestamp": forecast.timestamps, "units": units}), forecast


def simulated(case, service, **options):
    return ems.simulate(*case, service, replications=RUNS, **options)


def figures(result, place):
    """A standard's figure in each replication."""
    responses = responses_of(result)
    standard = responses.settings.standards[place]
    return responses.by_replication(standard).figure(standard)


def agree(ours, theirs):
    return abs(np.mean(ours) - np.mean(theirs)) < 4 * np.hypot(
        *(stats.sem(x) if np.ndim(x) else 0 for x in (ours, theirs))
    )


@pytest.mark.parametrize(("reserve", "discard"), [(0, False), (2, False), (5, True), (1, True)])
@pytest.mark.parametrize("ties", [False, True])
def test_every_job_starts_when_an_event_driven_simulator_starts_it(reserve, discard, ties):
    random = np.random.default_rng(reserve)
    units = np.append(random.integers(0, 17, 39), 4)
    lanes = []
    for jobs in (0.5, 3, 8, 14):
        arrivals = np.sort(random.integers(0, 40 * (8 if ties else 2**12), int(40 * jobs))) / (
            8 if ties else 2**12
        )
        work = random.integers(1, 12, len(arrivals)) / 8 if ties else random.exponential(0.7, len(arrivals))
        travel = random.exponential(0.3, len(arrivals)) * (not ties)
        lanes.append((arrivals, random.integers(0, 3, len(arrivals)), work, travel))
    for (arrivals, priorities, work, travel), ours in zip(
        lanes, compiled(lanes, units, reserve, discard), strict=True
    ):
        length = lambda job, free: work[job] + travel[job] / free  # noqa: B023, E731
        starts, free = event_driven(arrivals, priorities, length, units, reserve, discard)
        assert_allclose(ours[0], starts, atol=2e-4)
        assert_array_equal(ours[1], free)


def test_mean_waits_are_cobhams():
    result = simulated(steady(8, 10), WAITS_ALONE, standards=["urgent: mean 9", "other: mean 9"])
    first, both, delayed = 0.3 * 0.8, 0.8, 60 * erlang_c(10, 8) / 10
    assert agree(figures(result, 0), delayed / (1 - first))
    assert agree(figures(result, 1), delayed / ((1 - first) * (1 - both)))
    assert agree(result.by_replication()["share_at_once"], 1 - erlang_c(10, 8))
    assert agree(result.by_replication()["utilisation"], 0.8)


def test_shares_in_time_are_ciws_with_jobs_that_differ_by_priority():
    service = replace(WAITS_ALONE, cv=0, priorities=[("urgent", 0.3, 1.5), ("other", 0.7, 0.75)])
    ours = simulated(steady(4, 5), service, standards=["urgent: 90% in 10", "other: 90% in 10"])
    network = ciw.create_network(
        arrival_distributions={"urgent": [ciw.dists.Exponential(1.2)], "other": [ciw.dists.Exponential(2.8)]},
        service_distributions={
            "urgent": [ciw.dists.Deterministic(1.5)],
            "other": [ciw.dists.Deterministic(0.75)],
        },
        priority_classes={"urgent": 0, "other": 1},
        number_of_servers=[5],
    )
    ciw.seed(0)
    peer = ciw.Simulation(network)
    peer.simulate_until_max_time(8000)
    records = pd.DataFrame(peer.get_all_records())
    shares = (
        (records["waiting_time"] <= 1 / 6)
        .groupby([records["customer_class"], records["arrival_date"] // 400])
        .mean()
    )
    assert agree(figures(ours, 0), shares["urgent"])
    assert agree(figures(ours, 1), shares["other"])
    assert figures(ours, 0).mean() > figures(ours, 1).mean() + 0.05


def test_travel_reserve_and_further_units_agree_with_a_plain_simulation():
    service = ems.Service(
        45,
        0,
        priorities=TWO,
        units_sent=[0, 0.8, 0.2],
        responses=[("urgent", fixed(1), fixed(8)), ("other", fixed(3), fixed(12))],
        travel_by_hour=[0.8, 1.2],
        free_units={"usual": 4, "effect": -0.5, "error": 0, "seen": [1, 16]},
    )
    units = np.tile(np.repeat([8, 10], 12), 20)
    ours = simulated(
        steady(6, units, 480), service, standards=["urgent: 90% in 10", "other: mean 20"], reserve=1
    )

    def plain(random):
        calls = np.sort(random.uniform(0, 480, random.poisson(6 * 480)))
        call = np.repeat(np.arange(len(calls)), 1 + (random.random(len(calls)) < 0.2))
        arrivals, priority = calls[call], (random.random(len(calls)) < 0.7).astype(int)[call]
        usual = np.where(priority, 12, 8) * np.where(arrivals % 24 < 12, 0.8, 1.2)
        length = lambda job, free: (45 + usual[job] * ((free / 4) ** -0.5 - 1)) / 60  # noqa: E731
        starts, free = event_driven(arrivals, priority, length, units, reserve=1)
        minutes = np.where(priority, 3, 1) + 60 * (starts - arrivals) + usual * (free / 4) ** -0.5
        first = np.diff(call, prepend=-1) > 0
        return (minutes[first & (priority == 0)] <= 10).mean(), minutes[first & (priority == 1)].mean()

    theirs = np.array([plain(np.random.default_rng(seed)) for seed in range(24)])
    assert agree(figures(ours, 0), theirs[:, 0])
    assert agree(figures(ours, 1), theirs[:, 1])


def test_a_large_fleets_queue_gives_the_exact_queues_results_on_the_same_calls(monkeypatch):
    """Any fleet can be made to take it. This one is overloaded at times, has none at others, and ends so."""
    service = ems.Service(
        45, 0.5, priorities=TWO, units_sent=[0.1, 0.7, 0.2], responses=[("urgent", 1, 8), ("other", 3, 12)]
    )
    units = np.tile([9, 4, 0, 12, 12, 3], 5)
    units = np.column_stack([units, units, units + 1, units + 1])
    scenario = Scenario(np.full((1, 30), 6), units, lead_in=2, priorities=Priorities(1, limits=(10.0,)))
    exact = engine.replicate(scenario, service, replications=16)
    monkeypatch.setattr(large_fleet, "FEWEST_UNITS", 1)
    rounded = engine.replicate(scenario, service, replications=16)
    assert exact.left_waiting.sum() > 0 < exact.overtime.min()
    assert not np.array_equal(rounded.wait, exact.wait)
    for name in ("at_once", "wait", "busy", "overtime", "left_waiting"):
        assert getattr(rounded, name).sum() == pytest.approx(getattr(exact, name).sum(), rel=0.01)


def test_with_units_to_spare_a_response_is_handling_and_travel():
    service = replace(WAITS_ALONE, responses=[("urgent", fixed(2), 6), ("other", fixed(4), fixed(9))])
    sigma = np.sqrt(np.log(1.25))
    travel = stats.lognorm(sigma, scale=6 * np.exp(-(sigma**2) / 2))
    case, standards = steady(2, 16), ["urgent: 80% in 10", "other: mean 12.5", "50% in 12.9"]
    table = simulated(case, service, standards=standards).responses().set_index("priority")
    assert list(table.reset_index()) == [
        *("priority", "calls", "mean_minutes", "p90_minutes"),
        *("limit_minutes", "share_in_limit", "chance_met"),
    ]
    assert_allclose(table["calls"], [576, 1344, 1920], rtol=0.02)
    assert_allclose(table["mean_minutes"], [8, 13, 11.5], rtol=0.01)
    assert_allclose(table["p90_minutes"][:2], [2 + travel.ppf(0.9), 13], rtol=0.03)
    assert_allclose(table["share_in_limit"], [travel.cdf(8), 0, 0.3 * travel.cdf(10.9)], atol=0.01)
    assert table["chance_met"].tolist()[1:] == [0, 0]
    from_dispatch = simulated(steady(2, 2), service, standards=standards, clock="dispatched")
    assert_allclose(from_dispatch.responses()["mean_minutes"], [6, 9, 8.1], rtol=0.01)
    assert "which a clock that starts at dispatch does not show" in from_dispatch.describe()


def test_what_is_uncertain_in_the_model_spreads_the_replications():
    exact = replace(WAITS_ALONE, responses=[(None, 0, fixed(10), 0.05)])
    means = figures(simulated(steady(2, 16), exact, standards="urgent: mean 10"), 0)
    assert (means.mean(), means.std()) == pytest.approx((10, 0.5), abs=0.1)
    free = {"usual": 1, "effect": -0.2, "error": 0.05, "seen": [1, 4]}  # Every call finds more than 6 free.
    service = replace(WAITS_ALONE, responses=[(None, 0, fixed(10))], free_units=free)
    result = simulated(steady(2, 16), service, standards="mean 10")
    effects = np.log(figures(result, 0) / 10) / np.log(6)
    assert (effects.mean(), effects.std()) == pytest.approx((-0.2, 0.05), abs=0.01)
    assert "which shows 1 to 4 units free: 100% of its calls find more" in result.describe()


def test_free_units_count_even_when_there_are_more_of_them_than_calls():
    free = {"usual": 4, "effect": -0.5, "error": 0, "seen": [1, 20]}
    service = ems.Service(0.001, priorities=TWO, responses=[{"travel": fixed(0.01)}], free_units=free)
    result = simulated(steady(1, 16, 3), service, standards="mean 10", reserve=12)
    assert_allclose(result.responses()["mean_minutes"], 0.005, rtol=1e-3)


def test_every_plan_meets_the_same_calls_on_any_devices():
    service = replace(WAITS_ALONE, units_sent=[0.1, 0.7, 0.2], responses=[(None, 2, 7, 0.03)])
    counts = np.random.default_rng(0).poisson(3, (RUNS, 200))
    scenario = Scenario(counts, np.full(200, 16), priorities=Priorities(clock="dispatched", limits=(7.0,)))

    def bands(scenario, devices=None):
        groups = engine.groups(RUNS, 200, devices)
        tallies = [engine.run_group(scenario, service, group, 3).responses for group in groups]
        return np.concatenate([tally.by_replication for tally in tallies])

    lean = replace(scenario, units=np.full(200, 3), priorities=scenario.priorities._replace(reserve=1))
    assert_array_equal(bands(scenario), bands(scenario, jax.devices()[:1]))
    assert_allclose(bands(scenario), bands(lean), rtol=1e-5)
    assert bands(scenario)[..., 0].sum() == pytest.approx(0.9 * counts.sum(), rel=0.01)


@pytest.mark.parametrize("units", [9, 2000])
def test_it_exports_for_cuda_and_holds_no_room_for_calls(units):
    def exported(calls):
        scenario = Scenario(np.full((1, 50), calls), np.full(50, units), priorities=Priorities(1))
        (group,) = engine.groups(16, 50)
        state, periods = engine.starting_state(scenario, lay_out(scenario), WAITS_ALONE, group, 0)
        export = jax.export.export(jax.jit(engine.serve_periods), platforms=["cuda"])
        return export(state, periods, np.False_, np.int32(0), np.int32(50))

    few, many = exported(units), exported(500_000)
    assert few.platforms == ("cuda",)
    assert "custom_call" not in few.mlir_module()
    assert few.in_avals == many.in_avals


def test_no_call_is_held_for_ever_or_counted_as_reached_without_a_unit():
    held = simulated(steady(0.5, 2, 48), WAITS_ALONE, standards="other: 90% in 10", reserve=2)
    assert held.responses().set_index("priority")["share_in_limit"]["other"] < 0.02
    assert "In 48 hours every unit is in reserve" in held.describe()
    unstaffed = simulated(steady(2, 0, 2), WAITS_ALONE, standards="90% in 500")
    assert unstaffed.responses()["share_in_limit"].iloc[-1] == 0


def test_without_standards_the_single_queue_runs_and_responses_come_on_request():
    service, case = replace(WAITS_ALONE, responses=[(None, 2, 7)]), steady(8, 10)
    result = simulated(case, service)
    pd.testing.assert_frame_equal(
        result.to_frame(), simulated(case, replace(service, responses=None)).to_frame()
    )
    table = result.responses()
    assert table["priority"].tolist() == ["urgent", "other"]
    assert table[["limit_minutes", "share_in_limit", "chance_met"]].isna().all(axis=None)
    assert_allclose(
        table["mean_minutes"], simulated(case, service, standards="mean 9").responses()["mean_minutes"][:2]
    )
    with pytest.raises(ems.InputError, match="`on_scene="):
        simulated(case, ems.Service()).responses()
