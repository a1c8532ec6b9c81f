"""Choosing among columns by their values, and doubting a reading by what it yields."""

import numpy as np
import pandas as pd
import pytest

from bayes_ems import EmsWarning, InputError, read_calls
from tests.calls.samples import busy_hours, call_times, hourly, read_text

pytestmark = pytest.mark.filterwarnings("error::bayes_ems.EmsWarning")

RNG = np.random.default_rng(0)
COUNTS = hourly(rate=2, days=6, start="2024-05-13")
TIMES = call_times(COUNTS)
EXPECTED = busy_hours(COUNTS)
DATES = TIMES.strftime("%Y-%m-%d")
MONTH = hourly(start="2024-05-13")


def clock(times, form="%H:%M:%S"):
    return times.strftime(form)


def lengths(low, high, form="%H:%M:%S", size=None):
    """Lengths of time between so many minutes, as text."""
    return clock(pd.to_datetime(RNG.integers(60 * low, 60 * high, size or len(TIMES)), unit="s"), form)


LATER = TIMES + pd.to_timedelta(RNG.integers(120, 900, len(TIMES)), "s")


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    "columns",
    [
        {"dispatch_time": clock(TIMES), "arrive_time": clock(LATER), "time_in_service": lengths(20, 110)},
        {"Dispatched": clock(TIMES), "On Scene": clock(LATER), "Call Time": lengths(1, 9)},
        {"Czas akcji": lengths(20, 200), "Godzina": clock(TIMES)},
        {"所要": lengths(2, 15), "覚知": clock(TIMES, "%H:%M")},
        {"Dispatched": clock(TIMES), "On Scene": clock(LATER), "Time to patient": lengths(3, 20, "%M:%S")},
        {"dispatched": TIMES, "arrived": LATER, "time_in_service": lengths(3, 20, "%M:%S")},
        {"dispatch_time": clock(TIMES, "%H%M"), "time_on_task": RNG.integers(5, 59, len(TIMES))},
        {"call_time": clock(TIMES, "%H%M"), "Avg Handle Time": lengths(1, 9)},
    ],
)
def test_a_length_of_time_is_not_the_time_of_day(columns, shuffled):
    frame = pd.DataFrame({"Date": DATES, **columns})
    assert busy_hours(read_calls(frame.sample(frac=1, random_state=0) if shuffled else frame)) == EXPECTED


def test_minutes_and_seconds_beside_one_time_are_told_by_order_or_asked_about():
    frame = pd.DataFrame({"Date": DATES, "Dispatched": clock(TIMES), "Dojazd": lengths(3, 20, "%M:%S")})
    assert busy_hours(read_calls(frame)) == EXPECTED
    with pytest.raises(InputError, match="more than one column"):
        read_calls(frame.sample(frac=1, random_state=0))


def test_a_length_alone_is_refused_and_one_that_is_named_is_doubted():
    frame = pd.DataFrame({"Date": DATES, "Trvání": lengths(20, 110)})
    with pytest.raises(InputError, match=r"'Trvání' has values such as '0\d:\d\d:\d\d', which look like len"):
        read_calls(frame)
    with pytest.warns(EmsWarning, match="look like lengths of time"):
        read_calls(frame.assign(Čas=clock(TIMES)), time="Date,Trvání")


@pytest.mark.parametrize("hours", [(22, 23, 0, 1, 2, 3, 4, 5), (0, 1, 2)])
def test_a_night_service_gets_through(hours):
    counts = MONTH * MONTH.index.hour.isin(hours)
    times = call_times(counts)
    frame = pd.DataFrame(
        {"Date": times.date, "Time": clock(times), "Cleared": clock(times + pd.Timedelta("90min"))}
    )
    calls = read_calls(frame.sample(frac=1, random_state=0), time="Date,Time")
    assert busy_hours(calls) == busy_hours(counts)
    assert [doubt.grave for doubt in calls.provenance.doubts] == [False]
    with pytest.warns(EmsWarning, match="If the service really works so"):
        assert busy_hours(read_calls(frame.sample(frac=1, random_state=0))) == busy_hours(counts)
    in_utc = pd.DataFrame({"at": times.tz_localize("Australia/Perth").tz_convert("UTC")})
    assert busy_hours(read_calls(in_utc, time="at", tz="Australia/Perth")) == busy_hours(counts)


def test_a_few_calls_in_the_small_hours_get_through(tmp_path):
    text = "date,time,cleared\n2024-05-13,01:10,04:20\n2024-05-14,00:40,03:55\n"
    assert busy_hours(read_text(tmp_path, text)) == {"2024-05-13 01:00": 1, "2024-05-14 00:00": 1}


STAMPED_IDS = TIMES.strftime("%y%m%d%H%M%S") + "1"


@pytest.mark.parametrize(
    "columns",
    [
        {"案號": STAMPED_IDS, "日期": TIMES.strftime("113-%m-%d"), "時間": clock(TIMES)},
        {"Numer": 1_605_130_000 + 977 * np.arange(len(TIMES)), "Dzień": DATES, "Godzina": clock(TIMES)},
        {"time_ref": 1_605_130_000 + 977 * np.arange(len(TIMES)), "Date": DATES, "Godzina": clock(TIMES)},
        {"Incident No": TIMES.strftime("%Y%m%d-%H%M"), "Date": DATES, "Godzina": clock(TIMES)},
        {
            "Zgłoszenie": [
                f"{day.replace('-', '')}-{number // 60:02}{number % 60:02}"
                for day, number in zip(DATES, pd.Series(DATES).groupby(DATES).cumcount(), strict=True)
            ],
            "Kiedy": TIMES,
        },
    ],
)
def test_a_reference_number_is_not_the_time(columns):
    assert busy_hours(read_calls(pd.DataFrame(columns), id="none")) == EXPECTED


@pytest.mark.parametrize(
    "columns",
    [
        {"番号": 1_605_130_000 + 977 * np.arange(len(TIMES)), "日付": "令和6年", "時刻": clock(TIMES)},
        {"番号": 1_605_130_000 + 977 * np.arange(len(TIMES)), "日付": "令和6年5月13日"},
        {"番号": 1_605_130_000 + np.arange(len(TIMES))},
        {"kod": RNG.choice([110_101, 110_102, 110_105], len(TIMES)), "klo": clock(TIMES)},
        {"番号": "16" + STAMPED_IDS.str[2:]},
        {"番号": 3_605_130_000 + 977 * np.arange(len(TIMES))},
    ],
)
def test_a_reference_number_does_not_stand_in_for_a_missing_date(columns):
    with pytest.raises(InputError, match="no column holds dates"):
        read_calls(pd.DataFrame(columns))


def test_epoch_times_need_no_known_name():
    frame = pd.DataFrame({"時刻": TIMES.as_unit("ms").asi8, "種別": "救急"})
    assert busy_hours(read_calls(frame, tz="UTC")) == EXPECTED


@pytest.mark.parametrize("tz", ["America/Toronto", "America/Los_Angeles", "Asia/Taipei", "Australia/Sydney"])
def test_local_times_labelled_as_utc(tz):
    labelled = call_times(MONTH).strftime("%Y-%m-%dT%H:%M:%SZ")
    with pytest.warns(EmsWarning, match="looks shifted.*`local_times="):
        read_calls(labelled, tz=tz)
    calls = read_calls(labelled, tz=tz, local_times=True)
    assert (busy_hours(calls), calls.tz) == (busy_hours(MONTH), tz)
    truly = call_times(MONTH).tz_localize(tz).tz_convert("UTC")
    assert busy_hours(read_calls(truly, tz=tz)) == busy_hours(MONTH)


@pytest.mark.parametrize(
    ("counts", "finding"),
    [
        (MONTH.shift(7, freq="h"), "quietest in (09|10):00-1"),
        (MONTH.shift(-8, freq="h"), "quietest in 1[89]:00-2"),
        (MONTH + 40 * (MONTH.index.hour == 0), "in the hour from 00:00"),
        (MONTH * 9 * (MONTH.index.hour < 2) + (MONTH > 18), "fall in 23:00-02:00|fall in 00:00-03:00"),
    ],
)
def test_an_implausible_day_is_doubted_and_the_doubt_is_kept(counts, finding):
    with pytest.warns(EmsWarning, match=finding):
        calls = read_calls(counts)
    (doubt,) = calls.between("2024-05-20").provenance.doubts
    assert doubt.grave
    assert doubt.finding in calls.summary()


@pytest.mark.parametrize("rate", [0.05, 0.5, 50])
def test_flat_days_and_wild_nights_are_not_doubted(rate):
    for seed in range(10):
        counts = pd.Series(np.random.default_rng(seed).poisson(rate, len(MONTH)), MONTH.index, name="calls")
        counts.iloc[241:245] += 300
        assert read_calls(counts, keep_outages=True).provenance.doubts == ()


@pytest.mark.parametrize("unit", ["s", "min", "5min"])
@pytest.mark.parametrize("stand_in", ["21:35:00", "00:00:00"])
def test_a_placeholder_time_is_doubted(unit, stand_in):
    times = call_times(hourly(rate=1)).floor(unit)
    frame = pd.DataFrame({"date": times.date, "time": clock(times)})
    assert read_calls(frame).provenance.doubts == ()
    frame.loc[::14, "time"] = stand_in
    with pytest.warns(EmsWarning, match=f"6\\d calls .* exactly {stand_in}.*`where="):
        read_calls(frame, time="date,time")
    assert read_calls(frame, where=f"time!={stand_in}").provenance.doubts == ()


DAYS = pd.date_range("2024-05-01", periods=28)
TOTALS = RNG.integers(300, 400, 28)


@pytest.mark.parametrize(
    "columns",
    [
        {"day": DAYS, "call_count": TOTALS},
        {"day": DAYS, "call_count": TOTALS, "answer_time_mean": RNG.uniform(4, 12, 28).round(2)},
        {"day": DAYS, "call_count": TOTALS, "answer_time": RNG.integers(4, 20, 28)},
        {"Päivä": DAYS, "Puhelut": TOTALS, "Odotus": lengths(1, 9, size=28)},
        {"Päivä": DAYS[:7], "Puhelut": TOTALS[:7], "Odotus": lengths(1, 9, size=7)},
        {"Päivä": DAYS, "Puhelut": TOTALS, "Huippu": lengths(500, 1200, size=28)},
        {"day": DAYS.repeat(2), "area": ["N", "S"] * 28, "calls": TOTALS.repeat(2)},
        {"day": DAYS + pd.Timedelta("7h"), "calls": TOTALS},
    ],
)
def test_daily_totals_are_refused_as_daily(columns):
    with pytest.raises(InputError, match="are daily"):
        read_calls(pd.DataFrame(columns))


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (None, "'units' has values such as 'A1=08:47, B2=08:48', which are not single times of day"),
        ("date,units", "'units' has 'A1=08:47, B2=08:48' where a time of day should be"),
        ("moving", "'moving' has values such as '1', which are not dates and times"),
    ],
)
def test_a_refusal_quotes_the_cell_as_it_stands(time, message):
    frame = pd.DataFrame({"date": DATES, "units": "A1=08:47, B2=08:48", "moving": np.arange(len(DATES)) + 1})
    with pytest.raises(InputError, match=message):
        read_calls(frame, time=time)


def test_absent_is_not_ignored_in_silence():
    with pytest.warns(EmsWarning, match="`absent=` has no effect"):
        read_calls(TIMES, absent="unrecorded")


def test_the_account_gives_the_profile_of_the_day():
    counts = pd.Series(np.repeat([1, 2, 4, 3], 6), pd.date_range("2024-05-13", periods=24, freq="h"))
    line = "Through the day: 00-06 h 10%, 06-12 h 20%, 12-18 h 40%, 18-24 h 30%; busiest at 12:00"
    assert line in read_calls(counts.rename("calls")).summary().splitlines()


@pytest.mark.parametrize("areas", [1, 3])
def test_a_table_of_counts_without_its_counts_is_doubted(areas):
    hours = pd.DataFrame({"time": pd.date_range("2024-05-13", periods=120, freq="h").repeat(areas)})
    with pytest.warns(EmsWarning, match=f"nearly every hour has {areas} rows?, so the rows look like totals"):
        assert read_calls(hours).provenance.doubts


def test_calls_with_times_cut_to_the_hour_are_not_taken_for_totals():
    assert busy_hours(read_calls(pd.DataFrame({"time": TIMES.floor("h")}))) == EXPECTED
