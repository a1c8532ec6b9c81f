"""Zones centred on the whole service against separate fits, by log score on a held-out year.

Fits are by MAP. The score is of each hour given the calls before it; lower is better.
"""

import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems.evaluation.backtest import OURS, rolling_forecasts, summarise
from benchmarks.measuring import header, row
from benchmarks.series import data_folder

CASES = (
    ("Dublin, 14 stations", "dublin_stations.csv.gz", "Europe/Dublin", "IE", 2020, 2022),
    ("New York, 5 boroughs", "nyc_boroughs.csv.gz", "America/New_York", "US-NY", 2013, 2015),
)


def log_score(model: ems.Model, calls: ems.Calls, since: str) -> float:
    pointwise = model.update(calls).to_arviz(log_likelihood=True).log_likelihood["calls"]
    return -float(pointwise.sel(timestamp=slice(since, None)).mean())


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    header("Zones", "Centred", "Separate", "Zones that gain", "Total: 50% / 90% coverage, hours")
    for name, file, tz, holidays, first, test in CASES:
        path, spec, since = data_folder() / "hourly" / file, ems.ModelSpec(holidays=holidays), f"{test}-01-01"
        calls = ems.read_calls(path, tz=tz, zone="zone", since=f"{first}-01-01", until=f"{test + 1}-01-01")
        model = ems.fit(calls.between(until=since), spec, method="map")
        centred, separate = np.transpose(
            [
                [
                    log_score(each, calls.zones[key], since)
                    for each in (zone, ems.fit(zone.history, spec, method="map"))
                ]
                for key, zone in model.zones.items()
            ]
        )
        origins = pd.date_range(since, f"{test}-12-29", freq="2D")
        total = summarise(
            rolling_forecasts(model._posterior, calls, origins, 48, "hour", 1000, 0), ["model"]
        ).loc[OURS]
        row(
            *(
                name,
                f"{centred.mean():.5f}",
                f"{separate.mean():.5f}",
                f"{(centred < separate).sum()} of {len(centred)}",
            ),
            f"{total.coverage_50:.1%} / {total.coverage_90:.1%}",
        )


if __name__ == "__main__":
    main()
