"""Zones centred on the whole service against separate fits, and joint paths against separate ones.

Fits are by MAP, and the test is on a held-out year. The log score is of each hour given the calls before it.
"""

import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems.evaluation.backtest import OURS, rolling_forecasts, summarise
from bayes_ems.inference.posterior import Posterior
from benchmarks.measuring import header, row
from benchmarks.series import data_folder

CASES = (
    ("Dublin, 14 stations", "dublin_stations.csv.gz", "Europe/Dublin", "IE", 2020, 2022),
    ("New York, 5 boroughs", "nyc_boroughs.csv.gz", "America/New_York", "US-NY", 2012, 2015),
)
PATHS = 1000


def log_score(model: ems.Model, calls: ems.Calls, since: str) -> float:
    pointwise = model.update(calls).to_arviz(log_likelihood=True).log_likelihood["calls"]
    return -float(pointwise.sel(timestamp=slice(since, None)).mean())


def centring(model: ems.Model, calls: ems.Calls, since: str) -> list[str]:
    centred, separate = np.transpose(
        [
            [
                log_score(each, calls.zones[key], since)
                for each in (zone, ems.fit(zone.history, model.spec, method="map"))
            ]
            for key, zone in model.zones.items()
        ]
    )
    return [
        f"{centred.mean():.5f}",
        f"{separate.mean():.5f}",
        f"{(centred < separate).sum()} of {len(centred)}",
    ]


def sharing(model: ems.Model, calls: ems.Calls, since: str, by: str) -> list[str]:
    """Zones that share out the total's paths, against each zone's own."""
    hours, every = (48, "36h") if by == "hour" else (7 * 24, "5D")
    origins = pd.date_range(since, calls.end - pd.Timedelta(hours=hours), freq=every)

    def scored(own: ems.Model, calls: ems.Calls, zones: dict[str, Posterior] | None = None) -> pd.DataFrame:
        rows = rolling_forecasts(own._posterior, calls, origins, hours, by, PATHS, 0, zones)
        return summarise(rows[rows.model == OURS], ["zone" if zones else "model"])

    joint = scored(model, calls, {name: zone._posterior for name, zone in model.zones.items()})
    alone = pd.concat([scored(zone, calls.zones[name]) for name, zone in model.zones.items()])
    change = joint.pinball / alone.pinball.to_numpy() - 1
    coverage = [
        f"{each.coverage_50.mean():.1%} / {each.coverage_90.mean():.1%}"
        for each in (joint, scored(model, calls))
    ]
    return [f"{change.mean():+.2%}", f"{(change < 0).sum()} of {len(change)}", *coverage]


def fitted(file: str, tz: str, holidays: str, first: int, test: int) -> tuple[ems.Model, ems.Calls, str]:
    path, since = data_folder() / "hourly" / file, f"{test}-01-01"
    calls = ems.read_calls(path, tz=tz, zone="zone", since=f"{first}-01-01", until=f"{test + 1}-01-01")
    return ems.fit(calls.between(until=since), ems.ModelSpec(holidays=holidays), method="map"), calls, since


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    cases = {case[0]: fitted(*case[1:]) for case in CASES}
    header("Zones", "Centred", "Separate", "Zones that gain")
    for name, case in cases.items():
        row(name, *centring(*case))
    header("Zones", "By", "Pinball", "Zones that gain", "Zones: 50% / 90% coverage", "Total")
    for name, case in cases.items():
        for by in ("hour", "day"):
            row(name, by, *sharing(*case, by))


if __name__ == "__main__":
    main()
