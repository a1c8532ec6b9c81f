"""A plain event-driven simulator, and the compiled queue run on calls given one by one."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bayes_ems.simulation.engine import QueueState, serve_periods
from bayes_ems.simulation.queue import BATCH, CallBatch, Periods, room_for


def event_driven(arrivals, durations, units, hours=None, discard=False):
    """Each call's start, and each hour's time on jobs on duty and on overtime. The last units stay on."""
    changes = [*np.cumsum(np.ones(len(units)) if hours is None else hours).tolist(), math.inf]
    units = [*units, units[-1]]
    busy, overtime = np.zeros((2, len(units)))
    now, hour, jobs, starts = 0.0, 0, [], []
    while len(starts) < len(arrivals) or hour < len(units) - 1:
        arrival = arrivals[len(starts)] if len(starts) < len(arrivals) else math.inf
        if arrival <= now and len(jobs) < units[hour]:
            jobs.append(now + durations[len(starts)])
            starts.append(now)
            continue
        later = min(changes[hour], min(jobs, default=math.inf), arrival if arrival > now else math.inf)
        busy[hour] += min(len(jobs), units[hour]) * (later - now)
        overtime[hour] += max(len(jobs) - units[hour], 0) * (later - now)
        now = later
        jobs = [end for end in jobs if end > now]
        if now == changes[hour]:
            hour += 1
            if discard:
                jobs = sorted(jobs, reverse=True)[: units[hour]]
    return np.array(starts), busy[:-1], overtime[:-1]


class Listed(NamedTuple):
    """A stream of given calls, as calls x lanes, that keeps each one's wait."""

    hour: jax.Array
    offset: jax.Array
    duration: jax.Array
    waits: jax.Array
    next: jax.Array

    @property
    def period(self):
        return self.hour[self.next, jnp.arange(len(self.next))]

    def peek(self, periods):
        at = self.next + jnp.arange(BATCH)[:, None], jnp.arange(len(self.next))
        offset = jnp.where(self.hour[at] == self.period, self.offset[at], jnp.inf)
        return CallBatch(self.period, offset, self.duration[at], at)

    def take(self, batch, started, wait, abandoned):
        return self._replace(waits=self.waits.at[batch.memo].set(wait), next=self.next + started.sum(axis=0))


_serve = jax.jit(serve_periods)


def with_quarters(timeline, quarters):
    if quarters is None:
        return timeline
    padded = np.full((len(timeline.units), 4), quarters[-1, -1], np.int32)
    padded[: len(quarters)] = quarters
    return timeline._replace(quarters=padded)


def compiled(lanes, units, hours=None, discard=False, shape=(1024, 64), quarters=None):
    """What `event_driven` gives, for each of `lanes`: pairs of arrivals and durations."""
    size, periods = shape
    length = np.ones(len(units)) if hours is None else np.asarray(hours)
    begin = np.concatenate([[0], np.cumsum(length)])
    hour, offset, duration = (
        np.full((size, len(lanes)), periods - 1),
        *np.zeros((2, size, len(lanes)), np.float32),
    )
    for lane, (arrivals, durations) in enumerate(lanes):
        at = np.searchsorted(begin, arrivals, side="right") - 1
        hour[: len(at), lane], offset[: len(at), lane], duration[: len(at), lane] = (
            at,
            arrivals - begin[at],
            durations,
        )
    fields = begin, [*length, np.inf], [*units, units[-1]], np.zeros(periods)
    kinds = np.float32, np.float32, np.int32, bool
    timeline = Periods(
        *(np.pad(np.asarray(x, kind), (0, periods - len(x))) for x, kind in zip(fields, kinds, strict=True))
    )
    timeline = with_quarters(timeline, quarters)
    stream = Listed(hour.astype(np.int32), offset, duration, 0 * offset, np.zeros(len(lanes), np.int32))
    state = QueueState(
        jnp.zeros((room_for(int(np.max(units if quarters is None else quarters))), len(lanes))),
        stream,
        jnp.zeros((periods, 3, len(lanes))),
    )
    state = _serve(state, timeline, np.bool(discard), np.int32(0), np.int32(len(units) + 1))
    assert state.stream.next.tolist() == [len(arrivals) for arrivals, _ in lanes]
    waits, work = np.asarray(state.stream.waits, float), np.asarray(state.work)[: len(units)]
    return [
        (arrivals + waits[: len(arrivals), lane], work[:, 1, lane], work[:, 2, lane])
        for lane, (arrivals, _) in enumerate(lanes)
    ]
