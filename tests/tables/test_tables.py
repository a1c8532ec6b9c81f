"""Side tables, job lengths, and the tables that we write."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bayes_ems import Calls, EmsWarning, InputError, read_calls
from bayes_ems.tables.whole_table import number_column, read_table, time_column
from bayes_ems.tables.writing import check_table_path, write_table
from tests.calls.samples import call_times, hourly

ZONES = ["007", "=1+1", "<b>Nord</b>", "'=x"]


@pytest.fixture(scope="module")
def calls():
    """With zones, a part hour, a gap and a clock change."""
    times = call_times(hourly(60, days=5, start="2024-10-25"))
    frame = pd.DataFrame({"time": times, "area": np.resize(ZONES[:3], len(times))})
    return read_calls(
        frame[times < "2024-10-29 15:20"], tz="Europe/London", zone="area", exclude="2024-10-26"
    )


@pytest.mark.parametrize("extension", ["csv", "parquet", "xlsx"])
def test_our_counts_read_back_the_same(tmp_path, calls, extension):
    path = tmp_path / f"counts.{extension}"
    write_table(calls.to_frame(), path)
    again = read_calls(path, tz=calls.tz, zone="zone")
    assert set(np.unique(calls.exposure).round(1)) == {0, 0.3, 1, 2}
    assert list(again.zones) == list(calls.zones) == sorted(ZONES[:3])
    for one, other in [
        (again, calls),
        (read_calls(path), calls),
        *zip(again.zones.values(), calls.zones.values(), strict=True),
    ]:
        assert one.first_day == other.first_day
        np.testing.assert_array_equal(one.counts, other.counts)
        np.testing.assert_array_equal(one.exposure, other.exposure)


def test_text_is_never_a_formula(tmp_path):
    frame = pd.DataFrame({"zone": [*ZONES, "{=A1}"], "change": -1.5})
    write_table(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[2:5] == [
        "'=1+1,-1.5",
        "<b>Nord</b>,-1.5",
        "''=x,-1.5",
    ]
    assert read_table(tmp_path / "t.csv").zone.tolist() == frame.zone.tolist()
    write_table(frame, tmp_path / "t.xlsx")
    column = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in column] == [(zone, "s") for zone in frame.zone]


def test_tables_that_cannot_be_written(tmp_path):
    (source := tmp_path / "calls.csv").touch()
    with pytest.raises(InputError, match="overwrite an input"):
        check_table_path(source, [source])
    with pytest.raises(InputError, match=r"\.csv, \.parquet or \.xlsx"):
        check_table_path(tmp_path / "plan.pdf")
    with pytest.raises(InputError, match="a sheet holds 1,048,575"):
        write_table(pd.DataFrame({"units": np.ones(2**20)}), tmp_path / "plan.xlsx")
    assert list(tmp_path.iterdir()) == [source]


def test_calls_built_from_arrays_describe_themselves(calls):
    exposure = np.ones((2, 24))
    exposure[0, 5:8] = 0
    plain = Calls("2024-02-13", np.full((2, 24), 3), exposure)
    assert "Calls counted: 135, or 3.00 an hour" in plain.summary()
    assert "2024-02-13 05:00 to 08:00 (3 h)" in plain.summary()
    assert repr(plain) == "<Calls: 135 calls, 2024-02-13 00:00 to 2024-02-15 00:00>"
    assert "&lt;b&gt;Nord" in calls._repr_html_()


def test_counts_command(tmp_path, cli):
    (path := tmp_path / "calls.csv").write_text(
        "time,kind\n01/02/2024 08:10,A\n01/02/2024 10:20,A\n01/02/2024 10:30,B\n"
    )
    refused = cli("counts", path, "--out", tmp_path / "counts.csv")
    assert (refused.exit_code, refused.stdout, list(tmp_path.iterdir())) == (2, "", [path])
    done = cli("counts", path, "--day-first", "--where", "kind=A", "--exclude", "2024-02-01 09:00")
    assert (
        done.stdout
        == "timestamp,hours,calls\n2024-02-01 08:00,1,1\n2024-02-01 09:00,1,\n2024-02-01 10:00,1,1\n"
    )
    assert "Rows filtered out: 1" in done.stderr
    quiet = cli("counts", path, "--month-first", "--quiet")
    assert (quiet.stderr, pd.read_csv(io.StringIO(quiet.stdout)).timestamp[0]) == ("", "2024-01-02 08:00")


def test_a_side_table_as_a_spreadsheet_saves_it(tmp_path):
    text = (
        "Plan for March\n\n Timestamp ;Expected Calls;\n01.03.2024 23:00;1.234,5;\n;;\n02.03.2024 00:00;;\n"
    )
    (path := tmp_path / "plan.csv").write_bytes(text.encode("utf-16"))
    table = read_table(path, required=["timestamp"])
    assert list(table) == ["timestamp", "expected_calls"]
    with pytest.warns(EmsWarning, match="read day first"):
        times = time_column(table, "timestamp")
    assert times.tolist() == list(pd.date_range("2024-03-01 23:00", periods=2, freq="h"))
    np.testing.assert_array_equal(number_column(table, "expected_calls", blanks=True), [1234.5, np.nan])
    with pytest.raises(InputError, match=r"plan\.csv, line 6: 'expected_calls' has nothing where a number"):
        number_column(table, "expected_calls")
    with pytest.raises(InputError, match=r"line 4: .* a whole number of at least 0"):
        number_column(table, "expected_calls", whole=True, minimum=0, blanks=True)
    with pytest.raises(InputError, match="needs a column named 'units'"):
        read_table(path, required=["units"])


def test_side_table_times():
    def times(*cells, **options):
        return time_column(read_table(pd.DataFrame({"Date": cells})), "date", **options)

    assert times("2024-07-01T07:00Z", tz="Europe/Paris")[0] == pd.Timestamp("2024-07-01 09:00")
    assert times("31/10/2024", "01/11/2024")[1] == pd.Timestamp("2024-11-01")
    with pytest.raises(InputError, match="day first or month first"):
        times("04/07/2024", "05/11/2024")
    with pytest.raises(InputError, match="row 1: 'date' has '2024-02-30'"):
        times("2024-02-28", "2024-02-30")
