"""Forecasts from rolling origins, scored beside the baselines."""

from concurrent.futures import ThreadPoolExecutor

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
BATCH_VALUES, BATCH_ORIGINS = 12_000_000, 8


def rolling_forecasts(
    posterior: Posterior, calls: Calls, origins: pd.DatetimeIndex, length: int, by: str, paths: int, seed: int
) -> pd.DataFrame:
    """A row for each origin, period and model, with `COLUMNS`, its scores, `lead` in hours and `pit`.

    `calls` is missing, and so are the scores, where any of the period is unrecorded.
    """
    predictor = Predictor(posterior, calls, origins, length, paths, seed)
    times, exposure = calls.timestamps, calls.exposure.ravel()
    clock = calendar.clock_hours(times, calls.tz)
    counts = np.where(exposure >= clock, calls.counts.ravel(), np.nan)
    rates = np.where(exposure > 0, calls.counts.ravel() / np.where(exposure > 0, exposure, 1), np.nan)

    def rows(origin: pd.Timestamp, samples: np.ndarray) -> list[dict[str, np.ndarray]]:
        at = (origin - calls.first_day) // HOUR
        targets = np.arange(at, at + length)
        starts = summaries.period_starts(times[targets], by)
        hours = np.add.reduceat(clock[targets], starts)
        kept = (hours > 0) & ((by == "hour") | (np.diff(starts, append=length) == calendar.HOURS_PER_DAY))

        def total(values: np.ndarray) -> np.ndarray:
            return (values if by == "hour" else np.add.reduceat(values, starts))[kept]

        year, four = (
            total(np.where(clock[targets, None] > 0, past * clock[targets, None], 0))
            for past in baselines.earlier_weeks(rates, at, targets)
        )
        forecasts = {
            OURS: scores.frequencies(total(samples)),
            SIMPLE: baselines.poisson_around_mean(four),
            EMPIRICAL: baselines.empirical(year),
        }
        observed, lead = total(counts[targets]), starts[kept]
        uniform = np.random.default_rng([seed, at]).random(len(lead))
        found = []
        for model, (values, shares) in forecasts.items():
            scored = scores.score(observed, values, shares)
            scored["pit"] = np.where(
                np.isnan(observed), np.nan, scored.pop("below") + uniform * scored.pop("at")
            )
            scored |= {
                "at": np.full(len(lead), at),
                "lead": lead,
                "model": np.full(len(lead), model),
                "calls": observed,
            }
            found.append({name: column[shares.any(axis=1)] for name, column in scored.items()})
        return found

    size = int(np.clip(BATCH_VALUES // (length * paths), 1, BATCH_ORIGINS))

    def batch(first: int) -> list[dict[str, np.ndarray]]:
        which = slice(first, first + size)
        samples = np.stack([counts.astype(np.int32) for _, counts in predictor.hours(which)], axis=1)
        return [row for origin, one in zip(origins[which], samples, strict=True) for row in rows(origin, one)]

    parts: list[dict[str, np.ndarray]] = []
    pool = ThreadPoolExecutor(runtime.cores())
    with progress.task("Forecasting from each origin", len(origins)) as advance:
        try:
            for part in pool.map(batch, range(0, len(origins), size)):
                parts += part
                advance(size)
        finally:
            pool.shutdown(cancel_futures=True)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    at, quantiles = columns.pop("at"), dict(zip(QUANTILES, columns.pop("quantiles").T, strict=True))
    table = pd.DataFrame(
        {"origin": times[at], "timestamp": times[at + columns["lead"]], **columns, **quantiles}
    )
    return table.astype({"calls": "Int64"})


def summarise(rows: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    """Mean scores in each group. Every model is scored on the same periods: those that all could forecast."""
    rows = rows[rows["calls"].notna()]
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
