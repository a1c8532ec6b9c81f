import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest

from bayes_ems import EmsWarning, InputError, read_calls
from bayes_ems.tables import limits
from tests.calls.samples import call_times, hourly, read_text, unrecorded

CALLS = "time\n" + "".join(f"{time}\n" for time in call_times(hourly(3, days=2)))
COUNTS = "timestamp,calls\n2024-02-13 08:00,4\n2024-02-13 09:00,{}\n2024-02-13 10:00,5\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "calls.csv is empty"),
        ("\ufeff \r\n\r\n", {}, "calls.csv is empty"),
        ("timestamp,calls\n", {}, "no rows below its header"),
        (COUNTS.format(-2), {}, "line 3: the count -2 in 'calls' is negative"),
        (COUNTS.format(2.5), {}, "line 3: the count 2.5 .* not a whole number"),
        (COUNTS.format(2.125), {}, "line 3: the count 2.125 .* not a whole number"),
        (COUNTS.format("1e30"), {}, "line 3: .* too large"),
        ("timestamp,calls\n2024-02-13 08:00,0\n2024-02-13 09:00,0\n", {}, "no calls"),
        ("timestamp,calls\n2024-02-13 08:00,\n2024-02-13 09:00,\n", {}, "no calls"),
        ("date,calls\n2024-02-13,40\n2024-02-14,50\n", {}, "no time of day"),
        ("date\n02/13/2024 12:00:00 AM\n02/14/2024 12:00:00 AM\n", {}, "no time of day"),
        (hourly(days=3)[::4].to_csv(), {}, "4 hours apart"),
        (hourly(days=3).to_csv() + "2024-01-09 08:17,4\n", {}, "line 74: .* falls between"),
        ("name,age\nAnn,40\nBo,50\n", {}, "no column holds dates and times.*'name', 'age'"),
        ("<calls><time>2024-02-13 08:00</time></calls>", {}, "holds XML"),
        (bytes(range(256)) * 9, {}, "is not text"),
        (gzip.compress(CALLS.encode())[:200], {}, "damaged or cut short"),
        (b"PK\x03\x04 and no more", {}, "damaged or cut short"),
        (b"PAR1 and no more", {}, "cannot be read as Parquet"),
        (b"\xd0\xcf\x11\xe0 and no more", {}, "cannot be opened as a workbook"),
        (CALLS + "soon\n" * 30, {}, r"lines \d+, .* 30 of .* too many.*'soon'"),
        (CALLS.encode() + b"\xe9\n", {"encoding": "utf-8"}, r"line \d+: the text is not valid utf-8"),
        (CALLS, {"encoding": "klingon"}, "no encoding 'klingon'"),
        (CALLS, {"time": "tmie"}, "no column 'tmie' for `time=`. Did you mean 'time'"),
        (CALLS, {"tz": "new york"}, "Did you mean America/New_York"),
        (CALLS, {"where": "time"}, "COLUMN=VALUE"),
        (CALLS, {"since": "2025-01-01"}, "no calls within.*2024-01-08"),
        (CALLS, {"since": "2024-01-09", "until": "2024-01-08"}, "Make `until=` later"),
        (CALLS, {"exclude": "2024-01-09..2024-01-08"}, "not a period"),
        (CALLS, {"exclude": "2024-01-01..2024-02-01"}, "no calls"),
        (CALLS, {"absent": "nil"}, "zero or unrecorded"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, content, **options)


def test_things_that_are_not_tables(tmp_path):
    for source, message in (
        (tmp_path / "gone.csv", "no file"),
        (tmp_path, "folder"),
        (7, "int"),
        ([], "No files"),
    ):
        with pytest.raises(InputError, match=message):
            read_calls(source)


def test_every_row_is_accounted_for(tmp_path):
    rows = [
        f"E{row // 2},{time},{'Test' if row < 6 else 'Fall'}"
        for row, time in enumerate(call_times(hourly(3, days=2))[:50].repeat(2))
    ]
    rows += [
        "E90,soon,Fall",
        "",
        ",,",
        "id,time,kind",
        "E91,30/02/2024 08:00,Fall",
        "E92,1900-01-01 00:00,Fall",
    ]
    with pytest.warns(EmsWarning) as caught:
        summary = read_text(
            tmp_path, "\n".join(["id,time,kind", *rows, "Total,,103"]), where="kind=Fall"
        ).summary()
    for line in (
        "Rows read: 104",
        "merged: 47",
        "filtered out: 6",
        "unreadable: 2",
        "counted: 47",
        "over: 1",
        "aside: 1 row",
    ):
        assert line in summary
    assert "lines 102, 106" in summary
    assert "lines 102, 106" in str(caught[0].message)


@pytest.mark.parametrize("cell", ["<5", "1,234"])
def test_a_count_that_cannot_be_read_is_unrecorded(tmp_path, cell):
    with pytest.warns(EmsWarning, match="line 3"):
        assert unrecorded(read_text(tmp_path, COUNTS.format(cell))) == ["2024-02-13 09:00"]


def test_a_twelve_hour_clock_that_lost_its_halves():
    with pytest.warns(EmsWarning, match="AM and PM"):
        read_calls(call_times(hourly(days=2)).strftime("%Y-%m-%d %I:%M"))


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="line 2: the line is longer than the limit"):
        read_text(tmp_path, "time\n" + "x" * 2**21)
    with pytest.raises(InputError, match="more than 500 different values"):
        read_calls(pd.DataFrame({"time": "2024-02-13 08:01", "street": range(501)}), zone="street")
    decades = pd.date_range("1975-01-01 08:01", "2030-01-01", freq="601h")
    with pytest.raises(InputError, match="limit of 50 years"):
        read_calls(decades)
    assert read_calls(decades, since="2020-01-01").start == pd.Timestamp("2020-01-01")

    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ900000"] = "time", "x"
    book.save(tmp_path / "vast.xlsx")
    with pytest.raises(InputError, match="past the limit for a workbook"):
        read_calls(tmp_path / "vast.xlsx")

    monkeypatch.setattr(limits, "unpacked_bytes", lambda packed: 1000)
    with zipfile.ZipFile(tmp_path / "calls.zip", "w") as archive:
        archive.writestr("calls.csv", CALLS)
    for content in (gzip.compress(CALLS.encode()), (tmp_path / "calls.zip").read_bytes()):
        with pytest.raises(InputError, match="unpacks to more than"):
            read_text(tmp_path, content)
