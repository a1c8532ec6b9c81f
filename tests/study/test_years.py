from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.study.years import simple_prediction, two_years, usable_days


@pytest.fixture(scope="module")
def calls():
    whole = ems.example_calls(start="2007-01-01", days=731)
    exposure = whole.exposure.copy()
    exposure[whole.days.get_loc("2008-05-20"), 3:5] = 0
    return replace(whole, exposure=exposure)


def test_new_year_and_days_with_gaps_are_left_out_but_clock_changes_are_not(calls):
    years = two_years(calls, None)
    kept = usable_days(years[2007]).union(usable_days(years[2008]))
    left_out = calls.days.difference(kept).strftime("%Y-%m-%d").tolist()
    assert left_out == ["2007-01-01", "2007-12-31", "2008-01-01", "2008-05-20", "2008-12-31"]


def test_the_years_keep_the_order_given(calls):
    assert list(two_years(calls, np.array([2008, 2007]))) == [2008, 2007]


@pytest.mark.parametrize(
    ("years", "message"),
    [
        ((2007, 2007), "two different years"),
        ((2007,), "two different years"),
        (2007, "two different years"),
        (("2007", "2008"), "two different years"),
        ((2007, 2010), "0 complete days in 2010.*are: 2007, 2008"),
    ],
)
def test_unusable_years_are_refused(calls, years, message):
    with pytest.raises(ems.InputError, match=message):
        two_years(calls, years)


@pytest.mark.parametrize(("days", "remedy"), [(70, "longer export"), (500, "Choose two with `years=")])
def test_years_are_not_guessed(days, remedy):
    with pytest.raises(ems.InputError, match=remedy):
        two_years(ems.example_calls(start="2006-11-01", days=days), None)


@pytest.mark.parametrize(("test", "other"), [(2008, 2007), (2007, 2008)])
def test_simple_prediction_is_the_mean_of_four_days_found_on_a_calendar(calls, test, other):
    years = two_years(calls, None)
    table = pd.concat(year.to_frame() for year in years.values()).dropna().set_index("timestamp")
    found = pd.Series(simple_prediction(years[test], years[other]), years[test].timestamps)
    # 2007 and 2008 start on a Monday and a Tuesday, so the same week and weekday are 364 days apart.
    across = 364 * (other - test)
    for time in pd.date_range(f"{test}-01-20", f"{test}-12-20", freq="23h").union(
        pd.DatetimeIndex(["2008-05-27 09:00", "2007-11-11 01:00", "2008-03-16 02:00"])
    ):
        if time.year == test:
            rows = table.reindex([time + timedelta(days) for days in (-7, -14, across, across - 7)]).dropna()
            assert found[time] == pytest.approx(rows["calls"].sum() / rows["hours"].sum())


def test_with_none_of_its_four_days_simple_prediction_is_the_weekday_mean():
    years = two_years(ems.example_calls(start="2007-10-01", days=150, tz=None), None)
    later = years[2008].to_frame()
    mondays_at_nine = later[
        (later["timestamp"].dt.day_name() == "Monday") & (later["timestamp"].dt.hour == 9)
    ]
    assert simple_prediction(years[2007], years[2008])[9] == pytest.approx(mondays_at_nine["calls"].mean())
