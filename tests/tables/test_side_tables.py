"""Events, covariates, plans and job lengths get the handling that exports get."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems import EmsWarning, InputError
from bayes_ems.design.inputs import read_covariates, read_events
from bayes_ems.schedules.reader import read_schedule
from bayes_ems.tables import limits
from bayes_ems.tables.lengths import read_minutes
from bayes_ems.tables.whole_table import SideFile

pytestmark = pytest.mark.filterwarnings("error::bayes_ems.EmsWarning")

NAMES = {
    "cp1251": ["День города", "Финал кубка", "Марафон"],
    "gbk": ["春节", "马拉松比赛", "音乐节"],
    "cp932": ["花火大会", "夏祭り", "マラソン"],
    "cp949": ["불꽃축제", "마라톤 대회", "추석"],
    "big5": ["跨年晚會", "馬拉松", "中秋節"],
    "cp1253": ["Καρναβάλι", "Μαραθώνιος Αθήνας", "Πάσχα"],
    "cp1255": ["יום העצמאות", "פורים", "מרתון תל אביב"],
    "cp1256": ["عيد الفطر", "اليوم الوطني", "مهرجان"],
    "cp874": ["สงกรานต์", "ลอยกระทง", "วันปีใหม่"],
    "cp1257": ["Jāņi", "Rīgas svētki", "Liepāja"],
}


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return path

    return write


def events_named(names):
    return "date,name\n" + "".join(
        f"2024-03-1{day},{name}\n" for day, name in enumerate([*names, "Cup Final"])
    )


def days_of(events):
    return events["date"].dt.strftime("%m-%d").tolist()


@pytest.mark.parametrize("encoding", NAMES)
def test_code_pages_are_guessed_aloud_or_named(file, encoding):
    path = file(events_named(NAMES[encoding]), encoding)
    with pytest.warns(EmsWarning, match="text read as .*`encoding="):
        assert read_events(path, None)["name"].tolist()[:-1] == NAMES[encoding]
    assert read_events(SideFile(path, encoding), None)["name"].tolist()[:-1] == NAMES[encoding]


@pytest.mark.parametrize("encoding", NAMES)
def test_an_encoding_meant_for_another_file_spoils_no_unicode(file, encoding):
    path = file(events_named(NAMES[encoding]))
    assert read_events(SideFile(path, encoding), None)["name"].tolist()[:-1] == NAMES[encoding]


def test_the_flags_reach_side_tables(file, cli, tmp_path):
    export, model = tmp_path / "calls.csv", tmp_path / "model.nc"
    calls = ems.example_calls(days=35)
    calls.to_frame().to_csv(export, index=False)
    day = next(day for day in calls.days[2:] if day.day <= 12 and day.day != day.month)
    events = file(f"date,name\n{day:%d/%m/%Y},Ёж\n", "koi8-r")
    flags = ("--events", events, "--encoding", "koi8-r", "--day-first")
    done = cli("fit", export, "--method", "map", "--spec", "paper", "--out", model, *flags)
    assert done.exit_code == 0, done.stderr
    assert "Ёж" in ems.load(model)._posterior.design.event_names
    ahead = cli("forecast", model, "--horizon", "1d", "--where", "kind=A", *flags)
    assert "no --history for them to describe: --where." in ahead.stderr
    assert "has not seen" not in ahead.stderr


@pytest.mark.parametrize(
    "text",
    [
        "date,end,name\n2018-05-04,2018-05-06,Fair\n",
        "Start Date,End Date,Event\n2018-05-04,2018-05-06,Fair\n",
        "Von;Bis;Name\n4 Mai 2018;6 Mai 2018;Fair\n",
        "date,until,name\n2018-05-04 18:00,2018-05-07 00:00,Fair\n",
        "date,end,name\n43224,43226,Fair\n",
        "date,end,name\n180504,180506,Fair\n",
        "date,name,seconds\n2018-05-04,Fair,259200\n",
        "date,name,days\n2018-05-04,Fair,3\n",
        "date,name,Duration (hours)\n2018-05-04 20:00,Fair,30\n",
        "date,name,duration\n2018-05-04,Fair,3 days\n",
        "date,name,end\n2018-05-04,Fair,2018-05-05\n2018-05-06,Fair,\n",
    ],
)
def test_an_event_of_three_days(file, text):
    events = read_events(file(text), None)
    assert (days_of(events), set(events["name"])) == (["05-04", "05-05", "05-06"], {"Fair"})


def test_an_end_in_an_unknown_language(file):
    with pytest.warns(EmsWarning, match="'Päättyy' is taken as each event's last day"):
        assert len(read_events(file("date,Päättyy,name\n2018-05-04,2018-05-06,Fair\n"), None)) == 3
    with pytest.warns(EmsWarning, match="not used: 'last_updated'"):
        assert len(read_events(file("date,last_updated,name\n2018-05-04,2018-09-06,Fair\n"), None)) == 1


def test_an_end_shows_the_order_of_the_start(file):
    events = read_events(file("date,end,name\n11/05/2018,13/05/2018,Fair\n"), None)
    assert days_of(events) == ["05-11", "05-12", "05-13"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,end,name\n2018-05-04,2018-05-03,Fair\n", "line 2: 'end' has '2018-05-03'"),
        ("date,end,name\n2018-05-04,2081-05-06,Fair\n", "within 366 days"),
        ("date,duration,name\n2018-05-04,3,Fair\n", "does not say what unit"),
        ("date,name\n04/05/2018,Fair\n", "day first or month first"),
    ],
)
def test_events_that_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_events(file(text), None)


@pytest.mark.parametrize("column", ["zone", "crowd"])
def test_an_unused_column_of_events_is_named(file, column):
    with pytest.warns(EmsWarning, match=f"not used: '{column}'.*every zone"):
        assert days_of(read_events(file(f"date,name,{column}\n2018-05-04,Total eclipse,x\n"), None)) == [
            "05-04"
        ]


def test_an_order_taken_from_a_run_of_days_is_warned_of(file):
    with pytest.warns(EmsWarning, match="day first, as 2024-03-01 to 2024-03-02"):
        values = read_covariates(file("timestamp,heat\n01/03/2024,5\n02/03/2024,7\n"), None)
    assert values["heat"].tolist() == [5] * 24 + [7] * 24


@pytest.mark.parametrize(
    ("separator", "heat", "visitors", "expected"),
    [
        (";", "-1,8", "3.679", 3679),
        ("\t", "-1,8", "3.679", 3679),
        (";", "-1.8", "3,679", 3679),
        (";", "-1.8", "3.679", 3.679),
        ("\t", "-1,8", "3,679", 3.679),
        (",", "-2", "3.679", 3.679),
    ],
)
def test_other_columns_show_the_decimal_mark(file, separator, heat, visitors, expected):
    rows = [("timestamp", "heat", "visitors"), ("2024-03-12 08:00", heat, visitors)]
    values = read_covariates(file("\n".join(map(separator.join, rows))), None)
    assert values["visitors"].tolist() == [expected]


def test_a_mark_that_nothing_explains_is_warned_of(file):
    with pytest.warns(EmsWarning, match=r"line 2: '3\.679' in 'visitors' is read as 3\.679"):
        read_covariates(file("timestamp;visitors\n2024-03-12 08:00;3.679\n"), None)


def test_covariates_beside_remarks_and_totals(file):
    text = "timestamp,rain,Remarks\n2024-03-12 08:00,1,checked\n"
    text += "timestamp,rain,Remarks\n2024-03-12 09:00,2,\nTotal,3,\n"
    with pytest.warns(EmsWarning) as caught:
        values = read_covariates(file(text), None)
    assert values.to_dict("list") == {"rain": [1, 2]}
    assert "totals: line 5" in str(caught[0].message)
    assert "no numbers: 'Remarks'" in str(caught[1].message)


@pytest.mark.parametrize("header", ["timestamp,hour", "Date,Time"])
def test_covariates_with_the_hour_in_its_own_column(file, header):
    values = read_covariates(file(f"{header},rain\n2024-03-12,8,1\n2024-03-12,9,2\n"), None)
    assert values["rain"].to_dict() == {
        pd.Timestamp("2024-03-12 08:00"): 1,
        pd.Timestamp("2024-03-12 09:00"): 2,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timestamp,zone,rain\n2024-03-12,1,5\n2024-03-12,2,7\n", "different values of 'zone'"),
        ("timestamp,what,value\n2024-03-12,rain,5\n2024-03-12,heat,7\n", "different values of 'what'"),
        ("timestamp,rain\n2024-03-12,5 mm\n", "'5 mm' where a number"),
        ("timestamp,sky\n2024-03-12,grey\n", "0 columns of numbers"),
    ],
)
def test_covariates_that_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_covariates(file(text), None)


def test_covariates_are_averaged_in_silence_only_at_a_clock_change(file):
    text = "timestamp,heat\n2024-10-27 01:00,4\n2024-10-27 01:00,6\n"
    assert read_covariates(file(text), None)["heat"].tolist() == [5]
    with pytest.warns(EmsWarning, match="line 3: .* averaged"):
        read_covariates(file(text + text[15:].replace("01:00", "02:00")), None)


def test_side_tables_are_bounded(file, monkeypatch):
    monkeypatch.setattr(limits, "SIDE_TABLE_CELLS", 100)
    with pytest.raises(InputError, match="2024-03-12 to 2042-03-13, past the limit"):
        read_covariates(file("timestamp,heat\n2024-03-12,4\n2042-03-13,6\n"), None)
    with pytest.raises(InputError, match="past the limit for this kind of table"):
        read_minutes(file("minutes\n" + "4\n" * 101))


@pytest.mark.parametrize(
    "last", ["Total,195", "Grand total:,195", "Average,48.75", "Итого,195", "합계,195", "Kokku,195", ",195"]
)
def test_a_total_is_no_job(file, last):
    path = file(f"job,minutes\n1,45\n2,50\n3,62\n4,38\n{last}\n")
    with pytest.warns(EmsWarning, match="totals: line 6"):
        assert ems.Service(times=path).times == (38, 45, 50, 62)


def test_labels_that_only_look_like_totals(file):
    text = "place,kind,minutes\nPark Row,Total hip,10\nMin,Fall,25\nMin,Fall,40\n"
    assert read_minutes(file(text)).tolist() == [10, 25, 40]


def test_a_job_that_is_a_sum_by_chance_stays(file):
    assert read_minutes(file("job,minutes\na,10\nb,20\nc,30\nd,60\n")).tolist() == [10, 20, 30, 60]


@pytest.mark.parametrize(
    "text",
    [
        "45\n90\n",
        "minutes\n4.5E+01\n\uff19\uff10\n",
        "seconds\n2700\n5400\n",
        "job,Duration (s)\n1,2700\n2,5400\n",
        "Einsatz;Dauer in Stunden\n1;0,75\n2;1,5\n",
        "job,duration\n1,0:45:00\n2,01:30:00\n",
        "job,minutes\n1,45\n2,1h 30min\n",
    ],
)
def test_job_lengths_in_any_unit(file, text):
    np.testing.assert_allclose(read_minutes(file(text)), [45, 90])


def test_job_lengths_that_are_not_plain(file):
    assert read_minutes(pd.DataFrame({"length": pd.to_timedelta([45], "min")})).tolist() == [45]
    with pytest.raises(InputError, match="'45:30' where a length"):
        read_minutes(file("job,minutes\n1,45:30\n2,50\n3,60\n"))
    with pytest.warns(EmsWarning, match="Not used: 'jobs'"):
        read_minutes(file("minutes,jobs\n30,12\n60,5\n"))


def plan(start="2018-05-28", **columns):
    return pd.DataFrame({"timestamp": pd.date_range(start, periods=4, freq="h"), "units": 3, **columns})


@pytest.mark.parametrize("hours", [0.5, 2, [1, 0, 1, 1], [1, 1, 0.25, 1]])
def test_only_a_clock_change_alters_the_length_of_an_hour(hours):
    with pytest.raises(InputError, match="the clocks do not change at 2018-05-28"):
        ems.shifts(plan(hours=hours))


@pytest.mark.parametrize(("start", "hours"), [("2024-10-06", [1, 1, 0.5, 1]), ("2024-10-27", [1, 2, 1, 1])])
def test_clock_changes_keep_their_hours(start, hours):
    assert read_schedule(plan(start, hours=hours)).hours.tolist() == hours


def test_what_else_a_plan_may_hold():
    assert read_schedule(plan(hours=[0.3, 1, 1, 1], calls=5)).hours.tolist() == [1] * 4
    with pytest.warns(EmsWarning, match="one hour. Not used: 'minutes'"):
        read_schedule(plan(minutes=30))
    with pytest.warns(EmsWarning, match="'Total' are passed over"):
        zones = pd.concat([plan(zone="a"), plan(zone="b"), plan(zone="Total", units=6)])
        assert read_schedule(zones).units.tolist() == [6] * 4


def test_the_sheet_with_the_columns_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Printed", "2024-03-01"])
    for row in (["minutes"], [45], [90]):
        (book["Jobs"] if "Jobs" in book else book.create_sheet("Jobs")).append(row)
    book.save(tmp_path / "jobs.xlsx")
    with pytest.warns(EmsWarning, match="sheet 'Sheet' is not read"):
        assert read_minutes(tmp_path / "jobs.xlsx").tolist() == [45, 90]
    book.copy_worksheet(book["Jobs"])
    book.save(tmp_path / "jobs.xlsx")
    with pytest.raises(InputError, match="several tables"):
        read_minutes(tmp_path / "jobs.xlsx")
