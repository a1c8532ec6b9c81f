"""Scenarios of the jobs that would be under way if no call ever waited.

With unlimited units, the number of jobs under way is Poisson about the offered load: the calls of earlier
hours, each weighted by the chance that its job is still running. Uncertain rates widen that distribution,
and calls that have been counted already narrow it. At each step the scenarios are evenly spaced quantiles
of it, so they carry almost no sampling error. Only their order is random. It follows the forecast's counts
and the persistence of jobs, so that a scenario that is busy now tends to stay busy.

Time runs in elapsed hours, each cut into equal steps that are represented by their midpoints.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Real
from numpy.lib.stride_tricks import sliding_window_view

from bayes_ems.service.service import Service

_LONGEST_MEMORY_HOURS = 168
_NOISE_HOURS = 499  # The order repeats after a prime number of hours, so that it favours no hour of the week.
_VALUES_AT_ONCE = 2**21
_GRID_POINTS = 64


@dataclass(frozen=True)
class Demand:
    """What the queue has to serve. It runs on past the plan's end until the last call's wait is over.

    Attributes:
        jobs: Jobs under way with unlimited units. The whole part is the count, and the fraction is uniform.
        ahead: Likewise for the jobs that are older than the wait allowed.
        overtaken: The expected number of jobs that start and end inside the wait allowed.
        due: The expected number of calls whose wait allowed runs out in the step.
        weights: Each scenario's share of those calls.
        load: The mean number of jobs under way.
        spread: Its standard deviation.
        row: The row of the plan whose units are on duty. The hour that the clocks repeat is one row.
        wait: The wait allowed, in hours.
        lengths: The distribution of a job's length in steps.
    """

    jobs: Float[np.ndarray, "hours steps scenarios"]
    ahead: Float[np.ndarray, "hours steps scenarios"]
    overtaken: Float[np.ndarray, "hours steps"]
    due: Float[np.ndarray, "hours steps"]
    weights: Float[np.ndarray, "hours scenarios"]
    load: Float[np.ndarray, " hours"]
    spread: Float[np.ndarray, " hours"]
    row: Int[np.ndarray, " hours"]
    wait: float
    lengths: Float[np.ndarray, " lags"]


class _Windows(NamedTuple):
    """For each hour, the calls of the hours before it and its own, oldest first.

    Attributes:
        expected: Rates, or counts where they are known.
        drawn: The counts of each path.
        known: The mean counts where they are known, and 0 elsewhere.
    """

    expected: Float[np.ndarray, "hours window paths"]
    drawn: Float[np.ndarray, "hours window paths"]
    known: Float[np.ndarray, "hours window"]


def forecast_demand(
    rates: Float[np.ndarray, "paths rows"],
    counts: Real[np.ndarray, "paths rows"],
    hours: Real[np.ndarray, " rows"],
    lead_in: Real[np.ndarray, "paths earlier"],
    service: Service,
    scenarios: int,
    seed: int,
) -> Demand:
    """Demand from joint paths of rates and counts that follow the counts in `lead_in`."""
    row = _rows(np.ceil(hours).astype(int), service)
    lags = _memory_hours(service)
    earlier = np.pad(lead_in, [(0, 0), (lags, 0)], mode="wrap")[:, -lags:].T
    expected = np.concatenate([earlier, rates.T[row]], dtype=np.float32)
    drawn = np.concatenate([earlier, counts.T[row]], dtype=np.float32)
    drawn[lags:] /= hours[row, None]
    known = np.append(earlier.mean(axis=1), np.zeros(len(row)))
    windows = _Windows(_sliding(expected, lags), _sliding(drawn, lags), _sliding(known, lags))
    return _demand(windows, row, service, scenarios, seed)


def one_step_demand(
    rates: Float[np.ndarray, " hours"],
    counts: Real[np.ndarray, " hours"],
    service: Service,
    scenarios: int,
    seed: int,
) -> Demand:
    """Demand as seen at the start of each hour, with its rate and the counts of the hours before it."""
    row, lags = _rows(np.ones(len(rates), int), service), _memory_hours(service)
    known = _sliding(np.append(np.full(lags, rates[0]), counts[row]), lags).copy()
    known[:, -1] = 0
    expected = known[..., None].astype(np.float32)
    expected[:, -1, 0] = rates[row]
    return _demand(_Windows(expected, expected, known), row, service, scenarios, seed)


def _demand(windows: _Windows, row: np.ndarray, service: Service, scenarios: int, seed: int) -> Demand:
    hours, window, paths = windows.expected.shape
    steps, wait = int(np.clip(round(6 * 60 / service.minutes), 6, 24)), service.within / 60
    # The age, at each step, of a call that came at the start of each hour in the window.
    ages = (np.arange(steps)[:, None] + 0.5) / steps + np.arange(window)[::-1]
    running, older = _still_running(service, ages, 0.0), _still_running(service, ages, wait)
    means = windows.expected.mean(axis=2, dtype=float)

    noise = _job_noise(service, steps, min(hours + window, _NOISE_HOURS), scenarios, seed)
    path_of = np.arange(scenarios) % paths
    jobs, spread = _scenarios(windows, means, running, path_of, noise)
    ahead = _scenarios(windows, means, older, path_of, noise)[0] if wait else jobs

    weights = windows.expected[:, -1 - round(wait)][:, path_of] + np.float32(1e-12)
    weights /= weights.sum(axis=1, keepdims=True)
    return Demand(
        jobs=jobs,
        ahead=ahead,
        overtaken=means @ (_overlap(ages, 0.0, wait) - running + older).T,
        due=means @ _overlap(ages, wait - 0.5 / steps, wait + 0.5 / steps).T,
        weights=weights,
        load=(means @ running.T).mean(axis=1),
        spread=spread,
        row=row,
        wait=wait,
        lengths=_lengths(service, steps, window - 1),
    )


def _scenarios(
    windows: _Windows,
    means: Float[np.ndarray, "hours window"],
    share: Float[np.ndarray, "steps window"],
    path_of: Int[np.ndarray, " scenarios"],
    noise: Float[np.ndarray, "period steps scenarios"],
) -> tuple[Float[np.ndarray, "hours steps scenarios"], Float[np.ndarray, " hours"]]:
    """Scenarios of a number of jobs, and its standard deviation in each hour.

    `share` is the chance that a call of each hour in the window is one of those jobs at each step.
    """
    hours, _, paths = windows.expected.shape
    steps, scenarios = len(share), len(path_of)
    jobs, spread = np.empty((hours, steps, scenarios), np.float32), np.empty(hours)
    block = max(1, _VALUES_AT_ONCE // (steps * max(scenarios, paths)))
    for start in range(0, hours, block):
        part = slice(start, start + block)
        mean = means[part] @ share.T
        by_rates, by_counts = _centred(share @ windows.expected[part]), _centred(share @ windows.drawn[part])

        # Poisson variance, less that of the calls already counted, plus that of the rates. A chance run of
        # calls raises the rates after it, which adds twice their covariance.
        counted = windows.known[part] @ share.T**2
        from_rates = np.einsum("hsp,hsp->hs", by_rates, 2 * by_counts - by_rates) / paths
        variance = np.maximum(mean - counted + from_rates, 0.1 * mean)
        spread[part] = np.sqrt(variance.mean(axis=1))

        # Each scenario takes the quantile that ranks as its path's counts and its own noise do.
        sd_given_counts = np.sqrt(means[part] @ np.abs(share - share**2).T, dtype=np.float32)
        scatter = noise[np.arange(hours)[part] % len(noise)] * sd_given_counts[..., None]
        order = np.argsort(by_counts[..., path_of] + scatter, axis=2)
        np.put_along_axis(jobs[part], order, _quantiles(mean, variance, scenarios), axis=2)
    return jobs, spread


def _centred(by_path: np.ndarray) -> np.ndarray:
    by_path -= by_path.mean(axis=-1, keepdims=True)
    return by_path


def _rows(spans: np.ndarray, service: Service) -> np.ndarray:
    return np.pad(np.repeat(np.arange(len(spans)), spans), (0, math.ceil(service.within / 60)), mode="edge")


def _sliding(timeline: np.ndarray, lags: int) -> np.ndarray:
    return np.moveaxis(sliding_window_view(timeline, lags + 1, axis=0), -1, 1)


def _memory_hours(service: Service) -> int:
    """The hours within which all but a thousandth of the work is done, and the wait allowed."""
    done = service.limited_mean(np.arange(1.0, _LONGEST_MEMORY_HOURS)) / (service.minutes / 60)
    return int(np.searchsorted(done, 0.999)) + 1 + math.ceil(service.within / 60)


def _still_running(service: Service, ages: np.ndarray, least_age: float) -> np.ndarray:
    """The chance that a call of each hour is under way and older than `least_age`."""
    done_by_oldest = service.limited_mean(np.maximum(ages, least_age))
    done_by_oldest[:, 0] = service.minutes / 60  # The window's first hour stands for all before it.
    return (done_by_oldest - service.limited_mean(np.maximum(ages - 1, least_age))).astype(np.float32)


def _overlap(ages: np.ndarray, youngest: float, oldest: float) -> np.ndarray:
    return np.maximum(np.minimum(ages, oldest) - np.maximum(ages - 1, youngest), 0)


def _lengths(service: Service, steps: int, lags: int) -> np.ndarray:
    """Each length is shared between the two nearest whole numbers of steps, which keeps the mean."""
    longer = np.diff(service.limited_mean(np.arange(lags * steps + 1) / steps)) * steps
    return -np.diff(longer, prepend=1, append=0)


def _job_noise(service: Service, steps: int, hours: int, scenarios: int, seed: int) -> np.ndarray:
    """Periodic Gaussian noise like that which arrival times and job lengths add to given hourly counts."""
    size = hours * steps
    time = np.arange(size + 1) / steps
    work = service.limited_mean(time)
    autocovariance = service.minutes / 60 - service.limited_mean(np.minimum(time, hours - time)[:-1])
    from_counts = np.abs(np.fft.rfft(np.diff(work)) * np.sinc(np.fft.rfftfreq(size, 1 / steps))) ** 2
    spectrum = np.maximum(np.fft.rfft(autocovariance).real / steps - from_counts, 1e-12)
    white = np.random.default_rng(seed).standard_normal((scenarios, size), np.float32)
    noise = np.fft.irfft(np.fft.rfft(white) * np.sqrt(spectrum / spectrum.mean(), dtype=np.float32), size)
    return np.ascontiguousarray(noise.T).reshape(hours, steps, scenarios)


def _quantiles(mean: np.ndarray, variance: np.ndarray, count: int) -> np.ndarray:
    """Evenly spaced quantiles of a count plus a uniform fraction, along a new last axis."""
    shape, steps = mean.shape, mean.shape[1]
    edges, below = _distribution(*(np.maximum(moment, 1e-9).reshape(-1, 1) for moment in (mean, variance)))
    # Adding the row's number lets one interpolation serve every row. Steps take turns at the levels.
    rows = np.arange(len(edges))[:, None]
    levels = (np.arange(count) + (rows % steps + 0.5) / steps) / count
    return np.interp(rows + levels, (rows + below).ravel(), edges.ravel()).reshape(*shape, count)


def _distribution(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, a grid of counts that holds nearly all the mass, and the share below each point.

    The count is binomial, Poisson or negative binomial as its variance demands: in all three,
    p(n + 1) / p(n) = (a + b n) / (n + 1).
    """
    lowest = np.floor(np.maximum(mean - 5 * np.sqrt(variance), 0))
    highest = mean + 5 * np.sqrt(variance) + 6 * variance / mean
    stride = np.ceil((highest - lowest) / _GRID_POINTS)
    edges = lowest + stride * np.arange(_GRID_POINTS + 1)

    a, b, n = mean**2 / variance, 1 - mean / variance, edges[:, 1:-1] - 1
    log_mass = _sums_from_zero(stride * np.log(np.maximum((a + b * n) / (n + 1), 1e-30)))
    below = _sums_from_zero(np.exp(log_mass - log_mass.max(axis=1, keepdims=True)))
    return edges, below / below[:, -1:]


def _sums_from_zero(terms: np.ndarray) -> np.ndarray:
    return np.pad(np.cumsum(terms, axis=1), [(0, 0), (1, 0)])
