"""A known series, written in random forms, reads back the same."""

import bz2
import gzip
import lzma
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_ems import InputError, read_calls
from bayes_ems.tables import sources
from tests.calls.samples import busy_hours, call_times, hourly, read_text

COUNTS = hourly(rate=2, days=4, start="2024-02-11")
TIMES = call_times(COUNTS)
EXPECTED = busy_hours(COUNTS)

DATES = ["%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%b-%y", "%d %B %Y"]
DATES += ["%b %d, %Y", "%A, %B %d, %Y", "%d%b%Y", "%Y%m%d", "%y-%m-%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S%p", "%H%M"]
FILE_FORMS = st.fixed_dictionaries(
    {
        "sep": st.sampled_from(",;\t|"),
        "lineterminator": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([0, 1]),
        "encoding": st.sampled_from(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]
        ),
        "pack": st.sampled_from(
            [bytes, gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)]
        ),
        "title": st.sampled_from(
            [[], ["Calls by day", ""], ["Région Nord", "Printed: 2024-03-20 10:00", ""]]
        ),
        "footer": st.sampled_from([[], ["", ""], ["Total"], ["", "(99 rows affected)"]]),
        "case": st.sampled_from([str, str.upper, " {} ".format]),
    }
)


def write(path, frame, *, encoding, pack, title, footer, case, **dialect):
    end = dialect["lineterminator"]
    text = frame.rename(columns=case).to_csv(index=False, **dialect)
    path.write_bytes(pack(("".join(line + end for line in title) + text + end.join(footer)).encode(encoding)))
    return path


@settings(max_examples=70)
@given(
    form=FILE_FORMS,
    date=st.sampled_from(DATES),
    clock=st.sampled_from(CLOCKS),
    split=st.booleans(),
    units=st.booleans(),
    seed=st.integers(0, 99),
)
def test_calls_in_random_forms(tmp_path_factory, form, date, clock, split, units, seed):
    rng = np.random.default_rng(seed)
    call = np.repeat(np.arange(len(TIMES)), rng.integers(1, 4, len(TIMES)) if units else 1)
    later = pd.to_timedelta(rng.integers(1, 90, len(call)) * (np.diff(call, prepend=-1) == 0), "min")
    times = TIMES[call] + later
    columns = {"Incident No": [f"E{number:06}" for number in call]} if units else {}
    if split:
        columns |= {"Call Date": times.strftime(date), "Call Time": times.strftime(clock)}
    else:
        columns["Received"] = times.strftime(f"{date} {clock}")
        columns["Cleared"] = (times + pd.Timedelta("50min")).strftime(f"{date} {clock}")
    columns["Nature"] = rng.choice(["Chute, trauma", 'Dit "mal"', "Céphalée"], len(call))
    frame = pd.DataFrame(columns).sample(frac=1, random_state=seed)
    path = write(tmp_path_factory.mktemp("forms") / "export.dat", frame, **form)

    calls = read_calls(path)

    assert busy_hours(calls) == EXPECTED
    assert f"Duplicates merged: {len(call) - len(TIMES)}\n" in calls.summary()
    assert "Rows unreadable: 0" in calls.summary()


@given(
    form=FILE_FORMS,
    date=st.sampled_from(DATES),
    layout=st.sampled_from(["one", "hour", "hour ending", "quarters"]),
    name=st.sampled_from(["calls", "Number of Calls", "n", "Einsätze"]),
    group=st.sampled_from(["", ",", ".", " ", "'"]),
)
def test_counts_in_random_forms(tmp_path_factory, form, date, layout, name, group):
    counts = hourly(rate=900, days=4, start="2024-02-11")
    rows = counts
    if layout == "quarters":
        rows = call_times(counts).floor("15min").value_counts()
    if layout in ("one", "quarters"):
        columns = {"Time": rows.index.strftime(f"{date} %H:%M")}
    else:
        columns = {"Date": rows.index.strftime(date), "Hour": rows.index.hour + (layout == "hour ending")}
    frame = pd.DataFrame(columns | {name: [f"{count:,}".replace(",", group) for count in rows]})

    calls = read_calls(write(tmp_path_factory.mktemp("forms") / "counts.csv", frame, **form))

    assert busy_hours(calls) == busy_hours(counts)
    assert (calls.exposure == 1).all()


@pytest.mark.parametrize(
    "written",
    [
        "Tue Feb 13 14:05:09 2024",
        "Tue, 13 Feb 2024 14:05:09 +0100",
        "13 de febrero de 2024 14:05",
        "13 févr. 2024 14h05",
        "February 13th, 2024 at 2:05 p.m.",
        "2/13/2024 2:05:09\u202fPM",
        "13FEB2024:14:05:09",
        "13-FEB-24 02.05.09.000000 PM",
        "20240213T140509",
        "20240213140509",
        "2024-02-13 14:05:09 EST",
        "14:05 13/02/2024",
        "2024-02-13 2 PM",
        "45335.586910",
    ],
)
def test_ways_to_write_one_time(tmp_path, written):
    assert busy_hours(read_text(tmp_path, f'time\n"{written}"\n')) == {"2024-02-13 14:00": 1}


@pytest.mark.parametrize("header", ["time", "Date, time"])
@pytest.mark.parametrize("written", ["13/02/2024, 14:05", "2024-02-13, 1405", "February 13, 2024 14:05"])
def test_a_time_with_a_comma_and_no_quotes(tmp_path, header, written):
    assert busy_hours(read_text(tmp_path, f"{header}\n{written}\n{written}\n")) == {"2024-02-13 14:00": 2}


def test_noon_and_midnight_on_the_twelve_hour_clock(tmp_path):
    calls = read_text(tmp_path, "time\n2/13/24 12:05 AM\n2/13/24 12:05 PM\n2/13/24 12:06 PM\n")
    assert busy_hours(calls) == {"2024-02-13 00:00": 1, "2024-02-13 12:00": 2}


@pytest.mark.parametrize(
    "columns",
    [
        {"year": TIMES.year, "month": TIMES.month, "day": TIMES.day, "hour": TIMES.hour},
        {"date": TIMES.date, "time": TIMES.hour * 100 + TIMES.minute},
        {"date": TIMES.normalize(), "time": TIMES.strftime("1899-12-30 %H:%M:%S")},
        {"date": TIMES.date, "hour": TIMES.strftime("%H:00-%H:59")},
    ],
)
def test_times_split_over_columns(tmp_path, columns):
    assert busy_hours(read_text(tmp_path, pd.DataFrame(columns).to_csv(index=False))) == EXPECTED


def test_no_header(tmp_path):
    assert busy_hours(read_text(tmp_path, COUNTS.to_csv(header=False))) == EXPECTED
    per_unit = pd.DataFrame(
        {"id": np.arange(len(TIMES)).repeat(2) + 7000, "time": TIMES.repeat(2), "kind": "A"}
    )
    assert busy_hours(read_text(tmp_path, per_unit.to_csv(header=False, index=False))) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "zones"),
    [
        ("cp1252", ["Ciudad Bolívar", "Engativá"]),
        ("cp850", ["Ciudad Bolívar", "Engativá"]),
        ("cp850", ["Köln Süd", "MÜNCHEN"]),
        ("mac_roman", ["Côte-des-Neiges", "Montréal"]),
        ("cp1252", ["Fête", "Logroño", "Straße", "São João", "Noël"]),
        ("cp1254", ["Beşiktaş", "Kad\u0131köy", "Üsküdar", "İzmir", "Şişli"]),
        ("cp1250", ["Białołęka", "Śródmieście"]),
    ],
)
def test_code_pages_are_recognised(tmp_path, encoding, zones):
    text = "time,area\n" + "".join(f"2024-02-13 08:1{row},{zone}\n" for row, zone in enumerate(zones))
    assert set(read_text(tmp_path, text.encode(encoding), zone="area").zones) == set(zones)


def test_rows_and_their_lines_survive_the_cuts_between_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK_BYTES", 701)
    notes = np.where(np.arange(len(TIMES)) % 3, "fell", 'said "ow",\n\nthen fell')
    text = pd.DataFrame({"time": TIMES, "note": notes, "area": "North"}).to_csv(index=False)
    line = text.count("\n") + 1
    late = "soon,late,North\n2024-02-14 23:59:00,late,Évry\n"
    with pytest.warns(match=f"line {line}:"):
        calls = read_text(tmp_path, (text + late).encode("cp1252"), zone="area")
    assert busy_hours(calls.zones["North"]) == EXPECTED
    assert busy_hours(calls.zones["Évry"]) == {"2024-02-14 23:00": 1}


def test_an_unclosed_quote_swallows_no_rows(tmp_path):
    rows = [f"{moment},fell" for moment in TIMES]
    rows[5], rows[60] = f'{TIMES[5]},"fell', f'{TIMES[60]},"cut'
    assert busy_hours(read_text(tmp_path, "\n".join(["time,note", *rows]))) == EXPECTED


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this report", datetime(2024, 3, 1, 9, 30)])
    for title, header in (("Joined", ["Received"]), ("Split", ["Date", "Time"])):
        sheet = book.create_sheet(title)
        for row in (["Calls in February"], [], header):
            sheet.append(row)
        for moment in TIMES.to_pydatetime():
            sheet.append([moment] if title == "Joined" else [moment.date(), moment.time()])
        sheet.append(["Total", len(TIMES)])
    book.save(tmp_path / "calls.xlsx")

    with pytest.raises(InputError, match=r"'Joined', 'Split'.*`sheet="):
        read_calls(tmp_path / "calls.xlsx")
    for sheet in ("joined", 3, "all"):
        assert busy_hours(read_calls(tmp_path / "calls.xlsx", sheet=sheet)) == EXPECTED


def test_workbook_hours_that_drifted_when_filled_down(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["timestamp", "calls"])
    for hour, count in COUNTS.items():
        book.active.append([(hour - pd.Timedelta("3ms") * hour.hour).to_pydatetime(), count])
    book.save(tmp_path / "counts.xlsx")
    assert busy_hours(read_calls(tmp_path / "counts.xlsx")) == EXPECTED


def test_zip_of_overlapping_exports(tmp_path):
    frame = pd.DataFrame({"time": TIMES})
    with zipfile.ZipFile(tmp_path / "calls.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "Exported for planning.")
        archive.writestr("__MACOSX/._a.csv", b"\0\5")
        archive.writestr("a.csv", frame[:120].to_csv(index=False))
        archive.writestr("b.csv", frame[80:].to_csv(index=False))
    with pytest.warns(match="not read.*README"):
        assert busy_hours(read_calls(tmp_path / "calls.zip")) == EXPECTED


@pytest.mark.parametrize(
    "source",
    [
        COUNTS,
        COUNTS.rename(None).rename_axis(None),
        COUNTS.to_period("h"),
        COUNTS.astype("Int64").to_frame(),
        COUNTS.astype(float).reset_index(),
        TIMES,
        pd.Series(TIMES),
        pd.Series(TIMES.astype(str)),
        pd.DataFrame({"kind": pd.Categorical(["A"] * len(TIMES)), "tags": [[1]] * len(TIMES)}, TIMES),
        pd.DataFrame({"date": TIMES.date, "time": TIMES.time}),
        pd.DataFrame({"date": TIMES.normalize(), "time": TIMES - TIMES.normalize()}),
    ],
)
def test_pandas_objects_and_parquet(tmp_path, source):
    assert busy_hours(read_calls(source)) == EXPECTED
    if isinstance(source, pd.DataFrame):
        source.to_parquet(tmp_path / "calls.parquet")
        assert busy_hours(read_calls(tmp_path / "calls.parquet")) == EXPECTED
