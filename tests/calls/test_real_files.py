"""Published exports and series, against figures worked out from them separately."""

import pandas as pd
import pytest

from bayes_ems import InputError, read_calls
from tests.calls.samples import unrecorded

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")


@pytest.mark.parametrize(
    ("name", "options", "total", "first", "busiest", "most"),
    [
        ("nyc.tsv", {"day_first": False}, 2000, "2013-01-01 00:00", "2013-01-01 02:00", 384),
        ("san_francisco.csv", {}, 954, "2016-12-31 00:00", "2017-01-01 02:00", 41),
        ("seattle.csv", {}, 3000, "2022-01-01 23:00", "2022-01-02 11:00", 26),
        ("dublin.csv", {}, 2000, "2020-01-01 00:00", "2020-02-09 08:00", 9),
        ("virginia_beach.csv", {}, 965, "2017-01-01 00:00", "2017-02-12 14:00", 5),
        ("bogota.csv", {}, 1406, "2022-07-01 00:00", "2022-07-01 22:00", 37),
    ],
)
def test_exports(data, name, options, total, first, busiest, most):
    counts = read_calls(data / "exports" / name, **options).to_frame().set_index("timestamp").calls
    assert (counts.sum(), counts.index[0]) == (total, pd.Timestamp(first))
    assert counts[busiest] == counts.max() == most


def test_exports_that_need_more(data):
    with pytest.raises(InputError, match="`day_first=False`"):
        read_calls(data / "exports/nyc.tsv")
    with pytest.raises(InputError, match="no time of day"):
        read_calls(data / "exports/indiana_dates_only.csv")
    assert (
        read_calls(data / "exports/san_francisco.csv", where="Call Type=Medical Incident").counts.sum() == 746
    )
    assert "Ciudad Bolívar" in read_calls(data / "exports/bogota.csv", zone="localidad").zones


NEW_YORK = [f"2011-10-05 0{hour}:00" for hour in range(1, 6)]
NEW_YORK += ["2012-06-06 11:00", "2014-11-03 15:00", "2015-04-09 01:00"]


@pytest.mark.parametrize(
    ("name", "tz", "gaps"),
    [
        ("seattle.csv", "America/Los_Angeles", [f"2018-10-10 {hour}:00" for hour in (11, 12, 13)]),
        ("nyc.csv", "America/New_York", NEW_YORK),
        ("nyc_boroughs.csv.gz", "America/New_York", NEW_YORK),
        ("ed_uk.csv", "Europe/London", []),
        ("dublin.csv", "Europe/Dublin", []),
        ("dublin_stations.csv.gz", "Europe/Dublin", []),
    ],
)
def test_series_have_their_known_gaps_and_no_others(data, name, tz, gaps):
    calls = read_calls(data / "hourly" / name, tz=tz)
    assert unrecorded(calls) == gaps
    table = pd.read_csv(data / "hourly" / name)
    assert calls.counts.sum() == table.calls[~table.timestamp.isin(gaps)].sum()
