"""Unrecorded is not zero."""

import warnings

import numpy as np
import pandas as pd
import pytest

from bayes_ems import EmsWarning, read_calls
from bayes_ems.calls.outages import find_outages
from tests.calls.samples import busy_hours, call_times, hourly, unrecorded


def labels(hours):
    return list(hours.strftime("%Y-%m-%d %H:%M"))


def outages(counts):
    return find_outages(np.asarray(counts), np.ones(len(counts)))


@pytest.mark.parametrize("rate", [1, 40])
def test_absent_rows_are_unrecorded_and_shift_nothing(rate):
    counts = hourly(rate)
    removed = counts.index[[30, *range(200, 248)]]
    calls = read_calls(counts.drop(removed))
    assert unrecorded(calls) == labels(removed)
    assert busy_hours(calls) == busy_hours(counts.drop(removed))
    assert "taken as unrecorded" in calls.summary()
    assert unrecorded(read_calls(counts.drop(removed[:1]), absent="zero", keep_outages=True)) == []


@pytest.mark.parametrize("rate", [0.05, 0.5, 4])
def test_a_table_that_omits_its_zeros(rate):
    counts = hourly(rate, days=60)
    calls = read_calls(counts[counts > 0])
    assert unrecorded(calls) == []
    assert "taken as zero calls" in calls.summary()
    assert read_calls(counts[counts > 0], absent="unrecorded").exposure.sum() == (counts > 0).sum()


def test_missing_quarters_shorten_the_hour():
    quarters = pd.Series(9, pd.date_range("2024-02-13", periods=94, freq="15min")).drop("2024-02-13 08:15")
    table = read_calls(quarters).to_frame()
    assert table.hours[[7, 8, 23]].tolist() == [1, 0.75, 0.5]
    assert (table.calls / table.hours == 36).all()


@pytest.mark.parametrize("column", ["zone", "borough"])
def test_an_hour_that_lacks_one_area_is_not_a_low_total(column):
    table = pd.concat(
        [hourly(20, seed=seed).reset_index().assign(**{column: name}) for seed, name in enumerate("AB")]
    )
    calls = read_calls(table.reset_index(drop=True).drop(100))
    assert unrecorded(calls) == labels(hourly().index[100:101])
    assert not calls.zones


def test_a_zone_that_opens_late_leaves_the_whole_service_recorded():
    old, new = hourly(10, days=60), hourly(5, days=60, seed=1)[24 * 20 :]
    frames = [
        pd.DataFrame({"time": call_times(counts), "area": area}) for area, counts in (("A", old), ("B", new))
    ]
    with pytest.warns(EmsWarning, match="in 'B' 2024-01-08 00:00"):
        calls = read_calls(pd.concat(frames), zone="area")
    assert (calls.exposure == 1).all()
    assert calls.zones["B"].start == new[new > 0].index[0]


@pytest.mark.parametrize(
    ("rate", "shape"),
    [(0.02, None), (0.2, None), (0.2, 0.5), (1.3, 2), (10, 1), (12, 8), (150, 3), (150, 50)],
)
def test_no_outage_in_a_sound_service(rate, shape):
    for seed in range(10):
        assert not outages(hourly(rate, days=(30, 730)[seed % 2], seed=seed, shape=shape)).any()


def test_no_outage_in_erratic_days_closed_nights_or_a_quiet_season():
    rng = np.random.default_rng(0)
    hour = np.arange(24 * 730)
    for mean in (
        2 * rng.gamma(3, 1 / 3, 730).repeat(24),
        30 * (hour % 24 >= 8) * (hour // 24 % 7 < 5),
        np.exp(2.5 * np.sin(2 * np.pi * hour / 8760)),
    ):
        assert not outages(rng.poisson(mean)).any()


@pytest.mark.parametrize(("rate", "length"), [(150, 1), (12, 4), (1.3, 36), (0.2, 24 * 10), (12, 24 * 200)])
def test_an_outage_is_found(rate, length):
    counts = hourly(rate, days=365, shape=60).to_numpy().copy()
    start = 24 * 50 + 11
    counts[start : start + length] = 0
    found = outages(counts)
    assert found[start : start + length].all()
    assert counts[found].sum() == 0
    assert np.count_nonzero(np.diff(found)) == 2


def test_an_outage_with_a_trickle_of_calls_is_listed_and_can_be_kept():
    counts = hourly(100)
    counts.iloc[250:253] = [2, 0, 3]
    with pytest.warns(EmsWarning, match=r"2024-01-18 10:00 to 13:00 \(3 h\), with 5 calls"):
        assert unrecorded(read_calls(call_times(counts))) == labels(counts.index[250:253])
    assert unrecorded(read_calls(counts, keep_outages=True)) == []


def test_an_outage_is_judged_by_the_weeks_around_a_short_period():
    counts = hourly(12)
    counts.iloc[250:256] = 0
    with pytest.warns(EmsWarning, match="Outages"):
        calls = read_calls(counts, since="2024-01-18", until="2024-01-19")
    assert (calls.start, calls.end) == (pd.Timestamp("2024-01-18"), pd.Timestamp("2024-01-19"))
    assert unrecorded(calls) == labels(counts.index[250:256])


@pytest.mark.parametrize(
    ("exclude", "first", "hours"),
    [
        ("2024-01-10", 48, 24),
        ("2024-01-10..2024-01-12", 48, 48),
        (("2024-01-10 08:30", "2024-01-10 10:15"), 56, 3),
        (["2024-01-10", "2024-01-11 00:00"], 48, 25),
    ],
)
def test_excluded_periods(exclude, first, hours):
    counts = hourly()
    altered = counts.copy()
    altered.iloc[first : first + hours] = 999
    calls = read_calls(counts, exclude=exclude)
    assert unrecorded(calls) == labels(counts.index[first : first + hours])
    assert (read_calls(altered, exclude=exclude).counts == calls.counts).all()


def test_part_hours_and_part_days_at_the_ends_keep_the_rate():
    times = call_times(hourly(120, days=7))
    table = read_calls(times[(times >= "2024-01-08 13:40") & (times < "2024-01-14 15:15")]).to_frame()
    assert labels(table.timestamp.iloc[[0, -1]].dt) == ["2024-01-08 13:00", "2024-01-14 15:00"]
    assert table.hours.iloc[[0, -1]].tolist() == pytest.approx([1 / 3, 1 / 4], abs=0.03)
    assert (table.hours[1:-1] == 1).all()


@pytest.mark.parametrize("rounding", ["s", "30min", "h"])
def test_whole_hours_at_the_ends_stay_whole(rounding):
    assert (read_calls(call_times(hourly(40, days=7)).floor(rounding)).exposure == 1).all()


def test_a_table_of_counts_that_stops_mid_hour_or_is_padded_with_zeros():
    counts = hourly(100)
    counts.iloc[-9:] = [30] + [0] * 8
    with warnings.catch_warnings(action="ignore"):
        assert read_calls(counts).end == counts.index[-9]


@pytest.mark.parametrize(
    "stray", ["1900-01-01 00:00", "1970-01-01 00:00", "2201-01-20 10:00", "2014-01-20 10:00"]
)
def test_a_stray_date_is_set_aside(stray):
    counts = hourly(2, days=7)
    text = pd.Series([*call_times(counts).astype(str), stray])
    with pytest.warns(EmsWarning, match=f"Stray.*{stray} in row {len(text) - 1}"):
        calls = read_calls(text)
    assert len(calls.counts) == 7
    assert busy_hours(calls) == busy_hours(counts)


def test_a_week_of_calls_after_a_long_gap_is_no_stray():
    counts = pd.concat([hourly(3, days=200, start="2023-01-01"), hourly(3, days=7)])
    with pytest.warns(EmsWarning, match="Outages"):
        assert busy_hours(read_calls(call_times(counts))) == busy_hours(counts)
