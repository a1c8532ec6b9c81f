"""Next year's total, on every year of each series that has two before it.

Each year is forecast once, from a fit to all the calls before it. Four-week and daily totals come from the
same fit, with an origin every four weeks. Name series by number to run only those.
"""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems.evaluation.backtest import OURS, rolling_forecasts, summarise
from benchmarks.measuring import header, row
from benchmarks.series import SERIES, Series

YEAR, FOUR_WEEKS, PATHS = pd.Timedelta(days=365), pd.Timedelta(weeks=4), 400
LEAST_HISTORY = pd.Timedelta(days=700)  # The emergency department's second year is a month short.


def service_years(series: Series, years: int | None) -> Iterator[tuple[ems.Calls, pd.Timestamp]]:
    """The calls to the end of each year, from at most `years` before it, and the year's start."""
    calls = series._replace(since=None).calls()
    origin = pd.Timestamp(series.test_from)
    while origin - calls.start >= LEAST_HISTORY:
        since = origin - years * YEAR if years else None
        yield calls.between(since, origin + YEAR), origin
        origin -= pd.DateOffset(years=1)


def scored(model: ems.Model, calls: ems.Calls) -> dict[str, float]:
    """As shares of the year's calls. Hours that went unrecorded are left out of the paths too."""
    origin, forecast = model.history.end, model.forecast("365d", paths=PATHS)
    slots = calls.timestamps.get_indexer(forecast.timestamps)
    recorded = calls.exposure.ravel()[slots] / forecast.hours
    errors = forecast.counts @ recorded / calls.counts.ravel()[slots].sum() - 1
    low, middle, high = np.quantile(errors, [0.05, 0.5, 0.95])
    miss = max(low, -high, 0)
    found = {
        "error": abs(middle),
        "half": (high - low) / 2,
        "score": high - low + 20 * miss,
        "year": not miss,
    }
    origins = pd.date_range(origin, calls.end - FOUR_WEEKS, freq=FOUR_WEEKS)
    for by in ("total", "day"):
        rows = rolling_forecasts(model._posterior, calls, origins, 28 * 24, by, PATHS // 2, 0)
        found[by] = summarise(rows, ["model"]).coverage_90[OURS]
    return found


def show(name: str, results: list[dict[str, float]]) -> None:
    row(name, len(results), *(f"{share:.1%}" for share in pd.DataFrame(results).mean()))


def main(chosen: list[int], method: str, years: int | None) -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    header(
        *("Series", "Years", "Error", "Half the 90% range", "Interval score"),
        *("Years in range", "Four weeks in range", "Days in range"),
    )
    everything = []
    for series in [SERIES[index] for index in chosen] or SERIES:
        spec = ems.ModelSpec(holidays=series.holidays)
        results = [
            scored(ems.fit(calls.between(until=origin), spec, method=method), calls)
            for calls, origin in service_years(series, years)
        ]
        if results:
            show(series.name, results)
        everything += results
    if everything:
        show("All", everything)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chosen", nargs="*", type=int, help="the series to run, by number")
    parser.add_argument("--method", choices=("map", "nuts"), default="map")
    parser.add_argument("--years", type=int, help="fit to no more history than this")
    main(**vars(parser.parse_args()))
