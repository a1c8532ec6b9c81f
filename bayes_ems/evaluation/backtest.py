"""Forecasts from rolling origins, scored beside the baselines."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import calendar, progress, runtime
from bayes_ems.calendar import HOUR
from bayes_ems.calls.grid import Calls
from bayes_ems.evaluation import baselines, scores
from bayes_ems.evaluation.residuals import RESIDUALS
from bayes_ems.forecasting import summaries
from bayes_ems.forecasting.predict import Predictor
from bayes_ems.inference.posterior import Posterior

OURS, SIMPLE, EMPIRICAL = "bayes-ems", "simple", "empirical"
QUANTILES = list(summaries.quantile_names(scores.LEVELS.tolist()))
COLUMNS = ["origin", "timestamp", "model", "calls", "mean", *QUANTILES]
# What is in memory at once, however many cores there are: the origins whose states are held, and of those
# the origins and sample values being worked on.
_HELD_ORIGINS, _BUSY_ORIGINS, _BUSY_VALUES, _MOST_THREADS = 2000, 16, 24_000_000, 4
_STATE_VALUES = 50  # A path's own state takes about as much room as this many of its hours.
_MOST_VALUES = 50_000_000
# Few months or years are without a gap, so these are scored on their recorded hours, if that is most of them.
_LONG_PERIODS, _LEAST_RECORDED = ("month", "total"), 0.9


_Part = dict[str, np.ndarray]  # Some rows of the result, by column.


class _Record(NamedTuple):
    """What happened in each slot. `counts` are NaN unless all of it was recorded, `rates` unless some was."""

    times: pd.DatetimeIndex
    clock: np.ndarray
    counts: np.ndarray
    rates: np.ndarray

    @classmethod
    def of(cls, calls: Calls, closed: np.ndarray) -> "_Record":
        """A `closed` hour has no length, so it is not scored and leaves no gap in its day."""
        counts, exposure = calls.counts.ravel(), calls.exposure.ravel()
        clock = calendar.clock_hours(calls.timestamps, calls.tz) * ~(closed.ravel() & (counts == 0))
        rates = counts / np.where(exposure > 0, exposure, np.nan)
        return cls(calls.timestamps, clock, np.where(exposure >= clock, counts, np.nan), rates)


def rolling_forecasts(
    posterior: Posterior, calls: Calls, origins: pd.DatetimeIndex, length: int, by: str, paths: int, seed: int
) -> pd.DataFrame:
    """A row for each origin, period and model, with `COLUMNS`, its scores, `lead` in hours and `pit`.

    `calls` is missing, and so are the scores, where any of an hour or day is unrecorded. Short gaps in a
    longer period are left out of its calls and of its forecasts alike.
    """
    record, parts = _Record.of(calls, posterior.design.closed_on(calls.days)), []
    with progress.task("Forecasting from each origin", len(origins)) as advance:
        for first in range(0, len(origins), _HELD_ORIGINS):
            held = origins[first : first + _HELD_ORIGINS]
            parts.append(_scored(Predictor(posterior, calls, held, length, paths, seed), record, by, advance))
    return _table(_joined(parts), record.times)


def most_paths(length: int) -> int:
    return _MOST_VALUES // (length + _STATE_VALUES)


def whole_periods(times: pd.DatetimeIndex, by: str) -> tuple[np.ndarray, np.ndarray]:
    """Where in consecutive slots each period begins, and whether they hold all of it."""
    starts = summaries.period_starts(times, by)
    return starts, np.diff(starts, append=len(times)) >= summaries.full_hours(times[starts], by)


def _scored(predictor: Predictor, record: _Record, by: str, advance: progress.Advance) -> _Part:
    origin_slots = ((predictor.origins - record.times[0]) // HOUR).tolist()
    room = _BUSY_VALUES // ((predictor.length + _STATE_VALUES) * predictor.paths)
    busy = int(np.clip(room, 1, _BUSY_ORIGINS))
    threads = min(runtime.cores(), _MOST_THREADS, busy)
    size = busy // threads

    def batch(first: int) -> list[_Part]:
        which = slice(first, first + size)
        samples = np.stack([counts.astype(np.int32) for _, counts in predictor.hours(which)], axis=1)
        return [
            part
            for origin, own in zip(origin_slots[which], samples, strict=True)
            for part in _from_origin(record, origin, own, by, predictor.seed)
        ]

    parts: list[_Part] = []
    pool = ThreadPoolExecutor(threads)
    try:
        for found in pool.map(batch, range(0, len(origin_slots), size)):
            parts += found
            advance(size)
    finally:
        pool.shutdown(cancel_futures=True)
    return _joined(parts)


def _from_origin(record: _Record, origin: int, samples: np.ndarray, by: str, seed: int) -> list[_Part]:
    """Each model's scored forecasts from the slot `origin`. `samples` are our own, hour x path."""
    targets = np.arange(origin, origin + len(samples))
    clock = record.clock[targets]
    starts, whole = whole_periods(record.times[targets], by)
    kept = whole & (np.add.reduceat(clock, starts) > 0)
    counts = record.counts[targets]
    if by in _LONG_PERIODS:
        counted = ~_short_gaps(counts, clock, starts)
        counts, clock, samples = np.where(counted, counts, 0), clock * counted, samples * counted[:, None]

    def total(values: np.ndarray) -> np.ndarray:
        return (values if by == "hour" else np.add.reduceat(values, starts))[kept]

    def as_calls(rates: np.ndarray) -> np.ndarray:
        rates = baselines.gaps_filled(rates) if by in _LONG_PERIODS else rates
        return total(np.where(clock[:, None] > 0, rates * clock[:, None], 0))

    last_year, four_weeks = baselines.earlier_weeks(record.rates, origin, targets)
    forecasts = {
        OURS: scores.frequencies(total(samples)),
        SIMPLE: baselines.poisson_around_mean(as_calls(four_weeks)),
        EMPIRICAL: baselines.empirical(as_calls(last_year)),
    }
    observed, lead = total(counts), starts[kept]
    uniform = np.random.default_rng([seed, origin]).random(len(lead))
    parts = []
    for model, (values, shares) in forecasts.items():
        part = scores.score(observed, values, shares)
        below, at = part.pop("below"), part.pop("at")
        part |= {
            "pit": np.where(np.isnan(observed), np.nan, below + uniform * at),
            "origin": np.full(len(lead), origin),
            "lead": lead,
            "model": np.full(len(lead), model),
            "calls": observed,
        }
        could_forecast = shares.any(axis=1)
        parts.append({name: column[could_forecast] for name, column in part.items()})
    return parts


def _short_gaps(counts: np.ndarray, clock: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The unrecorded hours of the periods that are mostly recorded."""
    gaps = np.isnan(counts)
    mostly = np.add.reduceat(clock * ~gaps, starts) >= _LEAST_RECORDED * np.add.reduceat(clock, starts)
    return gaps & np.repeat(mostly, np.diff(starts, append=len(counts)))


def _joined(parts: list[_Part]) -> _Part:
    """Empties `parts`, so that no more than a column is held twice."""
    return {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}


def _table(columns: _Part, times: pd.DatetimeIndex) -> pd.DataFrame:
    origin, quantiles = columns.pop("origin"), dict(zip(QUANTILES, columns.pop("quantiles").T, strict=True))
    when = {"origin": times[origin], "timestamp": times[origin + columns["lead"]]}
    return pd.DataFrame({**when, **columns, **quantiles}, copy=False).astype({"calls": "Int64"})


def summarise(rows: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    """Mean scores in each group. Every model is scored on the same periods: those that all could forecast."""
    rows = rows.drop(columns=QUANTILES, errors="ignore")[rows["calls"].notna()]
    period = [name for name in ("zone", "origin", "timestamp") if name in rows]
    rows = rows[rows.groupby(period)["model"].transform("size") == rows["model"].nunique()]
    calls, mean = rows["calls"].to_numpy(float), rows["mean"].to_numpy()
    terms = rows[[*groups, "pinball", "crps", "log_score"]].assign(
        **{name: residual(calls, mean) ** 2 for name, residual in RESIDUALS.items()},
        bias=mean - calls,
        coverage_50=(rows["pit"] - 0.5).abs() <= 0.25,
        coverage_90=(rows["pit"] - 0.5).abs() <= 0.45,
        undefined=mean <= 0,
    )
    grouped = terms.groupby(groups, sort=False)
    table = grouped.mean().assign(undefined=grouped["undefined"].sum(), periods=grouped.size())
    return table.assign(**{name: np.sqrt(table[name]) for name in RESIDUALS})
