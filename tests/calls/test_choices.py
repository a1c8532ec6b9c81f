"""Finding columns, settling dates, merging repeats and filtering."""

import numpy as np
import pandas as pd
import pytest

from bayes_ems import EmsWarning, InputError, read_calls
from tests.calls.samples import busy_hours, call_times, hourly, read_text

COUNTS = hourly(rate=3, days=3, start="2024-02-12")
TIMES = call_times(COUNTS)
EXPECTED = busy_hours(COUNTS)
LATER = TIMES + pd.Timedelta("40min")
IDS = np.arange(len(TIMES)) + 2_024_000_000


@pytest.mark.parametrize(
    "columns",
    [
        {"closed": LATER, "received": TIMES},
        {"on_scene": LATER, "zeitpunkt": TIMES},
        {"call_entered": LATER, "call_answered": TIMES, "call_id": IDS},
        {"time_utc": TIMES - pd.Timedelta("1h"), "time_local": TIMES},
        {
            "birth_date": "1950-03-04",
            "call_date": TIMES.date,
            "call_time": TIMES.time,
            "clear_time": LATER.time,
        },
        {"received": TIMES, "hour_start": TIMES.floor("h"), "hour": TIMES.hour},
        {"received": TIMES, "incident_number": IDS, "patient_count": 2, "unit_id": "M1"},
        {"received": TIMES, "incident": "Fall", "priority": 2},
    ],
)
def test_the_time_of_the_call_is_found(columns):
    assert busy_hours(read_calls(pd.DataFrame(columns))) == EXPECTED


@pytest.mark.parametrize(
    ("columns", "flags", "answer"),
    [
        ({"t1": TIMES, "t2": LATER}, "`time='t1'` or `time='t2'`", {"time": "T1"}),
        ({"t": TIMES, "call time": LATER}, "`time='t'` or `time='call time'`", {"time": "t"}),
        (
            {"time": COUNTS.index, "ems calls": COUNTS, "calls count": 1},
            "`count='ems calls'` or",
            {"count": "2"},
        ),
        (
            {"time": TIMES, "event_id": IDS, "case_no": IDS // 2},
            "`id='event_id'` or `id='case_no'`",
            {"id": "none"},
        ),
    ],
)
def test_a_real_doubt_names_the_flag_that_settles_it(columns, flags, answer):
    frame = pd.DataFrame(columns).reset_index(drop=True)
    with pytest.raises(InputError, match=flags):
        read_calls(frame)
    assert busy_hours(read_calls(frame, **answer)) == EXPECTED


def test_a_number_beside_rounded_call_times_is_not_taken_for_a_count():
    times = pd.date_range("2024-02-13", periods=48, freq="30min")
    assert read_calls(pd.DataFrame({"time": times, "priority": 3})).counts.sum() == 48
    with pytest.raises(InputError, match="`count='triage'`, or `count='none'`"):
        read_calls(pd.DataFrame({"time": TIMES.floor("h"), "triage": 3}))


def test_the_order_of_dates_is_decided_by_the_last_row_of_a_long_file(tmp_path):
    times = pd.date_range("2024-03-01", "2024-03-13", freq="2min")
    text = "time\n" + "\n".join(times.strftime("%d/%m/%Y %H:%M"))
    assert read_text(tmp_path, text).start == pd.Timestamp("2024-03-01")
    with pytest.raises(InputError, match="13/03/2024, which cannot be month first"):
        read_text(tmp_path, text, day_first=False)


def test_dates_that_read_either_way(tmp_path):
    text = "time\n01/02/2024 08:10\n02/02/2024 09:10\n"
    with pytest.raises(
        InputError,
        match=r"`day_first=False` if they are 2024-01-02 .* `day_first=True` if they are 2024-02-01",
    ):
        read_text(tmp_path, text)
    assert read_text(tmp_path, text, day_first=True).start == pd.Timestamp("2024-02-01 08:00")
    (tmp_path / "next.csv").write_text("time\n13/02/2024 08:10\n")
    assert read_calls([tmp_path / "calls.csv", tmp_path / "next.csv"]).start == pd.Timestamp(
        "2024-02-01 08:00"
    )


def test_dates_in_both_orders_are_refused(tmp_path):
    with pytest.raises(InputError, match="mixes dates"):
        read_text(tmp_path, "time\n13/02/2024 08:10\n02/14/2024 09:10\n")


def test_a_call_counts_at_its_earliest_row_and_blank_ids_stay_apart(tmp_path):
    rows = ["A7,09:01", "A7,08:59", " A7 ,09:20", ",09:30", ",09:30", "B8,09:30", "C9,09:31"]
    text = "call_id,time\n" + "\n".join(row.replace(",", ",2024-02-13 ") for row in rows)
    assert busy_hours(read_text(tmp_path, text)) == {"2024-02-13 08:00": 1, "2024-02-13 09:00": 4}


@pytest.mark.parametrize("period", ["D", "M"])
def test_ids_that_start_again_are_new_calls(period):
    counts = hourly(rate=1, days=70)
    times = pd.Series(call_times(counts))
    frame = pd.DataFrame(
        {"incident_number": times.groupby(times.dt.to_period(period)).cumcount(), "time": times}
    )
    calls = read_calls(pd.concat([frame, frame]), id="incident_number")
    assert calls.counts.sum() == pytest.approx(counts.sum(), rel=0.005 if period == "D" else 0)


@pytest.mark.filterwarnings("ignore:.*exactly the time of another")
def test_identical_rows_are_separate_calls_within_a_file_but_not_across_files():
    frame = pd.DataFrame({"time": TIMES.repeat(2)})
    calls = read_calls([frame[:300], frame[201:]])
    assert busy_hours(calls) == busy_hours(2 * COUNTS)
    assert "Duplicates merged: 99" in calls.summary()


def test_overlapping_files_with_ids_or_with_row_numbers():
    frame = pd.DataFrame({"id": IDS, "time": TIMES})
    parts = [frame[100:], frame[:150]]
    assert busy_hours(read_calls(parts)) == EXPECTED
    assert busy_hours(read_calls([part.assign(id=range(1, len(part) + 1)) for part in parts])) == EXPECTED


def test_files_of_different_calls_over_the_same_days_are_added():
    other = hourly(rate=3, days=3, start="2024-02-12", seed=1)
    calls = read_calls([TIMES.floor("min"), call_times(other, seed=1).floor("min")])
    assert busy_hours(calls) == busy_hours(COUNTS + other)
    assert "both are counted in full" in calls.summary()


def test_overlapping_counts_are_not_added():
    cut_short = COUNTS[:40].copy()
    cut_short.iloc[-1] = 0
    assert busy_hours(read_calls([cut_short, COUNTS[20:]])) == EXPECTED
    assert busy_hours(read_calls(pd.concat([COUNTS[:40], COUNTS[20:]]))) == EXPECTED
    assert busy_hours(read_calls([COUNTS[:40], TIMES[COUNTS.index[20] <= TIMES]])) == EXPECTED
    with pytest.raises(InputError, match="different counts for the same hours"):
        read_calls([COUNTS, COUNTS + 1])
    with pytest.raises(InputError, match="rows 5 and 72: two different counts"):
        read_calls(pd.concat([COUNTS, COUNTS[5:6] + 1]))


KINDS = pd.DataFrame(
    {"time": TIMES, "Call Type": np.resize(["Medical", "Fire", "Médical ", "Test"], len(TIMES))}
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("call type=MEDICAL", [0, 2]),
        (["Call_Type=Fire", "call type=Test"], [1, 3]),
        ("call type!=Test", [0, 1, 2]),
        ({"Call Type": ["Fire"]}, [1]),
    ],
)
def test_where(where, kept):
    wanted = np.isin(np.arange(len(TIMES)) % 4, kept)
    calls = read_calls(KINDS, where=where)
    assert busy_hours(calls) == busy_hours(TIMES[wanted].floor("h").value_counts())
    assert f"Rows filtered out: {(~wanted).sum()}\n" in calls.summary()


def test_a_misspelt_filter_shows_the_values_there_are():
    with pytest.raises(InputError, match=r"no row has 'Medic'.*'Medical', 'Fire'"):
        read_calls(KINDS, where="call type=Medic")
    with pytest.warns(EmsWarning, match="no row has 'Tests'"):
        read_calls(KINDS, where="call type!=Tests")


def test_zones_add_up_to_the_service():
    areas = np.resize(["Station 10", "station 10 ", "Station 2", ""], len(TIMES))
    calls = read_calls(pd.DataFrame({"time": TIMES, "area": areas}), zone="area")
    assert list(calls.zones) == ["(no zone)", "Station 2", "Station 10"]
    assert calls.zones["Station 2"].counts.sum() == (areas == "Station 2").sum()
    assert (sum(zone.counts for zone in calls.zones.values()) == calls.counts).all()
    assert busy_hours(calls) == EXPECTED


def test_a_placeholder_id_merges_nothing():
    ids = np.where(np.arange(len(TIMES)) % 3, IDS, 0)
    assert busy_hours(read_calls(pd.DataFrame({"call_id": ids, "time": TIMES}))) == EXPECTED


def test_the_total_of_the_areas_is_not_one_more_area():
    areas = {"North": COUNTS // 2, "South": COUNTS - COUNTS // 2, "Total": COUNTS}
    table = pd.concat(areas, names=["area"]).reset_index()
    for options in ({}, {"zone": "area"}, {"where": "area=Total"}):
        assert busy_hours(read_calls(table, **options)) == EXPECTED
