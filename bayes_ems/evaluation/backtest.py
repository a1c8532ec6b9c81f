"""Forecasts from rolling origins, scored beside the baselines."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import progress, runtime
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.calls.slots import Slots
from bayes_ems.evaluation import baselines, scores
from bayes_ems.evaluation.residuals import RESIDUALS
from bayes_ems.forecasting import summaries
from bayes_ems.forecasting.predict import MOST_DRAWS, Predictor
from bayes_ems.inference.posterior import Fit, Posterior
from bayes_ems.runtime import zone_seed
from bayes_ems.zones import stack_zones

OURS, SIMPLE, EMPIRICAL = "bayes-ems", "simple", "empirical"
QUANTILES = list(summaries.quantile_names(scores.LEVELS.tolist()))
COLUMNS = ["origin", "timestamp", "model", "calls", "mean", *QUANTILES]
# What is in memory at once, however many cores there are: the origins whose states are held and their values
# under every draw, and of those the origins and sample values being worked on.
_HELD_ORIGINS, _HELD_VALUES = 2000, 100_000_000
_BUSY_ORIGINS, _BUSY_VALUES, _MOST_THREADS = 16, 24_000_000, 4
_STATE_VALUES = 50  # A path's own state takes about as much room as this many of its hours.
_MOST_VALUES = 50_000_000
# Few months or years are without a gap, so these are scored on their recorded hours, if that is most of them.
_LONG_PERIODS, _LEAST_RECORDED = ("month", "total"), 0.9


_Part = dict[str, np.ndarray]  # Some rows of the result, by column.


class _Record(NamedTuple):
    """What happened in each slot. `counts` are NaN unless all of it was recorded, `rates` unless some was."""

    slots: Slots
    times: pd.DatetimeIndex
    clock: np.ndarray
    counts: np.ndarray
    rates: np.ndarray
    seed: int  # For the randomised PIT.

    @classmethod
    def of(cls, fit: Fit, seed: int) -> "_Record":
        """A closed hour has no length, so it is not scored and leaves no gap in its day."""
        calls, closed = fit.calls, fit.posterior.design.closed_on(fit.calls.days)
        counts, exposure = calls.counts.ravel(), calls.exposure.ravel()
        clock = slots_of(calls).clock_hours(calls.timestamps) * ~(closed.ravel() & (counts == 0))
        rates = counts / np.where(exposure > 0, exposure, np.nan)
        return cls(
            slots_of(calls), calls.timestamps, clock, np.where(exposure >= clock, counts, np.nan), rates, seed
        )


def rolling_forecasts(
    posterior: Posterior,
    calls: Calls,
    origins: pd.DatetimeIndex,
    length: int,
    by: str,
    paths: int,
    seed: int,
    zones: Mapping[str, Posterior] | None = None,
    covariate_days: int | None = None,
    steps: Sequence[pd.Timestamp] = (),
) -> pd.DataFrame:
    """A row for each origin, period and model, with `COLUMNS`, its scores, `lead` in hours and `pit`.

    `calls` is missing, and so are the scores, where any of an hour or day is unrecorded. Short gaps in a
    longer period are left out of its calls and of its forecasts alike. With `zones`, the rows are theirs.
    `length` is in the slots of `calls`.
    """
    fits = {name: Fit(zone, calls.zones[name]) for name, zone in (zones or {}).items()}
    records = [_Record.of(fit, zone_seed(seed, name)) for name, fit in fits.items()]
    records = records or [_Record.of(Fit(posterior, calls), seed)]
    draws = min(posterior.stats["lp"].size, paths, MOST_DRAWS)
    held = int(
        np.clip(_HELD_VALUES // ((length + _STATE_VALUES) * draws * (1 + len(fits))), 1, _HELD_ORIGINS)
    )
    parts = []
    with progress.task("Forecasting from each origin", len(origins)) as advance:
        for first in range(0, len(origins), held):
            some = origins[first : first + held]
            predictor = Predictor(
                posterior, calls, some, length, paths, seed, list(fits.values()), covariate_days, steps=steps
            )
            parts.append(_scored(predictor, records, by, advance))
    tables = [_table(_joined(list(own)), calls) for own in zip(*parts, strict=True)]
    return stack_zones(dict(zip(fits, tables, strict=True))) if fits else tables[0]


def most_paths(length: int) -> int:
    return _MOST_VALUES // (length + _STATE_VALUES)


def whole_periods(times: pd.DatetimeIndex, by: str, slots: Slots) -> tuple[np.ndarray, np.ndarray]:
    """Where in consecutive slots each period begins, and whether they hold all of it."""
    starts = summaries.period_starts(times, by)
    return starts, np.diff(starts, append=len(times)) * slots.hours >= summaries.full_hours(times[starts], by)


def _scored(predictor: Predictor, records: list[_Record], by: str, advance: progress.Advance) -> list[_Part]:
    """The rows of each of `records`, which are the zones' if there are any, and else the whole service's."""
    origin_slots = ((predictor.origins - records[0].times[0]) // records[0].slots.step).tolist()
    room = _BUSY_VALUES // ((predictor.length + _STATE_VALUES) * predictor.paths * (1 + len(predictor.zones)))
    busy = int(np.clip(room, 1, _BUSY_ORIGINS))
    threads = min(runtime.cores(), _MOST_THREADS, busy)
    size = busy // threads

    def batch(first: int) -> list[_Part]:
        which = slice(first, first + size)
        slots = origin_slots[which]
        samples = np.empty((len(records), len(slots), predictor.length, predictor.paths), np.int32)
        for lead, (_, counts) in enumerate(predictor.hours_by_zone(which)):
            samples[:, :, lead] = counts[-len(records) :]
        return [
            _joined(
                [
                    part
                    for origin, own in zip(slots, paths, strict=True)
                    for part in _from_origin(record, origin, own, by)
                ]
            )
            for record, paths in zip(records, samples, strict=True)
        ]

    batches = []
    pool = ThreadPoolExecutor(threads)
    try:
        for found in pool.map(batch, range(0, len(origin_slots), size)):
            batches.append(found)
            advance(size)
    finally:
        pool.shutdown(cancel_futures=True)
    return [_joined(list(own)) for own in zip(*batches, strict=True)]


def _from_origin(record: _Record, origin: int, samples: np.ndarray, by: str) -> list[_Part]:
    """Each model's scored forecasts from the slot `origin`. `samples` are our own, hour x path."""
    targets = np.arange(origin, origin + len(samples))
    clock = record.clock[targets]
    starts, whole = whole_periods(record.times[targets], by, record.slots)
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

    last_year, four_weeks = baselines.earlier_weeks(record.rates, origin, targets, 7 * record.slots.per_day)
    forecasts = {
        OURS: scores.frequencies(total(samples)),
        SIMPLE: baselines.poisson_around_mean(as_calls(four_weeks)),
        EMPIRICAL: baselines.empirical(as_calls(last_year)),
    }
    observed, lead = total(counts), starts[kept]
    uniform = np.random.default_rng([record.seed, origin]).random(len(lead))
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


def _table(columns: _Part, calls: Calls) -> pd.DataFrame:
    times = calls.timestamps
    origin, quantiles = columns.pop("origin"), dict(zip(QUANTILES, columns.pop("quantiles").T, strict=True))
    when = {"origin": times[origin], "timestamp": times[origin + columns["lead"]]}
    columns["lead"] *= slots_of(calls).hours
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
