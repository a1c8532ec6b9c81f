"""Four-week totals after a step or a passing surge that is laid over real calls.

Each change begins on four dates of each series' last year, one at a time. The model is fitted by MAP to the
days before it, is not told of it, and forecasts from 1 to 8 weeks after it began. The rule is "the same as
the last four weeks".
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from benchmarks.four_weeks import SERIES, read, scored
from benchmarks.measuring import header, row

LASTS = {"Step": None, "One week": 7, "Five weeks": 35}  # in days
SIZES = {"Step": (0.1, -0.1, 0.25, -0.25), "One week": (0.25, -0.25), "Five weeks": (0.25, -0.25)}
MONTHS, WEEKS_AFTER = (1, 4, 7, 10), 8


def changed(
    calls: ems.Calls, start: pd.Timestamp, days: int | None, size: float, rng: np.random.Generator
) -> ems.Calls:
    """A fall thins the calls. A rise adds Poisson calls in proportion to the mean of the month around."""
    counts, first = calls.counts.copy(), (start - calls.first_day).days
    during = slice(first, days and first + days)
    if size < 0:
        counts[during] = rng.binomial(counts[during], 1 + size)
    else:
        recorded = pd.DataFrame(counts).where(calls.exposure > 0)
        usual = recorded.rolling(29, center=True, min_periods=1).mean().fillna(0).to_numpy()
        counts[during] += rng.poisson(size * usual[during])
    return ems.Calls(calls.first_day, counts, calls.exposure, calls.tz)


def trials(years_back: int) -> pd.DataFrame:
    rng, found = np.random.default_rng(0), {}
    for name, (*_, holidays, years) in SERIES.items():
        calls = read(name)
        for start in (pd.Timestamp(years[-1] - years_back, month, 1) for month in MONTHS):
            for kind, sizes in SIZES.items():
                for size in sizes:
                    rows = scored(changed(calls, start, LASTS[kind], size, rng), holidays, start, WEEKS_AFTER)
                    found[name, start, f"{kind}, {size:+.0%}"] = rows[rows.index > 0]
    return pd.concat(found, names=["Series", "Start", "Change", "Weeks after"])


def main(years_back: int) -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    table = trials(years_back)
    for by in ("Change", "Series", "Weeks after"):
        header(by, "Error", "The rule's", "90% coverage")
        for label, rows in [*table.groupby(by, sort=False), ("All", table)]:
            row(label, *(f"{value:.1%}" for value in rows.mean()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years-back", type=int, default=0, help="an earlier year, on which to make choices")
    main(**vars(parser.parse_args()))
