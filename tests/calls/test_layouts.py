"""Interval reports, bands of hours, hours as columns, and packed dates."""

from datetime import time

import numpy as np
import pandas as pd
import pytest

from bayes_ems import EmsWarning, InputError, read_calls
from tests.calls.samples import busy_hours, call_times, hourly, read_text, unrecorded

pytestmark = pytest.mark.filterwarnings("error::bayes_ems.EmsWarning")

COUNTS = hourly(days=14, start="2024-05-13")
EXPECTED = busy_hours(COUNTS)
HALVES = call_times(COUNTS).floor("30min").value_counts().sort_index().asfreq("30min", fill_value=0)
START, END = HALVES.index, HALVES.index + pd.Timedelta("30min")
RNG = np.random.default_rng(0)
ANSWERED = RNG.binomial(HALVES, 0.9)
HANDLING = RNG.integers(120, 420, len(HALVES))


def spans(form, joint, end=END):
    return START.strftime(form) + joint + end.strftime(form)


@pytest.mark.parametrize("handling", ["%H:%M:%S", "%M:%S", "%S"])
@pytest.mark.parametrize(
    "interval",
    [
        START.strftime("%H:%M"),
        spans("%H:%M", "-"),
        spans("%H:%M:%S", " \u2013 ", END - pd.Timedelta("1s")),
        spans("%H%M", "-"),
        spans("%I:%M %p", " to "),
    ],
)
def test_an_interval_report(interval, handling):
    columns = {"Date": START.date, "Interval": interval, "Calls Answered": ANSWERED, "Offered": HALVES.values}
    columns["Handle Time"] = pd.to_datetime(HANDLING, unit="s").strftime(handling)
    assert busy_hours(read_calls(pd.DataFrame(columns))) == EXPECTED


def test_the_calls_offered_are_told_by_their_values_in_any_language():
    frame = pd.DataFrame(
        {"Päivä": START.date, "Jakso": spans("%H:%M", "-"), "Vastatut": ANSWERED, "Tarjotut": HALVES.values}
    ).assign(Luovutetut=HALVES.values - ANSWERED, Kesto=HANDLING, Taso=RNG.uniform(60, 100, len(START)))
    with pytest.warns(EmsWarning, match="'Tarjotut' was taken as the number of calls"):
        assert busy_hours(read_calls(frame)) == EXPECTED
    with pytest.raises(InputError, match="`count='Tarjotut'` or `count='Kesto'`"):
        read_calls(frame.drop(columns=["Vastatut", "Luovutetut"]))


def test_the_end_of_an_interval_is_not_an_offset():
    interval = START.strftime("%Y-%m-%d ") + spans("%H:%M", "-")
    frame = pd.DataFrame({"Interval": interval, "Calls": HALVES.values})
    assert busy_hours(read_calls(frame, tz="Europe/Paris")) == EXPECTED
    with_offset = pd.DataFrame({"time": ["2024-01-15 04:10-05:00", "2024-01-15 04:40-05:00"]})
    assert busy_hours(read_calls(with_offset, tz="UTC")) == {"2024-01-15 09:00": 2}


def twelve(hour):
    return f"{(hour - 1) % 12 + 1} {'am' if hour % 24 < 12 else 'pm'}"


BANDS = [
    lambda hour: f"{hour} - {hour + 1}",
    lambda hour: f"{hour:02}-{(hour + 1) % 24:02}",
    lambda hour: f"{hour}h-{hour + 1}h",
    lambda hour: f"{hour} bis {hour + 1} Uhr",
    lambda hour: f"{hour}\uff5e{hour + 1}時",
    lambda hour: f"{hour:02}00-{hour:02}59",
    lambda hour: f"{twelve(hour)} - {twelve(hour + 1)}",
    lambda hour: f"{twelve(hour)[:-3]}-{twelve(hour + 1)}",
]


@pytest.mark.parametrize("label", [*BANDS, int])
def test_bands_of_hours(label):
    frame = pd.DataFrame({"日": COUNTS.index.date, "帯": COUNTS.index.hour.map(label), "件": COUNTS.values})
    assert busy_hours(read_calls(frame)) == EXPECTED


def test_bands_longer_than_an_hour_are_refused():
    times = call_times(COUNTS)
    bands = [f"{hour}-{hour + 4}" for hour in times.hour // 4 * 4]
    with pytest.raises(InputError, match=r"such as '0-4'.*bands of an hour or less"):
        read_calls(pd.DataFrame({"Date": times.date, "Hours": bands}))


def wide(counts=COUNTS, label="{:02}:00".format):
    table = counts.groupby([counts.index.date, counts.index.hour]).sum().unstack()
    return table.rename(columns=label).rename_axis("Date").reset_index()


@pytest.mark.parametrize(
    "label",
    [*BANDS[:2], "{:02}:00".format, twelve, str, lambda hour: str(hour + 1), "H{:02}".format, "{}時".format],
)
def test_hours_as_columns(tmp_path, label):
    table = wide(label=label)
    assert busy_hours(read_calls(table)) == EXPECTED
    assert busy_hours(read_text(tmp_path, table.to_csv(index=False), time="Date")) == EXPECTED


@pytest.mark.parametrize("label", [str, twelve])
def test_columns_of_hours_may_be_sorted_as_text_and_lack_an_hour(label):
    counts = COUNTS[COUNTS.index.hour != 4]
    assert busy_hours(read_calls(wide(counts, label).sort_index(axis=1))) == busy_hours(counts)


@pytest.mark.parametrize("label", ["Code {}".format, "H{}".format, str, "{:02}:00".format])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M %p"])
def test_numbered_columns_beside_the_times_of_calls_are_not_hours(label, form):
    received = pd.date_range("2024-05-13 08:07", periods=60, freq="37min")
    table = pd.DataFrame({"Received": received.strftime(form)} | {label(n): 100 + n for n in range(24)})
    assert read_calls(table).counts.sum() == len(received)


@pytest.mark.parametrize("label", ["Hour_{}".format, "{} Uhr".format, "{}시".format, "{} ч.".format])
def test_columns_numbered_as_hours_in_other_words(label):
    assert busy_hours(read_calls(wide(label=label))) == EXPECTED


@pytest.mark.parametrize("label", ["Station {}".format, "Code {}".format, "Q{}".format])
def test_columns_numbered_for_something_else_are_not_hours(label):
    with pytest.raises(InputError, match="no time of day"):
        read_calls(wide(label=label))


def test_hours_as_columns_of_a_workbook(tmp_path):
    wide(label=time).to_excel(tmp_path / "calls.xlsx", index=False)
    assert busy_hours(read_calls(tmp_path / "calls.xlsx")) == EXPECTED


def test_hours_as_columns_with_a_title_zones_and_totals(tmp_path):
    parts = [wide(COUNTS // 2).assign(Area="North"), wide(COUNTS - COUNTS // 2).assign(Area="South")]
    pages = [part.assign(Total=part.sum(axis=1, numeric_only=True)).to_csv(index=False) for part in parts]
    text = "Calls by hour\n\n" + "".join(pages) + "Total" + ",99" * 24 + ",,999\n"
    calls = read_text(tmp_path, text, zone="area")
    assert busy_hours(calls) == EXPECTED
    assert busy_hours(calls.zones["North"]) == busy_hours(COUNTS // 2)
    assert busy_hours(read_text(tmp_path, text, where="Area=North")) == busy_hours(COUNTS // 2)


def test_blank_cells_are_zeros_only_where_the_table_has_no_zeros():
    quiet = hourly(rate=1, days=14)
    calls = read_calls(wide(quiet).replace(0, np.nan))
    assert (busy_hours(calls), unrecorded(calls)) == (busy_hours(quiet), [])
    assert unrecorded(read_calls(wide(COUNTS.drop(COUNTS.index[30])))) == ["2024-05-14 06:00"]


def test_columns_that_run_past_midnight_are_refused():
    with pytest.raises(InputError, match="run past midnight"):
        read_calls(wide(label=lambda hour: f"{(hour + 7) % 24:02}:00"))


@pytest.mark.parametrize(
    ("form", "start", "days"),
    [
        ("%y%m%d", "2024-05-13", 1),
        ("%y%m%d", "2024-05-13", 4),
        ("%y%m%d", "2008-12-20", 30),
        ("%y%m%d", "2015-01-01", 3000),
        ("%y/%m/%d", "2015-01-01", 3000),
        ("%d%m%y", "2024-05-01", 30),
        ("%m%d%y", "2024-05-01", 30),
        ("%Y%m%d", "2024-05-13", 4),
    ],
)
@pytest.mark.parametrize("name", ["date", "päivä"])
def test_packed_dates(tmp_path, form, start, days, name):
    counts = hourly(rate=0.5, days=days, start=start)
    times = call_times(counts)
    text = pd.DataFrame({name: times.strftime(form), "klo": times.time}).to_csv(index=False)
    assert busy_hours(read_text(tmp_path, text)) == busy_hours(counts)


@pytest.mark.parametrize("form", ["%y%m%d%H%M", "%y%m%d%H%M%S", "%y%m%d %H:%M"])
def test_packed_dates_with_their_times(tmp_path, form):
    text = "\n".join(["time", *call_times(COUNTS).strftime(form)])
    assert busy_hours(read_text(tmp_path, text)) == EXPECTED
