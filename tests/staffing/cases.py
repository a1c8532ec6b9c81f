"""Synthetic forecasts, and a call-by-call queue to check plans against."""

import heapq

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.api.forecast import Forecast
from bayes_ems.calls.grid import Calls


def forecast_of(mean, hours=48, *, swing=0.4, doubt=0.06, paths=200, start="2024-01-01", tz=None, **fields):
    """A daily wave about `mean`, with a doubtful level for each path and as much again for each hour."""
    rng = np.random.default_rng(0)
    slots = calendar.slots(pd.Timestamp(start), hours)
    lengths = calendar.clock_hours(slots, tz)
    wave = mean * (1 - swing * np.cos(2 * np.pi * (np.arange(-24, hours) - 3) / 24))
    rates = wave * np.exp(doubt * (rng.normal(size=(paths, 1)) + rng.normal(size=(paths, hours + 24))))
    counts = rng.poisson(rates * np.append(np.ones(24), lengths))
    history = Calls(slots[0].normalize() - calendar.DAY, counts[:1, :24], np.ones((1, 24)), tz)
    kept = lengths > 0
    return Forecast(
        slots[kept],
        lengths[kept],
        rates[:, 24:][:, kept],
        counts[:, 24:][:, kept],
        counts[:, :24],
        history,
        **fields,
    )


def overall(plan):
    return np.average(plan.service_level, weights=plan.expected_calls)


def served_in_time(counts, units, service, rng):
    """Calls served in time in each hour. A call starts when fewer jobs are under way than there are units."""
    hour = np.repeat(np.arange(len(counts)), counts)
    arrivals = np.sort(hour + rng.random(len(hour)))
    sigma = np.sqrt(np.log1p(service.cv**2))
    shapes = (
        rng.exponential(size=len(hour))
        if service.cv == 1
        else rng.lognormal(-(sigma**2) / 2, sigma, len(hour))
    )
    ends, starts, now, units = [], [], 0.0, list(units)
    for arrival, job in zip(arrivals.tolist(), (shapes * service.minutes / 60).tolist(), strict=True):
        now = max(now, arrival)
        while True:
            while ends and ends[0] <= now:
                heapq.heappop(ends)
            if len(ends) < units[min(int(now), len(units) - 1)]:
                break
            now = min(ends[0], int(now) + 1)
        heapq.heappush(ends, now + job)
        starts.append(now)
    return np.bincount(hour, starts - arrivals <= service.within / 60, len(counts))


def simulated_level(plan, forecast):
    rng = np.random.default_rng(1)
    units = [10**6] * 24 + plan.units.tolist()
    served = calls = 0
    for counts in np.hstack([forecast.lead_in, forecast.counts]):
        counts[:16] = 0
        served += served_in_time(counts, units, plan.service, rng)[24:].sum()
        calls += counts[24:].sum()
    return served / calls
