"""Reading by day. All the tables are synthetic."""

import numpy as np
import pandas as pd
import pytest

from bayes_ems import EmsWarning, InputError, read_calls

DAYS = pd.date_range("2024-01-01", periods=70)
TOTALS = np.random.default_rng(0).poisson(200, (2, 70))


def totals(**more):
    return pd.DataFrame({"date": DAYS.strftime("%d/%m/%Y"), "calls": TOTALS[0], **more})


@pytest.mark.parametrize("dates", [DAYS.strftime("%d/%m/%Y"), DAYS, DAYS + pd.Timedelta(hours=7)])
def test_totals_are_read_by_day_and_refused_by_hour_with_the_remedy(dates):
    calls = read_calls(totals(date=dates), daily=True, tz="Europe/London")
    assert calls.daily and (calls.start, calls.end) == (DAYS[0], pd.Timestamp("2024-03-11"))
    np.testing.assert_array_equal(calls.counts[:, 0], TOTALS[0])
    pd.testing.assert_frame_equal(read_calls(calls.to_frame(), daily=True).to_frame(), calls.to_frame())
    with pytest.raises(
        InputError, match="are daily" + ".*`daily=True`" * (dates[0] != DAYS[0] + pd.Timedelta(hours=7))
    ):
        read_calls(totals(date=dates))


def test_calls_with_dates_or_times_are_counted_by_day():
    per_day = TOTALS[0] // 10
    rows = pd.DataFrame({"incident date": DAYS.repeat(per_day), "type": "Medical"})
    np.testing.assert_array_equal(read_calls(rows, daily=True).counts[:, 0], per_day)
    hours = pd.date_range("2024-03-20 06:00", "2024-04-09 23:00", freq="h")
    hourly = pd.DataFrame({"timestamp": hours, "calls": 5})[hours != "2024-03-31 01:00"]
    found = read_calls(hourly, daily=True, tz="Europe/London").to_frame()
    assert found["calls"].tolist() == [120] * 10 + [115] + [120] * 9


def test_gaps_outages_and_a_last_day_cut_short_are_unrecorded():
    table = totals().astype({"calls": "Int64"})
    table.loc[[10, 20, 69], "calls"] = [pd.NA, 0, 90]
    with pytest.warns(EmsWarning, match="too quiet to be whole: 2024-01-21"):
        calls = read_calls(table.drop(30), daily=True, exclude="2024-01-06")
    assert np.flatnonzero(calls.to_frame()["calls"].isna()).tolist() == [5, 10, 20, 30]
    assert len(calls.counts) == 69 and "4 days unrecorded" in calls.summary()


@pytest.mark.parametrize("zone", ["area", None])
def test_an_area_that_is_the_sum_of_the_others_is_not_counted_twice(zone):
    areas = {"East": TOTALS[0], "West": TOTALS[1], "Trust": TOTALS.sum(axis=0)}
    table = pd.concat(totals(calls=calls, area=name) for name, calls in areas.items())
    with pytest.warns(EmsWarning, match="sum of its day's other rows"):
        calls = read_calls(table, daily=True, zone=zone)
    np.testing.assert_array_equal(calls.counts[:, 0], areas["Trust"])
    assert list(calls.zones) == ["East", "West"] * bool(zone)


def test_weekdays_without_calls_are_closed():
    calls = read_calls(totals()[DAYS.day_of_week < 5], daily=True)
    assert calls.closed[:, 0].tolist() == [True, *[False] * 5, True]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (totals()[::7], {}, "7 days apart"),
        (totals(), {"count": "none"}, "look like totals.*`count=`"),
        (pd.concat([totals(), totals(calls=7)[40:41]]), {}, "different count.*2024-02-10"),
    ],
)
def test_what_is_not_a_total_for_each_day_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        read_calls(table, daily=True, **options)


def test_a_count_after_a_comma_and_a_space_is_no_time_of_day(tmp_path):
    counts = [1200 + day.day for day in DAYS]
    rows = "".join(f"{day:%Y-%m-%d}, {count}\n" for day, count in zip(DAYS, counts, strict=True))
    (tmp_path / "days.csv").write_text("date, calls\n" + rows)
    assert read_calls(tmp_path / "days.csv", daily=True).counts.ravel().tolist() == counts


def test_a_title_and_a_footer_do_not_make_a_time_of_a_date_and_its_count(tmp_path):
    counts = [1200 + day.day for day in DAYS]
    rows = "".join(f"{day:%Y-%m-%d},{count}\n" for day, count in zip(DAYS, counts, strict=True))
    (tmp_path / "days.csv").write_text(f"Daily report\ndate,calls\n{rows}End of report\n")
    with pytest.warns(EmsWarning, match="End of report"):
        assert read_calls(tmp_path / "days.csv", daily=True).counts.ravel().tolist() == counts
