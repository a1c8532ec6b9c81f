import math
import re
from dataclasses import replace

import ciw
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax.extend.random import threefry_2x32
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bayes_ems import runtime
from bayes_ems.service.service import Service, job_lengths
from bayes_ems.simulation import engine
from bayes_ems.simulation.engine import replicate
from bayes_ems.simulation.queue import BATCH
from bayes_ems.simulation.random_numbers import threefry
from bayes_ems.simulation.scenario import Scenario, lay_out
from bayes_ems.simulation.tally import RunningSums, Tally, add_up, moments, ratio
from bayes_ems.staffing import paper_rule
from tests.simulation.reference import event_driven

runtime.prepare()
LANES = 16  # Most tests use one number of replications, and so one compiled program.
VARIED = Service(40, 0.5, within=12, by_hour=[0.5, 1.5], units_sent=[0.1, 0.5, 0.2, 0.2], error=0.1)


def tally(scenario, service, replications=LANES, devices=None, seed=3):
    groups = engine.groups(replications, len(scenario.units), devices)
    return [engine.run_group(scenario, service, group, seed) for group in groups]


def starting_state(scenario, service, lanes=LANES):
    (group,) = engine.groups(lanes, len(scenario.units))
    return engine.starting_state(scenario, lay_out(scenario), service, group, 3)


@jax.jit
def _next_batch(stream, periods):
    batch = stream.peek(periods)
    return batch, stream.take(batch, jnp.isfinite(batch.offset), batch.duration, jnp.array(False))


def drawn(scenario, service, most_units=1):
    """Each replication's arrivals and durations, read from the stream with no queue."""
    (_, stream, _), periods = starting_state(scenario, service)
    batches = []
    for _ in range((most_units * scenario.counts.max(axis=0) // BATCH + 1).sum() + 2):
        batch, stream = _next_batch(stream, periods)
        batches.append([periods.begin[batch.period] + np.asarray(batch.offset, float), batch.duration])
    arrivals, durations = np.concatenate(batches, axis=1)
    return [(a[np.isfinite(a)], d[np.isfinite(a)]) for a, d in zip(arrivals.T, durations.T, strict=True)]


def close_to(top, bottom, expected, also=0.0):
    value, error = ratio(moments(top, bottom))
    return abs(value - expected) < 4 * math.hypot(error, also)


@pytest.fixture(scope="module")
def rough():
    random = np.random.default_rng(0)
    counts = random.poisson(random.choice([0, 2, 9, 20], 40), (LANES, 40))
    return Scenario(counts, np.append(random.integers(0, 17, 39), 6), random.choice([1, 1, 2.0], 40))


def test_the_generator_is_jaxs():
    key, counters = jnp.array([7, 2**32 - 5], jnp.uint32), jnp.arange(2**31 - 4, 2**31 + 4, dtype=jnp.uint32)
    assert_array_equal(
        jnp.concatenate(threefry(key[:, None], *counters.reshape(2, 4))), threefry_2x32(key, counters)
    )


def test_arrivals_are_ordered_uniform_and_independent_of_lengths():
    lanes = drawn(Scenario(np.full((1, 60), 19), np.ones(60, int), np.full(60, 2.0)), Service(30))
    arrivals, durations = np.array(lanes).transpose(1, 0, 2)
    assert (np.diff(arrivals) >= 0).all()
    assert_array_equal(arrivals // 2, np.tile(np.repeat(np.arange(60), 19), (LANES, 1)))
    share = arrivals.reshape(-1, 19) % 2 / 2
    for rank in (1, 9, 19):
        assert stats.kstest(share[:, rank - 1], stats.beta(rank, 20 - rank).cdf).pvalue > 0.001
    assert stats.kstest(durations.ravel(), stats.expon(scale=0.5).cdf).pvalue > 0.001
    assert (
        abs(np.corrcoef(np.diff(arrivals).ravel(), durations[:, 1:].ravel())[0, 1]) < 4 / durations.size**0.5
    )


@pytest.mark.parametrize(
    "service", [Service(45), Service(45, 0.5), Service(45, 0), Service(times=[5, 20, 20, 90])]
)
def test_job_lengths_follow_the_service(service):
    lengths = jax.tree.map(jnp.asarray, job_lengths(service).for_device()).quantile(
        (jnp.arange(20_000) + 0.5) / 20_000
    )
    hours = np.array([0.1, 0.5, 1, 3])
    assert_allclose((lengths[:, None] > hours).mean(axis=0), service.survival(hours), atol=2e-4)


@pytest.mark.parametrize("discard", [False, True])
def test_hourly_results_match_the_event_driven_simulator_on_the_same_calls(rough, discard):
    service = Service(within=12)
    (ours,) = tally(replace(rough, discard=discard), service)
    for lane, (arrivals, durations) in enumerate(drawn(rough, service)):
        starts, busy, overtime = event_driven(arrivals, durations, rough.units, rough.hours, discard)
        hour, wait = np.searchsorted(np.cumsum(rough.hours), arrivals, side="right"), starts - arrivals
        by_hour = [np.bincount(hour, values, 40) for values in (None, wait == 0, wait <= 0.2, wait)]
        assert_allclose([field[:, lane] for field in ours[:6]], [*by_hour, busy, overtime], atol=2e-4)
        assert ours.left_waiting[lane] == (starts >= rough.hours.sum()).sum()


@pytest.mark.slow
def test_calls_with_several_units_match_the_event_driven_simulator_on_the_same_jobs(rough):
    (ours,) = tally(rough, VARIED)
    for lane, (arrivals, durations) in enumerate(drawn(rough, VARIED, most_units=3)):
        starts, busy, overtime = event_driven(arrivals, durations, rough.units, rough.hours)
        first = np.diff(arrivals, prepend=-1) > 0
        hour = np.searchsorted(np.cumsum(rough.hours), arrivals[first], side="right")
        wait = (starts - arrivals)[first]
        by_hour = [np.bincount(hour, values, 40) for values in (None, wait == 0, wait <= 0.2, wait)]
        assert_allclose([field[:, lane] for field in ours[:6]], [*by_hour, busy, overtime], atol=1e-3)
        assert len(arrivals) / first.sum() == pytest.approx(1.6, abs=0.2)


def test_constant_staffing_agrees_with_erlang_c():
    counts = np.random.default_rng(1).poisson(1, (LANES, 1000))
    totals = replicate(Scenario(counts, np.full(1000, 2)), Service(within=30), replications=LANES)
    assert close_to(totals.at_once, totals.calls, 2 / 3)
    assert close_to(totals.in_time, totals.calls, 1 - math.exp(-0.5) / 3)
    assert close_to(totals.wait, totals.calls, 1 / 3)
    assert close_to(totals.busy, totals.unit_hours, 1 / 2)


def test_lognormal_jobs_agree_with_ciw():
    sigma, hours, theirs = math.sqrt(math.log(1.25)), 400, []
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(4)],
        service_distributions=[ciw.dists.Lognormal(-(sigma**2) / 2, sigma)],
        number_of_servers=[6],
    )
    for seed in range(LANES):
        ciw.seed(seed)
        peer = ciw.Simulation(network)
        peer.simulate_until_max_time(hours + 20)
        waits = np.array([call.waiting_time for call in peer.get_all_records() if call.arrival_date < hours])
        theirs.append([len(waits), (waits == 0).sum(), waits.sum()])
    calls, at_once, wait = np.array(theirs).T
    counts = np.random.default_rng(2).poisson(4, (LANES, hours))
    ours = replicate(Scenario(counts, np.full(hours, 6)), Service(cv=0.5), replications=LANES)
    assert close_to(ours.at_once, ours.calls, *ratio(moments(at_once, calls)))
    assert close_to(ours.wait, ours.calls, *ratio(moments(wait, calls)))


def test_an_overloaded_plan_serves_out_its_whole_queue():
    totals = replicate(Scenario(np.full((1, 10), 500), np.ones(10, int)), Service(cv=0), replications=LANES)
    assert_array_equal(totals.at_once, 1)
    assert_array_equal(totals.left_waiting, 4990)
    assert_allclose(totals.wait / 5000, 4999 / 2 - 5, atol=0.1)


def test_plans_meet_the_same_calls(rough):
    (fewer,), (more,) = (tally(replace(rough, units=np.full(40, units)), Service()) for units in (9, 10))
    assert (more.wait <= fewer.wait + 1e-4).all()
    assert (more.at_once >= fewer.at_once).all()
    assert more.wait.sum() < fewer.wait.sum()


def test_devices_groups_and_stretches_do_not_change_the_answers(rough, monkeypatch):
    if jax.device_count() < 2:
        pytest.skip("needs two devices")
    (several,) = tally(rough, Service())
    monkeypatch.setattr(engine, "_CELLS", 1)
    monkeypatch.setattr(engine, "_CALLS_PER_STRETCH", 100)
    first, second = tally(rough, Service(), devices=jax.devices()[:1])
    for name in Tally._fields[:6]:
        assert_array_equal(np.hstack([getattr(first, name), getattr(second, name)]), getattr(several, name))


@pytest.mark.parametrize(("replications", "hours"), [(1, 5), (100, 672), (1000, 8760), (12345, 87_600)])
def test_groups_cover_every_replication_in_bounded_memory(replications, hours):
    groups = engine.groups(replications, hours)
    assert [member for group in groups for member in group.members] == list(range(replications))
    assert len({group.lanes for group in groups}) == 1
    assert groups[0].lanes * hours <= max(engine._CELLS, 8 * jax.device_count() * hours)


@pytest.mark.parametrize("service", [Service(cv=0.5), VARIED])
def test_it_exports_for_cuda_with_no_host_callback(rough, service):
    arguments = starting_state(replace(rough, units=rough.units * 10), service)
    mesh = jax.sharding.Mesh(np.array(jax.devices()[:2]), ("lanes",))
    exported = jax.export.export(engine.program(mesh), platforms=["cuda"])(*arguments, np.False_, 0, 40)
    assert exported.platforms == ("cuda",)
    assert "stablehlo.while" in exported.mlir_module()
    assert not re.search(r"custom_call @\S*callback", exported.mlir_module())
    assert "f64" not in exported.mlir_module()


def test_the_papers_queue_is_poisson_and_restarts_after_a_gap():
    counts, recorded = np.tile([3, 50, 0], 300), np.tile([True, True, False], 300)
    scenario = Scenario(counts[None], np.full(900, 16), recorded=recorded, restart=True)
    (ours,) = tally(scenario, Service(6000, 0))  # Jobs outlast the run, so an hour's work counts them.
    inherited = (ours.busy[::3] - 1.5).ravel()
    assert abs(inherited.mean() - 3) < 4 * math.sqrt(3.25 / inherited.size)
    assert inherited.var() == pytest.approx(3 + 3 / 12, rel=0.1)
    assert_array_equal(ours.calls[:, 0], counts)
    assert ours.at_once[::3].mean() > 2.99


@pytest.mark.parametrize("scale", [{"kept": 0.75}, {"added": np.full((1, 500), 2.0)}])
def test_demand_can_be_thinned_or_added_to(scale):
    totals = replicate(
        Scenario(np.full((1, 500), 8), np.full(500, 16), **scale), Service(), replications=LANES
    )
    assert close_to(totals.calls, np.array([500]), 6 if "kept" in scale else 10)


def test_both_penalties():
    calls, in_time = np.array([[10.0], [10], [10], [0]]), np.array([[7.0], [4], [10], [0]])
    totals = add_up(
        Tally(calls, in_time, in_time, calls, calls, calls, np.array([3, 3, 4, 1]), np.zeros(1)), 0.7
    )
    assert totals.cost(2) == pytest.approx(11 + 2 * 3)
    assert totals.cost(2, "all") == pytest.approx(11 + 2 * 6)


def test_standard_errors_match_the_scatter_of_repeats():
    random, sums = np.random.default_rng(4), RunningSums()
    for size in (30, 20):  # Each of 4,000 hours repeats one experiment.
        calls = random.poisson(6, (4000, size)).astype(float)
        served = random.binomial(calls.astype(int), random.beta(4, 2, calls.shape)).astype(float)
        group = Tally(calls, served, served, calls, calls, calls, np.ones(4000), np.zeros(size))
        sums.add(group, add_up(group, 0.9))
    for name in ("calls", "service_level"):
        values, errors = ratio(sums.hourly[name])
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.04)


def test_the_real_toronto_hours(data):
    hours = pd.read_csv(data / "reference/toronto_figure6.csv")
    units, _ = paper_rule.point_units(hours["lambda_hat"].to_numpy(), 1.0, 0.8, 5.0)
    totals = replicate(Scenario(hours["calls"].to_numpy()[None], units, discard=True), Service())
    assert units.mean() == pytest.approx(30.87, abs=0.005)
    assert close_to(totals.at_once, totals.calls, 0.8455, also=0.0015)  # Two other simulators: 84.4%, 84.7%.
