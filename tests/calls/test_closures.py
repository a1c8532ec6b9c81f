import numpy as np
import pandas as pd
import pytest

from bayes_ems import Calls, EmsWarning, read_calls
from bayes_ems.calls.closures import describe_closed

pytestmark = pytest.mark.filterwarnings("error::bayes_ems.EmsWarning")

MONDAY = pd.Timestamp("2024-01-08")
OFFICE = np.ones((7, 24), bool)
OFFICE[1:, 9:16] = False
OFFICE_TEXT = "Mon-Sat 00:00-09:00 and 16:00-24:00; Sun all day"


def open_hours(weeks, step="h"):
    times = pd.date_range(MONDAY, MONDAY + pd.Timedelta(weeks=weeks), freq=step, inclusive="left")
    return times[(times.day_of_week < 6) & (times.hour >= 9) & (times.hour < 16)]


def office_calls(weeks, rate):
    rng = np.random.default_rng(0)
    hours = open_hours(weeks)
    hours = hours.repeat(rng.poisson(rate, len(hours)))
    return pd.DataFrame({"received": hours + pd.to_timedelta(rng.integers(0, 3600, len(hours)), "s")})


@pytest.mark.parametrize(("weeks", "step"), [(16, "h"), (8, "30min"), (4, "h")])
def test_hours_that_never_have_a_row_are_closed_and_no_gaps(weeks, step):
    times = open_hours(weeks, step)
    calls = read_calls(pd.DataFrame({"ds": times, "y": np.random.default_rng(0).poisson(12, len(times))}))
    assert np.array_equal(calls.closed, OFFICE)
    assert f"Gaps: none\nTaken as closed: {OFFICE_TEXT}" in calls.summary()


@pytest.mark.parametrize(("weeks", "rate"), [(4, 300), (8, 12), (26, 1)])
def test_hours_that_never_have_a_call_are_closed_and_no_outages(weeks, rate):
    calls = read_calls(office_calls(weeks, rate))
    assert np.array_equal(calls.closed, OFFICE)
    assert "Gaps: none" in calls.summary()
    assert np.array_equal(Calls(calls.first_day, calls.counts, calls.exposure).closed, OFFICE)


def test_an_outage_in_opening_hours_is_still_found():
    frame = office_calls(8, 12)
    with pytest.warns(EmsWarning, match=r"real: 2024-01-24 09:00 to 16:00 \(7 h\)\."):
        calls = read_calls(frame[frame["received"].dt.normalize() != "2024-01-24"])
    assert np.array_equal(calls.closed, OFFICE)


def test_one_stray_call_opens_only_its_own_hour():
    frame = office_calls(8, 12)
    frame.loc[len(frame)] = pd.Timestamp("2024-01-17 03:10")
    assert np.argwhere(read_calls(frame).closed != OFFICE).tolist() == [[3, 3]]


def test_a_closed_zone_leaves_the_service_open():
    always = pd.date_range(MONDAY, periods=8 * 168, freq="h")
    parts = [pd.DataFrame({"time": always, "site": "A"}), pd.DataFrame({"time": open_hours(8), "site": "B"})]
    calls = read_calls(pd.concat(parts).assign(calls=9), zone="site")
    assert not calls.closed.any()
    assert calls.exposure.all()
    assert np.array_equal(calls.zones["B"].closed, OFFICE)


@pytest.mark.parametrize("weeks", [1, 4, 12, 52])
@pytest.mark.parametrize("rate", [0.01, 0.05, 0.2, 1, 3])
def test_the_quiet_nights_of_a_small_station_are_open(rate, weeks):
    rng = np.random.default_rng(weeks)
    pattern = rate * (1 - 0.85 * np.cos(2 * np.pi * (np.arange(24) - 4) / 24))
    for _ in range(20):
        counts = rng.poisson(pattern, (7 * weeks, 24))
        counts[rng.integers(7 * weeks), 14] += 40
        assert not Calls(MONDAY, counts, np.ones(counts.shape)).closed.any()


def test_a_long_gap_in_a_short_history_closes_nothing():
    exposure = np.ones((28, 24))
    exposure[2:26] = 0
    assert not Calls(MONDAY, np.full((28, 24), 20), exposure).closed.any()


def test_part_of_one_busy_day_and_a_few_later_calls_close_nothing():
    counts = np.zeros((8, 24), int)
    counts[0, :7] = 300
    counts[[1, 3, 7], [8, 9, 15]] = 1
    assert not Calls(MONDAY, counts, np.ones(counts.shape)).closed.any()


def test_the_phrase():
    nights = np.zeros((7, 24), bool)
    assert describe_closed(nights) == ""
    nights[:, :6] = True
    assert describe_closed(nights) == "every day 00:00-06:00"
    nights[[0, 6]] = True
    assert describe_closed(nights) == "Mon-Fri 00:00-06:00; Sat-Sun all day"
