"""Archives, workbooks, JSON, quotes, and files that cannot be opened."""

import bz2
import csv
import errno
import gzip
import io
import json
import os
import tarfile
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_ems import EmsWarning, InputError, read_calls
from bayes_ems.tables import limits, sources
from bayes_ems.tables.formats import workbooks
from bayes_ems.tables.formats.cell_bounds import find_cells
from bayes_ems.tables.whole_table import read_table
from tests.calls.samples import busy_hours, call_times, hourly, read_text

pytestmark = pytest.mark.filterwarnings("error::bayes_ems.EmsWarning")

COUNTS = hourly(rate=2, days=4, start="2024-01-30")
TIMES, EXPECTED = call_times(COUNTS), busy_hours(COUNTS)
JANUARY, FEBRUARY = TIMES[TIMES.month == 1], TIMES[TIMES.month == 2]
ROWS = [{"received": time.isoformat(), "note": 'Dit "mal", é]}'} for time in TIMES]
LISTS = [list(row.values()) for row in ROWS]
PUBLISHED = "2024-06-01T03:00:00+00:00"


def text(times):
    return pd.DataFrame({"received": times, "kind": "A"}).to_csv(index=False).encode()


def workbook(times, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in (["received", "took"], *([time, 1] for time in times.to_pydatetime())):
        book.active.append(row)
    change(book.active)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("feb.txt", text(FEBRUARY)),
        ("more/FEB", text(FEBRUARY)),
        (".feb.csv", text(FEBRUARY)),
        ("feb.xlsm", workbook(FEBRUARY)),
        ("feb.csv.bz2", bz2.compress(text(FEBRUARY), 1)),
        ("feb.zip", zipped({"feb.csv": text(FEBRUARY)})),
        ("feb.json", json.dumps([{"received": str(time)} for time in FEBRUARY])),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_every_table_in_a_zip_is_read(tmp_path, name, content):
    assert busy_hours(read_text(tmp_path, zipped({"jan.csv": text(JANUARY), name: content}))) == EXPECTED


def test_what_a_zip_also_holds_is_named(tmp_path):
    others = {
        "notes.txt": "Made on\n2024-03-01\n",
        "map.pdf": "%PDF-1.4",
        "about.json": '{"made": "2024-03-01"}',
    }
    with pytest.warns(EmsWarning, match=r"not read.*'about.json', 'map.pdf', 'notes.txt'"):
        calls = read_text(
            tmp_path, zipped({"calls.xlsx": workbook(TIMES), "~$calls.xlsx": b"\5Ann\0", **others})
        )
    assert busy_hours(calls) == EXPECTED
    assert "passed over '~$calls.xlsx'" in calls.summary()
    with pytest.raises(InputError, match=r"'map.pdf', 'notes.txt', and no table"):
        read_text(tmp_path, zipped(others))


def test_a_tar_file(tmp_path):
    with tarfile.open(tmp_path / "calls.tgz", "w:gz") as archive:
        for name, times in (("jan.csv", JANUARY), ("feb.txt", FEBRUARY)):
            (tmp_path / name).write_bytes(text(times))
            archive.add(tmp_path / name, name)
    assert busy_hours(read_calls(tmp_path / "calls.tgz")) == EXPECTED


def test_packing_that_cannot_be_read_is_not_called_damage(tmp_path):
    packed = bytearray(zipped({"calls.csv": text(TIMES)}))
    packed[8] = packed[packed.rindex(b"PK\1\2") + 10] = 9
    for content, method in ((bytes(packed), "Deflate64"), (b"7z\xbc\xaf\x27\x1c", "7-Zip")):
        with pytest.raises(InputError, match=f"packed with {method}.*Unpack it first"):
            read_text(tmp_path, content)


def test_excels_lock_among_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("calls.xlsx").write_bytes(workbook(TIMES))
    Path("~$calls.xlsx").write_bytes(b"\5Ann\0")
    with pytest.warns(EmsWarning, match=r"~\$calls.xlsx is not read"):
        assert busy_hours(read_calls(["calls.xlsx", "~$calls.xlsx"])) == EXPECTED


@pytest.mark.parametrize(
    ("cell", "value"), [("XFD1048576", None), ("B9", 1e9), ("B140", 1e20), ("B9", -1e12)]
)
def test_one_odd_cell_spoils_no_sheet(tmp_path, monkeypatch, cell, value):
    def change(sheet):
        sheet[cell], sheet[cell].number_format = value, "[h]:mm:ss"

    monkeypatch.setattr(workbooks, "_BATCH_CELLS", 100)
    assert busy_hours(read_text(tmp_path, workbook(TIMES, change))) == EXPECTED


def test_a_table_away_from_the_corner_and_a_hidden_sheet(tmp_path):
    def change(sheet):
        sheet.append(["soon", 1])
        sheet.move_range(sheet.dimensions, rows=3, cols=2)
        sheet.parent.create_sheet("Old").sheet_state = "hidden"

    with pytest.warns(EmsWarning, match=f"row {len(TIMES) + 5}:"):
        calls = read_text(tmp_path, workbook(TIMES, change), time="3")
    assert busy_hours(calls) == EXPECTED
    assert "sheets not read: 'Old' (hidden)" in calls.summary()


SOCRATA_COLUMNS = [{"name": "created_at", "fieldName": ":created_at"}, {"name": "Received"}, {"name": "Note"}]
PORTALS = {
    "array": ROWS,
    "ArcGIS": {
        "fields": [{"name": "received"}],
        "features": [{"attributes": row, "geometry": {"x": 1.0, "y": 2.0}} for row in ROWS],
    },
    "GeoJSON": {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "geometry": None, "properties": row} for row in ROWS],
    },
    "Socrata": {
        "meta": {"view": {"columns": SOCRATA_COLUMNS}},
        "data": [[1717210800, *row] for row in LISTS],
    },
    "CKAN": {
        "success": True,
        "result": {"records": ROWS, "fields": [{"id": "received"}], "total": len(ROWS)},
    },
    "CKAN dump": {"fields": [{"id": "received"}, {"id": "note"}], "records": LISTS},
    "OpenDataSoft 1": [{"recordid": "a", "fields": row, "record_timestamp": PUBLISHED} for row in ROWS],
    "OpenDataSoft 2": {
        "records": [{"links": [], "record": {"timestamp": PUBLISHED, "fields": r}} for r in ROWS]
    },
    "OpenDataSoft 2.1": {"total_count": len(ROWS), "results": ROWS},
    "lists": [["received", "note"], *LISTS],
    "nested": {"calls": [{"times": row, "units": [{"id": 1}]} for row in ROWS]},
}


@pytest.mark.parametrize("portal", PORTALS)
@pytest.mark.parametrize(("indent", "encoding", "block"), [(None, "utf-8", 2**22), (1, "utf-16", 97)])
def test_json_from_portals(tmp_path, monkeypatch, portal, indent, encoding, block):
    monkeypatch.setattr(sources, "BLOCK_BYTES", block)
    content = json.dumps(PORTALS[portal], indent=indent, ensure_ascii=False).encode(encoding)
    assert busy_hours(read_text(tmp_path, content)) == EXPECTED


def test_json_lines_and_pages(tmp_path):
    lines = [
        row | {"units": [{"id": 1}], "level": [1, "E", None][place % 3]} for place, row in enumerate(ROWS)
    ]
    for items in (lines, [{"results": ROWS[:50]}, {"results": ROWS[50:]}]):
        content = gzip.compress("\n".join(map(json.dumps, items)).encode())
        assert busy_hours(read_text(tmp_path, content)) == EXPECTED
    assert read_text(tmp_path, json.dumps(ROWS[0])).counts.sum() == 1


def test_json_on_one_long_line_with_epoch_times(tmp_path):
    features = [{"attributes": {"dispatch_time": time.value // 10**6, "pad": "x" * 50_000}} for time in TIMES]
    assert busy_hours(read_text(tmp_path, json.dumps({"features": features}), tz="UTC")) == EXPECTED


@pytest.mark.parametrize("more", [{"exceededTransferLimit": True}, {"total_count": 9000}])
def test_one_page_of_an_answer_is_warned_of(tmp_path, more):
    with pytest.warns(EmsWarning, match="one page of a longer answer"):
        read_text(tmp_path, json.dumps({"results": ROWS} | more))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(ROWS)[:-1], "damaged or cut short"),
        (json.dumps({"results": ROWS})[:900], "damaged or cut short"),
        ('{"error": {"code": 499, "message": "Token Required"}}', "server's error, 'Token Required'"),
        ('{"features": []}', "no list of records"),
        ("[]", "no list of records"),
        (json.dumps({"jan": ROWS, "feb": ROWS}), "several lists of records, 'jan' and 'feb'"),
        ("[" * 5000, "damaged or cut short"),
        ('[{"note": "' + "x," * 2**15, "longer than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_json_that_is_refused(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(limits, "RECORD_BYTES", 2**15)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, content)


@given(
    rows=st.lists(
        st.lists(st.text('ab,"\n é', max_size=30), min_size=3, max_size=3), min_size=1, max_size=12
    ),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    end=st.sampled_from(["\n", "\r\n"]),
)
def test_cells_are_found_as_the_csv_module_wrote_them(rows, quoting, end):
    csv.writer(stream := io.StringIO(), quoting=quoting, lineterminator=end).writerows(rows)
    found = find_cells(stream.getvalue().encode(), ",", 3)
    for place in range(3):
        assert [cell.rstrip("\r") for cell in found.column(place).to_pylist()] == [row[place] for row in rows]
    lengths = [1 + "".join(row).count("\n") for row in rows]
    assert found.lines.tolist() == [sum(lengths[:row]) for row in range(len(rows))]


@pytest.mark.parametrize(
    "content", [b'a,5" cut\nb,6" cut\n', b'a,"b"c\n', b'a,"b\n', b'a, "b"\n', b'"a\n",b\n\nc\n']
)
def test_odd_quotes_are_left_to_a_slower_reader(content):
    assert find_cells(content, ",", 2) is None


def test_options_that_do_not_apply_are_named(tmp_path):
    with pytest.warns(EmsWarning, match="`sheet='Calls'` is not used"):
        read_text(tmp_path, text(TIMES), sheet="Calls")
    with pytest.warns(EmsWarning, match="`encoding='cp1251'` is not used"):
        read_text(tmp_path, pd.DataFrame({"time": TIMES}).to_parquet(), encoding="cp1251")
    with pytest.warns(EmsWarning, match="`encoding='cp1251'` is not used .* Unicode"):
        calls = read_text(tmp_path, "time,area\n2024-02-13 08:05,Центр\n", encoding="cp1251", zone="area")
    assert list(calls.zones) == ["Центр"]


def test_errors_of_the_operating_system(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    (tmp_path / "loop").symlink_to("loop")
    for name, message in (
        (tmp_path / ("x" * 300), os.strerror(errno.ENAMETOOLONG)),
        (tmp_path / "loop", os.strerror(errno.ELOOP)),
        (tmp_path / "file" / "calls.csv", "no file"),
        ("~nobody-at-all/calls.csv", "no file"),
        ("calls\0.csv", "no file"),
    ):
        with pytest.raises(InputError, match=message):
            read_calls(name)

    def denied(*arguments, **options):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"Permission denied.*its folders"):
        patch.setattr(Path, "stat", denied)
        read_calls(tmp_path / "file")


@pytest.mark.slow
def test_a_little_text_that_stands_for_vast_numbers_of_cells(tmp_path):
    header = ",".join(["minutes", *(f"note {place}" for place in range(4000))])
    (path := tmp_path / "jobs.csv").write_text(header + "\n45" * 10_000)
    with pytest.raises(InputError, match="4,001 columns that most rows lack"):
        read_table(path)


def test_too_many_rows(tmp_path, monkeypatch):
    piece = pa.table({"time": pa.nulls(5_000_000, pa.int8())})
    with pyarrow.parquet.ParquetWriter(tmp_path / "vast.parquet", piece.schema) as writer:
        for _ in range(41):
            writer.write_table(piece)
    with pytest.raises(InputError, match="has 205,000,000 rows"):
        read_calls(tmp_path / "vast.parquet")

    monkeypatch.setattr(limits, "ROWS", len(TIMES) + 1)
    (path := tmp_path / "calls.csv").write_bytes(text(TIMES))
    with pytest.raises(InputError, match=f"past the limit of {len(TIMES) + 1} rows"):
        read_calls([path, path])
