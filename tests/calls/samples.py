"""Synthetic calls whose hourly counts are known, and ways to write them down."""

import numpy as np
import pandas as pd

from bayes_ems import read_calls


def hourly(rate=12.0, days=35, start="2024-01-08", seed=0, shape=None):
    """Counts with a daily cycle. `shape` makes them negative binomial."""
    rng = np.random.default_rng(seed)
    hours = pd.date_range(start, periods=24 * days, freq="h", name="timestamp")
    mean = rate * (1 - 0.5 * np.cos(2 * np.pi * (hours.hour.to_numpy() - 4) / 24))
    if shape:
        mean = mean * rng.gamma(shape, 1 / shape, len(hours))
    return pd.Series(rng.poisson(mean), hours, name="calls")


def call_times(counts, seed=0):
    starts = counts.index.repeat(counts.to_numpy())
    seconds = np.random.default_rng(seed).integers(0, 3600, len(starts))
    return (starts + pd.to_timedelta(seconds, "s")).sort_values()


def busy_hours(calls):
    """The hours that have calls, from a `Calls` or from a series of counts."""
    counts = calls if isinstance(calls, pd.Series) else pd.Series(calls.counts.ravel(), calls.timestamps)
    return {f"{hour:%Y-%m-%d %H:%M}": int(count) for hour, count in counts[counts > 0].items()}


def unrecorded(calls):
    table = calls.to_frame()
    return [f"{hour:%Y-%m-%d %H:%M}" for hour in table.timestamp[table.calls.isna()]]


def read_text(folder, text, **options):
    path = folder / "calls.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_calls(path, **options)
