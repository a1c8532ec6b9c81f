"""The real series of the benchmarks, with their training and test periods.

They come from four services: Queens and Staten Island are parts of New York City. Dublin's are fire calls.
"""

import os
from pathlib import Path
from typing import NamedTuple

import bayes_ems as ems


class Series(NamedTuple):
    name: str
    file: str
    zone: str | None
    tz: str
    holidays: str
    since: str | None
    test_from: str
    until: str

    def calls(self) -> "ems.Calls":
        """The training and test periods together."""
        path = data_folder() / "hourly" / self.file
        calls = ems.read_calls(
            path, tz=self.tz, zone="zone" if self.zone else None, since=self.since, until=self.until
        )
        return {name.lower(): zone for name, zone in calls.zones.items()}[self.zone] if self.zone else calls


_NEW_YORK = ("America/New_York", "US-NY", "2012-01-01", "2015-01-01", "2016-01-01")
SERIES = (
    Series(
        "Seattle",
        "seattle.csv",
        None,
        "America/Los_Angeles",
        "US-WA",
        "2017-01-01",
        "2018-01-01",
        "2019-01-01",
    ),
    Series("New York City", "nyc.csv", None, *_NEW_YORK),
    Series("Queens", "nyc_boroughs.csv.gz", "queens", *_NEW_YORK),
    Series("Staten Island", "nyc_boroughs.csv.gz", "staten island", *_NEW_YORK),
    Series(
        "UK emergency department",
        "ed_uk.csv",
        None,
        "Europe/London",
        "GB-WLS",
        "2014-04-01",
        "2018-03-01",
        "2019-03-01",
    ),
    Series("Dublin", "dublin.csv", None, "Europe/Dublin", "IE", "2020-01-01", "2022-01-01", "2023-01-01"),
)


def data_folder() -> Path:
    if not os.environ.get("BAYES_EMS_DATA"):
        raise SystemExit("This benchmark needs real data: set BAYES_EMS_DATA to its folder.")
    return Path(os.environ["BAYES_EMS_DATA"])
