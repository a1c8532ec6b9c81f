"""Running a scenario's replications: compiled, spread over the devices, and in groups of bounded size."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from bayes_ems import progress, runtime
from bayes_ems.schedules.schedule import QUARTERS
from bayes_ems.service.service import Service, is_plain, job_lengths, units_sent
from bayes_ems.simulation import dispatch
from bayes_ems.simulation.arrivals import Arrivals
from bayes_ems.simulation.priorities import large_fleet, set_up
from bayes_ems.simulation.priorities import queue as priority_queue
from bayes_ems.simulation.priorities.lines import DrawnLines, ParameterDraws
from bayes_ems.simulation.priorities.records import Records
from bayes_ems.simulation.queue import Periods, Span, room_for, serve_span
from bayes_ems.simulation.scenario import Layout, Scenario, draw_counts, lay_out, to_size
from bayes_ems.simulation.tally import RunningSums, Tally, Totals, add_up, joined

_VECTOR = 8  # Lanes come in multiples of the floats in a vector register.
_CPU_LANES = 64  # More on one core would spill from its cache.
_MORE_CPU_LANES, _SMALL_FLEET = (
    256,
    64,
)  # The priority queue takes many short steps, whose overhead they share.
_CELLS = 2**23  # Periods x lanes held at a time, at about 100 bytes each.
_LINES_TO_A_CELL = 5  # So many priorities take as much room again.
_CALLS_PER_STRETCH = 250_000  # For each lane, between updates of progress and chances to interrupt.
_CPU_OPTIONS = {
    "xla_cpu_enable_fast_min_max": True,  # None has to pass on a NaN, so each can be one instruction.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",  # It would share each tiny look-up among threads.
}


class QueueState(NamedTuple):
    """`work` is periods x the fields of `Work` x lanes."""

    ends: Any
    stream: Any
    work: Any


class LaneGroup(NamedTuple):
    """Replications that run together, out of how many in all, and where."""

    members: range
    out_of: int
    lanes: int
    devices: tuple[Any, ...]


def replicate(
    scenario: Scenario,
    service: Service,
    *,
    replications: int = 100,
    seed: int = runtime.DEFAULT_SEED,
    target: float = 0.9,
) -> Totals:
    """Each replication's totals, with penalties for the hours that serve less than `target` in time.

    Scenarios with the same demand and seed meet the same calls, whatever their units.
    """
    parts = [
        add_up(run_group(scenario, service, group, seed), target)
        for group in groups(replications, len(scenario.units))
    ]
    return joined(parts)


def run_fleets(
    scenarios: Sequence[Scenario],
    seeds: Sequence[int],
    service: Service,
    replications: int,
    target: float,
) -> tuple[RunningSums, list[RunningSums]]:
    """The sums over several separate fleets with the same hours, and those of each."""
    by_fleet = [RunningSums() for _ in scenarios]
    whole = RunningSums() if len(by_fleet) > 1 else by_fleet[0]
    hours, cpu_lanes = len(scenarios[0].units), _CPU_LANES
    if scenarios[0].priorities:
        hours *= 1 + len(service.priorities or ()) // _LINES_TO_A_CELL
        if max(scenario.units.max() for scenario in scenarios) <= _SMALL_FLEET:
            cpu_lanes = _MORE_CPU_LANES
    with progress.task("Simulating", replications * len(scenarios)) as advance:
        for group in groups(replications, hours, cpu_lanes=cpu_lanes):
            together = None
            for scenario, seed, sums in zip(scenarios, seeds, by_fleet, strict=True):
                tally = run_group(scenario, service, group, seed, advance)
                entry = tally, add_up(tally, target)
                sums.add(*entry)
                together = jax.tree.map(np.add, together, entry) if together else entry
            if together and len(by_fleet) > 1:
                whole.add(*together)
    return whole, by_fleet


def groups(
    replications: int, hours: int, devices: Sequence[Any] | None = None, cpu_lanes: int = _CPU_LANES
) -> list[LaneGroup]:
    """Share replications into groups of one shape, so that one compiled program runs them all."""
    runtime.prepare()
    vectors = -(-replications // _VECTOR)
    fitting = max(_CELLS // (_padded(hours) * _VECTOR), 2)  # Each device holds at least a vector of lanes.
    devices = tuple(devices or jax.local_devices())[: min(vectors, fitting)]
    most = max(_CELLS // (_padded(hours) * len(devices) * _VECTOR), 1)
    if devices[0].platform == "cpu":
        most = min(most, cpu_lanes // _VECTOR)
    count = -(-vectors // (most * len(devices)))
    lanes = -(-vectors // (count * len(devices))) * len(devices) * _VECTOR
    everyone = range(replications)
    return [
        LaneGroup(everyone[first : first + lanes], replications, lanes, devices)
        for first in everyone[::lanes]
    ]


def run_group(
    scenario: Scenario,
    service: Service,
    group: LaneGroup,
    seed: int,
    advance: progress.Advance = lambda replications: None,
) -> Tally:
    layout = lay_out(scenario)
    state, periods = starting_state(scenario, layout, service, group, seed)
    counts, size = state.stream.counts, len(layout.hour)
    prioritised = scenario.priorities is not None
    mesh = Mesh(np.array(group.devices), ("lanes",))
    state = jax.device_put(state, jax.tree.map(lambda spec: NamedSharding(mesh, spec), _SPLITS[prioritised]))
    stretch = max(_CALLS_PER_STRETCH * size // (int(counts[:, 0].sum()) + 8 * size), 1)
    for first in range(0, size, stretch):
        last = min(first + stretch, size)
        state = program(mesh, prioritised)(
            state, periods, np.bool(scenario.discard), np.int32(first), np.int32(last)
        )
        jax.block_until_ready(state)
        advance(len(group.members) * (last - first) / size)
    tally = _tally(scenario, layout, counts, state, len(group.members))
    shares = units_sent(service)
    jobs_per_call = shares @ np.maximum(np.arange(len(shares)), 1)  # The queue counts jobs.
    return tally._replace(left_waiting=tally.left_waiting / jobs_per_call)


def starting_state(
    scenario: Scenario, layout: Layout, service: Service, group: LaneGroup, seed: int
) -> tuple[QueueState, Periods]:
    size, lanes = _padded(len(layout.hour)), group.lanes
    counts, keys = np.zeros((lanes, size), np.int32), np.zeros((2, lanes), np.uint32)
    for lane, member in enumerate(group.members):
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[member]))
        keys[:, lane] = random.integers(2**32, size=2)
        counts[lane, : len(layout.hour)] = draw_counts(
            scenario, layout, (member + 0.5) / group.out_of, random
        )

    counts, members = np.ascontiguousarray(counts.T), group.members[0] + np.arange(lanes)
    stream = (set_up.lines_of if scenario.priorities else _arrivals)(
        scenario, layout, service, counts, keys, members
    )

    most_jobs = int(counts.sum(axis=0).max()) * (len(units_sent(service)) - 1)
    units = np.minimum(scenario.quarters, max(most_jobs, 1) + set_up.useful_when_free(scenario, service))
    room = room_for(int(units.max()))
    finite = np.where(layout.closes, 0, layout.length)
    units = units[layout.hour]
    units[layout.opens], units[layout.closes] = units[layout.opens, :1], units[layout.closes, -1:]
    units = to_size(np.where(layout.hour[:, None] < scenario.lead_in, room, units), size, np.int32)
    periods = Periods(
        to_size(np.cumsum(finite) - finite, size, np.float32),
        to_size(layout.length, size, np.float32),
        units[:, 0],
        to_size(layout.unlimited, size, np.bool),
        units if scenario.units.ndim > 1 else None,
    )
    ends, work = np.zeros((room, lanes), np.float32), np.zeros((size, 3, lanes), np.float32)
    plain_crews = not (scenario.discard or scenario.restart)
    if isinstance(stream, DrawnLines) and plain_crews and room >= large_fleet.FEWEST_UNITS:
        ends = large_fleet.empty_ring(
            float((stream.tables.lengths.max() * stream.parameters.lengths).max()), lanes
        )
    return QueueState(ends, stream, work), periods


def _arrivals(
    scenario: Scenario,
    layout: Layout,
    service: Service,
    counts: np.ndarray,
    keys: np.ndarray,
    members: np.ndarray,
) -> Arrivals:
    size, lanes = counts.shape
    lengths, dispatcher = (
        (job_lengths(service).for_device(), None)
        if is_plain(service)
        else dispatch.set_up(
            service, to_size(layout.week_hours, size, np.int32), members, scenario.service_seed
        )
    )
    arrays: dict[str, Any] = {
        "counts": counts,
        "labels": to_size(layout.labels, size, np.int32),
        "keys": keys,
        "lengths": lengths,
        "dispatcher": dispatcher,
        "within": np.float32(service.within / 60),
        "period": np.zeros(lanes, np.int32),
        "taken": np.zeros(lanes, np.int32),
        "log_left": np.zeros(lanes, np.float32),
        "waits": np.zeros((size, lanes, 3), np.float32),
    }
    return Arrivals(**arrays)


def serve_periods(state: QueueState, periods: Periods, discard: Any, first: Any, last: Any) -> QueueState:
    serve = priority_queue.serve_span if hasattr(state.stream, "reserve") else serve_span
    if jnp.issubdtype(state.ends.dtype, jnp.integer):
        serve = large_fleet.serve_span

    def whole(now: jax.Array, ends: Any, stream: Any) -> tuple[Any, Any, Any]:
        span = Span(now, 0.0, periods.length[now], periods.units[now])
        ends, stream, work = serve(span, ends, stream, periods, discard)
        return ends, stream, jnp.stack(work)

    def by_quarters(now: jax.Array, ends: Any, stream: Any) -> tuple[Any, Any, Any]:
        assert periods.quarters is not None
        units, length, quarters = periods.quarters[now], periods.length[now] / QUARTERS, jnp.arange(QUARTERS)

        def until_a_change(carry: tuple[Any, ...]) -> tuple[Any, ...]:
            quarter, ends, stream, so_far = carry
            change = jnp.where((quarters > quarter) & (units != units[quarter]), quarters, QUARTERS).min()
            offset = jnp.where(quarter == 0, 0, quarter * length)  # The length may be infinite.
            span = Span(now, offset, (change - quarter) * length, units[quarter])
            ends, stream, work = serve(span, ends, stream, periods, discard)
            return change, ends, stream, so_far + jnp.stack(work)

        start = quarters[0], ends, stream, jnp.zeros(state.work.shape[1:], state.work.dtype)
        return jax.lax.while_loop(lambda carry: carry[0] < QUARTERS, until_a_change, start)[1:]

    def step(now: jax.Array, state: QueueState) -> QueueState:
        ends, stream, work = (whole if periods.quarters is None else by_quarters)(
            now, state.ends, state.stream
        )
        return QueueState(ends, stream, state.work.at[now].set(work))

    return jax.lax.fori_loop(first, last, step, state)


def _split(*axes: str) -> Any:
    """How an array with these axes is laid out: each device holds some lanes, and all of every other axis."""
    return PartitionSpec(*(axis if axis == "lanes" else None for axis in axes))


_SHARED = _split()
_SPLIT = QueueState(
    ends=_split("room", "lanes"),
    stream=Arrivals(
        counts=_split("periods", "lanes"),
        labels=_SHARED,
        keys=_split("words", "lanes"),
        lengths=_SHARED,
        dispatcher=_split("lanes"),
        within=_SHARED,
        period=_split("lanes"),
        taken=_split("lanes"),
        log_left=_split("lanes"),
        waits=_split("periods", "lanes"),
    ),
    work=_split("periods", "measures", "lanes"),
)
_LINES_SPLIT: Any = DrawnLines(
    tables=_SHARED,
    keys=_split("words", "lanes"),
    counts=_split("periods", "lanes"),
    upcoming=_split("periods", "priorities", "lanes"),
    parameters=ParameterDraws(_split("priorities", "lanes"), _split("priorities", "lanes"), _split("lanes")),
    head=_split("priorities", "lanes"),
    records=Records(_split("periods", "lanes"), _split("lanes"), _split("lanes"), _split("sides", "lanes")),
)
_SPLITS = {False: _SPLIT, True: _SPLIT._replace(stream=_LINES_SPLIT)}


@functools.cache
def program(mesh: Any, prioritised: bool = False) -> Any:
    """`serve_periods`, with each device running its own lanes at its own pace."""
    periods = discard = first = last = _SHARED
    inputs = (_SPLITS[prioritised], periods, discard, first, last)
    sharded = jax.shard_map(serve_periods, mesh=mesh, in_specs=inputs, out_specs=inputs[0], check_vma=False)
    return jax.jit(sharded, donate_argnums=0, compiler_options=_CPU_OPTIONS)


def _padded(periods: int) -> int:
    """A coarse size with a spare period at the end, so that other horizons need no other program."""
    step = max(1024, 1 << periods.bit_length() >> 2)
    return (periods // step + 1) * step


def _tally(scenario: Scenario, layout: Layout, counts: np.ndarray, state: QueueState, members: int) -> Tally:
    counted = scenario.counted
    rows = np.flatnonzero(~layout.opens & ~layout.closes & counted[layout.hour])

    def by_hour(values: np.ndarray) -> np.ndarray:
        table = np.zeros((len(counted), members), np.float32)
        table[counted] = values[rows, :members]
        return table

    records = state.stream.records if scenario.priorities else state.stream
    at_once, in_time, wait = np.moveaxis(np.asarray(records.waits), 2, 0)
    started, busy, overtime = np.moveaxis(np.asarray(state.work), 1, 0)
    return Tally(
        calls=by_hour(counts),
        at_once=by_hour(at_once),
        in_time=by_hour(in_time),
        wait=by_hour(wait),
        busy=by_hour(busy),
        overtime=by_hour(overtime),
        unit_hours=scenario.quarters.mean(axis=1) * scenario.elapsed * counted,
        left_waiting=started[np.flatnonzero(layout.closes), :members].sum(axis=0, dtype=float),
        responses=set_up.tally_of(records, members) if scenario.priorities else None,
    )
