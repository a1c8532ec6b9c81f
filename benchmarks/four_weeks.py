"""Four-week totals in settled and unsettled years, beside "the same as the last four weeks".

Each year has one MAP fit to the daily totals of up to three years before it, and an origin every week.
"""

import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from benchmarks.measuring import header, row
from benchmarks.series import data_folder

SERIES = {
    "Berlin": ("daily/berlin.csv", "Europe/Berlin", "DE-BE", (2020, 2021, 2022)),
    "Dublin": ("hourly/dublin.csv", "Europe/Dublin", "IE", (2021, 2022)),
    "New York City": ("hourly/nyc.csv", "America/New_York", "US-NY", (2014, 2015)),
}
FOUR_WEEKS = pd.Timedelta(weeks=4)


def read(name: str) -> ems.Calls:
    file, tz, *_ = SERIES[name]
    return ems.read_calls(data_folder() / file, tz=tz, daily=True)


def scored(calls: ems.Calls, holidays: str, start: pd.Timestamp, weeks: int) -> pd.DataFrame:
    """A row for an origin at `start` and in each of the `weeks` after it, by the weeks since."""
    calls = calls.between(start - pd.DateOffset(years=3), start + pd.Timedelta(weeks=weeks) + FOUR_WEEKS)
    options = {"horizon": FOUR_WEEKS, "every": "7d", "by": "total", "method": "map", "paths": 1000}
    result = ems.backtest(calls, ems.ModelSpec(holidays=holidays), test_from=start, **options)
    rows = result.to_frame().query("model == 'bayes-ems'").dropna(subset="calls").astype({"calls": float})
    days = calls.to_frame().set_index("timestamp")["calls"].astype(float).rolling(28, min_periods=1).mean()
    before, after = (days[rows["origin"] + pd.Timedelta(days=lag)].to_numpy() for lag in (-1, 27))
    return pd.DataFrame(
        {
            "ours": np.abs(rows["mean"] / rows["calls"] - 1),
            "rule": np.abs(before / after - 1),
            "held": rows["calls"].between(rows["q05"], rows["q95"]),
        }
    ).set_axis((rows["origin"] - start).dt.days // 7)


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    header("Series", "Year", "Error", "The rule's", "90% coverage")
    for name, (*_, holidays, years) in SERIES.items():
        calls = read(name)
        results = {str(year): scored(calls, holidays, pd.Timestamp(year, 1, 1), 52) for year in years}
        for label, table in (results | {"All": pd.concat(results.values())}).items():
            row(name, label, *(f"{value:.1%}" for value in table.mean()))


if __name__ == "__main__":
    main()
