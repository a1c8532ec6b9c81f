"""A plain event-driven priority queue, and the compiled one run on jobs given one by one."""

import math
from collections import deque
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bayes_ems.simulation.engine import QueueState, serve_periods
from bayes_ems.simulation.queue import Periods, room_for
from tests.simulation.reference import with_quarters


def event_driven(arrivals, priorities, length, units, reserve=0, discard=False, step=1):
    """Each job's start and the units then free. `length(job, free)` is in hours. The last units stay on."""
    starts, frees = np.full((2, len(arrivals)), np.nan)
    lines = [deque() for _ in range(max(priorities) + 1)]
    now, hour, arrived, ends = 0.0, 0, 0, []
    while arrived < len(arrivals) or any(lines):
        while arrived < len(arrivals) and arrivals[arrived] <= now:
            lines[priorities[arrived]].append(arrived)
            arrived += 1
        on_duty = units[min(hour, len(units) - 1)]
        kept = reserve if hour < len(units) else min(reserve, on_duty - 1)
        free = on_duty - len(ends)
        line = next((line for rank, line in enumerate(lines) if line and free > (kept if rank else 0)), None)
        if line:
            job = line.popleft()
            starts[job], frees[job] = now, free
            ends.append(now + length(job, free))
            continue
        change = step * (hour + 1) if hour < len(units) else math.inf
        now = min(change, *ends, arrivals[arrived] if arrived < len(arrivals) else math.inf)
        ends = [end for end in ends if end > now]
        if now == change:
            hour += 1
            if discard:
                ends = sorted(ends, reverse=True)[: units[min(hour, len(units) - 1)]]
    return starts, frees


class Listed(NamedTuple):
    """Given jobs, as priorities x jobs x lanes. Each takes its `work`, and `travel` over the units free."""

    time: jax.Array
    work: jax.Array
    travel: jax.Array
    reserve: jax.Array
    next: jax.Array
    arrival: jax.Array
    seen: jax.Array

    def at_period(self, now, periods):
        time = jnp.take_along_axis(self.time, self.next[:, None], axis=1)[:, 0]
        return self._replace(arrival=time - periods.begin[now])

    def take(self, dispatch, now, periods):
        lanes = jnp.arange(len(dispatch.priority))
        at = dispatch.priority, self.next[dispatch.priority, lanes], lanes
        moved = self._replace(
            next=self.next.at[dispatch.priority, lanes].add(dispatch.started),
            seen=self.seen.at[at].set(jnp.stack([dispatch.wait, dispatch.free], axis=1)),
        )
        return moved.at_period(now, periods), self.work[at] + self.travel[at] / dispatch.free


_serve = jax.jit(serve_periods)


def compiled(lanes, units, reserve=0, discard=False, shape=(3, 2048), periods=64, quarters=None):
    """What `event_driven` gives for each of `lanes`: its jobs' arrivals, priorities, work and travel."""
    time, work, travel = np.full((3, *shape, len(lanes)), np.inf, np.float32)
    places = []
    for lane, (arrivals, priorities, *lengths) in enumerate(lanes):
        rank = np.array([(priorities[:job] == priority).sum() for job, priority in enumerate(priorities)])
        places.append(at := (priorities, rank, lane))
        time[at], work[at], travel[at] = arrivals, *lengths
    fields = np.arange(len(units) + 1), [*np.ones(len(units)), np.inf], [*units, units[-1]], [False]
    kinds = np.float32, np.float32, np.int32, bool
    timeline = Periods(
        *(np.pad(np.asarray(x, kind), (0, periods - len(x))) for x, kind in zip(fields, kinds, strict=True))
    )
    timeline = with_quarters(timeline, quarters)
    first = np.zeros((shape[0], len(lanes)), np.int32)
    lines = Listed(
        time, work, travel, np.int32(reserve), first, time[:, 0], np.zeros((*time.shape, 2), np.float32)
    )
    ends = jnp.zeros((room_for(int(np.max(units if quarters is None else quarters))), len(lanes)))
    state = QueueState(ends, lines, jnp.zeros((periods, 3, len(lanes))))
    seen = np.asarray(
        _serve(state, timeline, np.bool(discard), np.int32(0), np.int32(len(units) + 1)).stream.seen
    )
    return [(jobs[0] + seen[at][:, 0], seen[at][:, 1]) for jobs, at in zip(lanes, places, strict=True)]
