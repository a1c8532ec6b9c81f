"""Scenarios of the jobs that would be under way if no call ever waited.

With unlimited units, the number of jobs under way is Poisson about the offered load: the calls of earlier
hours, each weighted by the chance that its job is still running. Uncertain rates widen that distribution,
and calls that have been counted already narrow it. At each step the scenarios are evenly spaced quantiles
of it, so they carry almost no sampling error. Only their order is random. It follows the forecast's counts
and the persistence of jobs, so that a scenario that is busy now tends to stay busy.

Each earlier hour's calls have the job lengths of that hour. Calls that take several units, and any error in
the mean length, widen the distribution further.

Time runs in elapsed hours, each cut into equal steps that are represented by their midpoints.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Real
from numpy.lib.stride_tricks import sliding_window_view

from bayes_ems.calendar import WEEK_HOURS
from bayes_ems.runtime import one_blas_thread
from bayes_ems.service.service import Service, mean_minutes, units_per_call, units_sent
from bayes_ems.service.shapes import normal_scores
from bayes_ems.service.week import JobKinds

_LONGEST_MEMORY_HOURS = 168
_NOISE_HOURS = 499  # The order repeats after a prime number of hours, so that it favours no hour of the week.
_VALUES_AT_ONCE = 2**21
_GRID_POINTS = 64
_PAIR_POINTS = 60  # To an hour.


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
        lengths: The distribution of a job's length in steps, for each kind of hour.
        kind: The kind of each hour in the window that ends with this one.
        staffed: Whether each row may have units.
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
    lengths: Float[np.ndarray, "kinds lags"]
    kind: Int[np.ndarray, "hours window"]
    staffed: Bool[np.ndarray, " rows"]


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
    kind: Int[np.ndarray, "hours window"]


class _Shares(NamedTuple):
    """What a call adds to a number of jobs, by the kind of its hour and that hour's place in the window.

    Attributes:
        jobs: The mean number of its jobs that count.
        pairs: The mean number of ordered pairs of them, which adds to the variance.
    """

    jobs: Float[np.ndarray, "kinds steps window"]
    pairs: Float[np.ndarray, "kinds steps window"]


class _Chance(NamedTuple):
    """What sets each scenario apart: its path, its jobs' luck, and how far it finds the mean length wrong."""

    path_of: Int[np.ndarray, " scenarios"]
    noise: Float[np.ndarray, "period steps scenarios"]
    error: float
    error_scores: Float[np.ndarray, " scenarios"]


def forecast_demand(
    rates: Float[np.ndarray, "paths rows"],
    counts: Real[np.ndarray, "paths rows"],
    hours: Real[np.ndarray, " rows"],
    lead_in: Real[np.ndarray, "paths earlier"],
    service: Service,
    scenarios: int,
    seed: int,
    week_hours: Int[np.ndarray, " rows"] | None = None,
) -> Demand:
    """Demand from joint paths of rates and counts that follow the counts in `lead_in`.

    `week_hours` are the rows' hours of the week. By default, the first starts a Sunday.
    """
    row, kinds = _rows(np.ceil(hours).astype(int), service), JobKinds.of(service)
    lags = _memory_hours(kinds, service)
    earlier = np.pad(lead_in, [(0, 0), (lags, 0)], mode="wrap")[:, -lags:].T
    expected = np.concatenate([earlier, rates.T[row]], dtype=np.float32)
    drawn = np.concatenate([earlier, counts.T[row]], dtype=np.float32)
    drawn[lags:] /= hours[row, None]
    known = np.append(earlier.mean(axis=1), np.zeros(len(row)))
    clock = row if week_hours is None else week_hours[row]
    kind = kinds.at(np.append(clock[0] + np.arange(-lags, 0), clock) % WEEK_HOURS)
    windows = _Windows(*(_sliding(timeline, lags) for timeline in (expected, drawn, known, kind)))
    return _demand(windows, row, service, kinds, scenarios, seed)


def one_step_demand(
    rates: Float[np.ndarray, " hours"],
    counts: Real[np.ndarray, " hours"],
    service: Service,
    scenarios: int,
    seed: int,
) -> Demand:
    """Demand as seen at the start of each hour, with its rate and the counts of the hours before it."""
    row, kinds = _rows(np.ones(len(rates), int), service), JobKinds.of(service)
    lags = _memory_hours(kinds, service)
    known = _sliding(np.append(np.full(lags, rates[0]), counts[row]), lags).copy()
    known[:, -1] = 0
    expected = known[..., None].astype(np.float32)
    expected[:, -1, 0] = rates[row]
    windows = _Windows(expected, expected, known, np.zeros(known.shape, int))
    return _demand(windows, row, service, kinds, scenarios, seed)


def steps_per_hour(service: Service) -> int:
    return int(np.clip(round(6 * 60 / mean_minutes(service)), 6, 24))


@one_blas_thread()
def _demand(
    windows: _Windows, row: np.ndarray, service: Service, kinds: JobKinds, scenarios: int, seed: int
) -> Demand:
    hours, window, paths = windows.expected.shape
    steps, wait = steps_per_hour(service), service.within / 60
    # The age, at each step, of a call that came at the start of each hour in the window.
    ages = (np.arange(steps)[:, None] + 0.5) / steps + np.arange(window)[::-1]
    running, older = (_still_running(service, kinds, ages, least_age) for least_age in (0.0, wait))
    means = windows.expected.mean(axis=2, dtype=float)

    def total(table: np.ndarray) -> Float[np.ndarray, "hours steps"]:
        blocks = _blocks(hours, steps * window)
        return np.concatenate([_weighted(means[part], _chosen(table, windows.kind[part])) for part in blocks])

    noise = _job_noise(service, steps, min(hours + window, _NOISE_HOURS), scenarios, seed)
    path_of = np.arange(scenarios) % paths
    chance = _Chance(path_of, noise, service.error or 0.0, _error_scores(scenarios, seed))
    jobs, spread = _scenarios(windows, means, running, chance)
    ahead = _scenarios(windows, means, older, chance)[0] if wait else jobs

    weights = windows.expected[:, -1 - round(wait)][:, path_of] + np.float32(1e-12)
    weights /= weights.sum(axis=1, keepdims=True)
    return Demand(
        jobs=jobs,
        ahead=ahead,
        overtaken=total(units_per_call(service) * _overlap(ages, 0.0, wait) - running.jobs + older.jobs),
        due=means @ _overlap(ages, wait - 0.5 / steps, wait + 0.5 / steps).T,
        weights=weights,
        load=total(running.jobs).mean(axis=1),
        spread=spread,
        row=row,
        wait=wait,
        lengths=_lengths(kinds, steps, window - 1),
        kind=windows.kind,
        staffed=np.ones(row[-1] + 1, bool),
    )


def _scenarios(
    windows: _Windows, means: Float[np.ndarray, "hours window"], shares: _Shares, chance: _Chance
) -> tuple[Float[np.ndarray, "hours steps scenarios"], Float[np.ndarray, " hours"]]:
    """Scenarios of a number of jobs, and its standard deviation in each hour."""
    hours, window, paths = windows.expected.shape
    _, steps, scenarios = chance.noise.shape
    jobs, spread = np.empty((hours, steps, scenarios), np.float32), np.empty(hours)
    for part in _blocks(hours, steps * max(scenarios, paths, window)):
        share, pairs = (_chosen(table, windows.kind[part]) for table in shares)
        mean = _weighted(means[part], share)
        by_rates, by_counts = _centred(share @ windows.expected[part]), _centred(share @ windows.drawn[part])

        # Poisson variance, less that of the calls already counted, plus that of the rates. A chance run of
        # calls raises the rates after it, which adds twice their covariance.
        counted = _weighted(windows.known[part], share**2)
        from_rates = np.einsum("hsp,hsp->hs", by_rates, 2 * by_counts - by_rates) / paths
        from_service = _weighted(means[part], pairs) + (chance.error * mean) ** 2
        variance = np.maximum(mean - counted + from_rates + from_service, 0.1 * mean)
        spread[part] = np.sqrt(variance.mean(axis=1))

        # Each scenario takes the quantile that ranks as its path's counts and its own noise do.
        sd_given_counts = np.sqrt(_weighted(means[part], np.abs(share + pairs - share**2)), dtype=np.float32)
        scatter = chance.noise[np.arange(hours)[part] % len(chance.noise)] * sd_given_counts[..., None]
        if chance.error:
            scatter += (chance.error * mean).astype(np.float32)[..., None] * chance.error_scores
        order = np.argsort(by_counts[..., chance.path_of] + scatter, axis=2)
        np.put_along_axis(jobs[part], order, _quantiles(mean, variance, scenarios), axis=2)
    return jobs, spread


def _blocks(hours: int, values_each: int) -> list[slice]:
    size = max(1, _VALUES_AT_ONCE // values_each)
    return [slice(start, start + size) for start in range(0, hours, size)]


def _chosen(
    table: Float[np.ndarray, "kinds steps window"], kind: Int[np.ndarray, "hours window"]
) -> Float[np.ndarray, "#hours steps window"]:
    return table if len(table) == 1 else np.take_along_axis(table, kind[:, None], axis=0)


def _weighted(
    calls: Float[np.ndarray, "hours window"], share: Float[np.ndarray, "#hours steps window"]
) -> Float[np.ndarray, "hours steps"]:
    return calls @ share[0].T if len(share) == 1 else np.einsum("hw,hsw->hs", calls, share)


def _centred(by_path: np.ndarray) -> np.ndarray:
    by_path -= by_path.mean(axis=-1, keepdims=True)
    return by_path


def _rows(spans: np.ndarray, service: Service) -> np.ndarray:
    return np.pad(np.repeat(np.arange(len(spans)), spans), (0, math.ceil(service.within / 60)), mode="edge")


def _sliding(timeline: np.ndarray, lags: int) -> np.ndarray:
    return np.moveaxis(sliding_window_view(timeline, lags + 1, axis=0), -1, 1)


def _memory_hours(kinds: JobKinds, service: Service) -> int:
    """The hours within which all but a thousandth of the work is done, and the wait allowed."""
    done = kinds.work_within(np.arange(1.0, _LONGEST_MEMORY_HOURS)) / kinds.mean_hours[:, None]
    return int(np.searchsorted(done.min(axis=0), 0.999)) + 1 + math.ceil(service.within / 60)


def _still_running(service: Service, kinds: JobKinds, ages: np.ndarray, least_age: float) -> _Shares:
    """The shares of the jobs that are under way and older than `least_age`."""
    oldest, youngest = np.maximum(ages, least_age), np.maximum(ages - 1, least_age)
    done_by_oldest = kinds.work_within(oldest)
    done_by_oldest[..., 0] = kinds.mean_hours[:, None]  # The window's first hour stands for all before it.
    jobs = units_per_call(service) * (done_by_oldest - kinds.work_within(youngest))

    shares, pairs = units_sent(service), np.zeros_like(jobs)
    if pairs_sent := shares @ (np.arange(len(shares)) * np.arange(-1, len(shares) - 1)):
        grid = np.arange(math.ceil(oldest.max() * _PAIR_POINTS) + 1) / _PAIR_POINTS
        both_running = _sums_from_zero(kinds.survival(grid[1:] - grid[1] / 2) ** 2) / _PAIR_POINTS
        for kind, integral in enumerate(both_running):
            pairs[kind] = np.interp(oldest, grid, integral) - np.interp(youngest, grid, integral)
    return _Shares(jobs.astype(np.float32), (pairs_sent * pairs).astype(np.float32))


def _error_scores(scenarios: int, seed: int) -> np.ndarray:
    scores = normal_scores((np.arange(scenarios) + 0.5) / scenarios).astype(np.float32)
    return np.random.default_rng(seed).permutation(scores)


def _overlap(ages: np.ndarray, youngest: float, oldest: float) -> np.ndarray:
    return np.maximum(np.minimum(ages, oldest) - np.maximum(ages - 1, youngest), 0)


def _lengths(kinds: JobKinds, steps: int, lags: int) -> np.ndarray:
    """Each length is shared between the two nearest whole numbers of steps, which keeps the mean."""
    longer = np.diff(kinds.work_within(np.arange(lags * steps + 1) / steps)) * steps
    return -np.diff(longer, prepend=1, append=0)


def _job_noise(service: Service, steps: int, hours: int, scenarios: int, seed: int) -> np.ndarray:
    """Periodic Gaussian noise like that which arrival times and job lengths add to given hourly counts."""
    size = hours * steps
    time = np.arange(size + 1) / steps
    work = service.limited_mean(time)
    autocovariance = mean_minutes(service) / 60 - service.limited_mean(np.minimum(time, hours - time)[:-1])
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
