import numpy as np
import pandas as pd
import pytest

from bayes_ems import EmsWarning, fit, read_calls
from tests.calls.samples import busy_hours, read_text, unrecorded

LONDON = "Europe/London"
INSTANTS = pd.date_range("2024-10-25 23:07", "2024-10-28", freq="23min", tz="UTC")
LOCAL = INSTANTS.tz_convert(LONDON)
EXPECTED = busy_hours(LOCAL.tz_localize(None).floor("h").value_counts())


def test_the_repeated_hour_is_one_row_of_two_hours(tmp_path):
    table = read_text(tmp_path, "time\n2024-10-27 00:30Z\n2024-10-27 01:30Z\n", tz=LONDON).to_frame()
    assert table.to_numpy().tolist() == [[pd.Timestamp("2024-10-27 01:00"), 2, 2]]


def test_the_skipped_hour_has_no_row_and_is_no_gap():
    calls = read_calls(pd.date_range("2024-03-30", "2024-04-02", freq="min", tz="UTC"), tz=LONDON)
    table = calls.to_frame()
    assert (table.timestamp.dt.day == 31).sum() == 23
    assert "Gaps: none" in calls.summary()


@pytest.mark.parametrize(
    "times",
    [
        INSTANTS.strftime("%Y-%m-%dT%H:%M:%SZ"),
        INSTANTS.strftime("%d/%m/%Y %H:%M UTC"),
        LOCAL.strftime("%Y-%m-%d %H:%M"),
        LOCAL.astype(str),
        [
            time.tz_convert(("Asia/Kolkata", "America/St_Johns", "UTC")[row % 3])
            for row, time in enumerate(LOCAL)
        ],
        *(INSTANTS.as_unit(unit) for unit in ("s", "ms", "us", "ns")),
        *(INSTANTS.as_unit(unit).asi8 for unit in ("s", "ms", "us", "ns")),
        INSTANTS.as_unit("ms").asi8.astype(str),
    ],
)
def test_the_same_instants_give_the_same_counts(times):
    assert busy_hours(read_calls(pd.DataFrame({"time": times}), tz=LONDON)) == EXPECTED


def test_epoch_seconds_are_utc_and_ask_for_a_zone(tmp_path):
    with pytest.warns(EmsWarning, match="UTC.*`tz="):
        assert busy_hours(read_text(tmp_path, "time\n1521537900\n")) == {"2018-03-20 09:00": 1}


@pytest.mark.filterwarnings("error")
def test_local_times_need_no_zone():
    assert busy_hours(read_calls(LOCAL.astype(str))) == EXPECTED
    calls = read_calls(LOCAL)
    assert (calls.tz, busy_hours(calls)) == (LONDON, EXPECTED)


def test_a_column_named_utc_is_converted():
    assert (
        busy_hours(read_calls(pd.DataFrame({"time_utc": INSTANTS.tz_localize(None)}), tz=LONDON)) == EXPECTED
    )


def test_a_local_peak_stays_put_all_year():
    hours = pd.date_range("2024-01-01", "2025-01-01", freq="h", tz=LONDON, inclusive="left")
    calls = read_calls(pd.Series(np.where(hours.hour == 8, 30, 10), hours.tz_convert("UTC")), tz=LONDON)
    assert (calls.counts.argmax(axis=1) == 8).all()
    assert calls.exposure.sum() == 366 * 24
    assert unrecorded(calls) == []


@pytest.mark.parametrize("tz", [LONDON, None])
@pytest.mark.parametrize("second", [7, 9])
def test_counts_that_list_the_repeated_hour_twice(tz, second):
    hours = pd.date_range("2024-10-26", periods=49, freq="h", tz=LONDON).tz_localize(None)
    table = read_calls(pd.Series(np.where(hours.duplicated(), second, 7), hours), tz=tz).to_frame()
    assert table.iloc[25].tolist() == [pd.Timestamp("2024-10-27 01:00"), 2, 7 + second]


def test_calls_in_the_skipped_hour_are_not_lost(tmp_path):
    with pytest.warns(EmsWarning, match="1 call in an hour that the clocks of Europe/London skip"):
        calls = read_text(tmp_path, "time\n2024-03-31 00:41\n2024-03-31 01:02\n2024-03-31 02:09\n", tz=LONDON)
    assert busy_hours(calls) == {"2024-03-31 00:00": 1, "2024-03-31 02:00": 2}


@pytest.mark.slow
def test_a_local_peak_is_forecast_on_both_sides_of_a_clock_change():
    hours = pd.date_range("2023-10-20", "2024-10-20", freq="h", tz=LONDON, inclusive="left")
    rate = (
        10 * np.exp(np.cos(2 * np.pi * (hours.hour.to_numpy() - 8) / 24)) * np.where(hours.hour == 8, 1.3, 1)
    )
    history = pd.Series(np.random.default_rng(0).poisson(rate), hours.tz_convert("UTC"))
    table = fit(read_calls(history, tz=LONDON), method="map").forecast("14d").to_frame()
    peaks = table.timestamp[table.groupby(table.timestamp.dt.date)["mean"].idxmax()]
    assert peaks.dt.hour.tolist() == [8] * 14
