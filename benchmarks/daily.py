"""Daily totals of the South Western Ambulance Service, beside the benchmark of Monks et al. (2023).

As there, 84 days are forecast from each of 41 weekly origins from 1 January, and the mean absolute error is
divided by that of the same weekday a week before, in the years before the test. Fits are by MAP.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from benchmarks.measuring import header, row
from benchmarks.series import data_folder

HORIZONS, ORIGINS, PUBLISHED_YEAR = (7, 28, 84), 41, 2019


def forecasts(calls: ems.Calls, start: pd.Timestamp, refit: str | None) -> pd.DataFrame:
    end = start + pd.Timedelta(days=7 * (ORIGINS - 1) + HORIZONS[-1])
    options = {"horizon": "84d", "every": "7d", "method": "map", "paths": 500, "refit": refit}
    result = ems.backtest(
        calls.between(until=end), ems.ModelSpec(holidays="GB-ENG"), test_from=start, **options
    )
    return result.to_frame(scores=True).query("model == 'bayes-ems'").dropna(subset="calls")


def scored(rows: pd.DataFrame, before: ems.Calls) -> list[float]:
    """The scaled error to each horizon, and the share of days in the 80% range, plainly and by PIT."""
    naive = before.to_frame()["calls"].diff(7).abs().mean()
    errors = (rows["calls"] - rows["mean"]).abs() / naive
    held = rows["calls"].between(rows["q10"], rows["q90"]), rows["pit"].between(0.1, 0.9)
    return [*(errors[rows["lead"] < 24 * days].mean() for days in HORIZONS), *map(np.mean, held)]


def main(year: int, refit: str | None, zones: bool) -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    folder, start = data_folder() / "daily", pd.Timestamp(year, 1, 1)
    calls = ems.read_calls(folder / "swast.csv", daily=True, zone="ORA", where=["ORA!=Trust", "ORA!=OOA"])
    together = forecasts(calls, start, refit) if zones else None
    header("Area", *(f"MASE, {days} days" for days in HORIZONS), "80% range holds", "By PIT")
    results = []
    for name, area in calls.zones.items():
        rows = forecasts(area, start, refit) if together is None else together[together["zone"] == name]
        results.append(scored(rows, area.between(until=start)))
        row(name, *(f"{value:.3f}" for value in results[-1]))
    row("Mean", *(f"{value:.3f}" for value in np.mean(results, axis=0)))
    if year == PUBLISHED_YEAR:
        published = pd.read_csv(folder / "swast_published.csv", index_col="area").loc[list(calls.zones)]
        row("Published", *(f"{value:.3f}" for value in published.mean()), "", "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--year", type=int, default=PUBLISHED_YEAR)
    parser.add_argument("--refit", help="such as 13w; by default each area is fitted once")
    parser.add_argument("--zones", action="store_true", help="fit the areas as zones of the whole service")
    main(**vars(parser.parse_args()))
