"""Reading jobs: the forms of their stages, and what becomes of each row."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_ems as ems
from bayes_ems.api.jobs import history_of

pytestmark = pytest.mark.filterwarnings("ignore:Job lengths rest on only")
TZ = "America/Toronto"
STAGES = ["Dispatched", "On Scene", "At Hospital", "Available"]
AMBULANCES = {"Unit Type": ["MEDIC", "PRIVATE"]}


@functools.cache
def export():
    return ems.example_export(start="2025-06-13", days=3)


def records(source, **options):
    return history_of(ems.read_jobs(source, **options)).reading.records


def since(stage, origin):
    return (export()[stage] - export()[origin]).dt.total_seconds()


def with_stages(**columns):
    return export().drop(columns=STAGES).assign(**columns)


def each_stage(change):
    return export().assign(**{stage: change(export()[stage]) for stage in STAGES})


def as_span(seconds):
    return pd.to_datetime(seconds, unit="s").dt.strftime("%H:%M:%S")


FORMS = {
    "typed": lambda: (export(), {}),
    "American": lambda: (each_stage(lambda times: times.dt.strftime("%m/%d/%Y %I:%M:%S %p")), {}),
    "times of day": lambda: (each_stage(lambda times: times.dt.strftime("%H:%M:%S")), {}),
    "midnight for none": lambda: (
        each_stage(lambda times: times.dt.strftime("%H:%M:%S").fillna("00:00:00")),
        {},
    ),
    "hhmmss": lambda: (each_stage(lambda times: times.dt.strftime("%H%M%S")), {}),
    "a dummy date": lambda: (each_stage(lambda times: times.dt.strftime("12/30/1899 %H:%M:%S")), {}),
    "1900 for none": lambda: (each_stage(lambda times: times.fillna(pd.Timestamp("1900-01-01"))), {}),
    "the call's date": lambda: (
        each_stage(lambda times: export()["Received"].dt.normalize() + (times - times.dt.normalize())),
        {},
    ),
    "UTC": lambda: (each_stage(lambda times: times.dt.tz_localize(TZ).dt.tz_convert("UTC")), {"tz": TZ}),
    "a false Z": lambda: (
        each_stage(lambda times: times.dt.strftime("%Y-%m-%dT%H:%M:%SZ")),
        {"tz": TZ, "local_times": True},
    ),
    "durations by name": lambda: (
        with_stages(
            SecondsToDispatch=since("Dispatched", "Received"),
            travel_minutes=since("On Scene", "Dispatched") / 60,
            handover_duration=as_span(since("Available", "At Hospital")),
            job_hours=since("Available", "Dispatched") / 3600,
        ),
        {},
    ),
    "durations from the call, in no stated unit": lambda: (
        with_stages(**{name: since(stage, "Received") for name, stage in zip("abcd", STAGES, strict=True)}),
        dict(zip(("dispatched", "on_scene", "at_hospital", "available"), "abcd", strict=True)),
    ),
    "durations from named stages": lambda: (
        with_stages(
            Dispatched=export()["Dispatched"],
            b=as_span(since("On Scene", "Dispatched")),
            c=since("At Hospital", "On Scene") / 60,
            d=export()["Available"] - export()["Received"],
        ),
        {"on_scene": "b", "at_hospital": "on-scene+c", "available": "received+d"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_stage_gives_the_same_jobs(form):
    table, options = FORMS[form]()
    jobs = records(table, **options)
    for found, stage in zip(
        (jobs.dispatched, jobs.on_scene, jobs.at_hospital, jobs.available), STAGES, strict=True
    ):
        assert_allclose(found, since(stage, "Received"), atol=0.01)


FAULTS = """id,unit,received,dispatched,on scene,cleared
A1,M1,2025-05-20 08:00,2025-05-20 08:00,2025-05-20 08:10,2025-05-20 09:00
A1,M2,2025-05-20 08:00,2025-05-20 08:00,,2025-05-20 08:06
A1,M2,2025-05-20 08:00,2025-05-20 08:00,,2025-05-20 08:06
A2,,2025-05-20 09:00,,,2025-05-20 09:02
A3,M1,2025-05-20 10:00,2025-05-20 10:00,2025-05-20 10:10,2025-05-20 13:00
A4,M1,2025-05-20 11:00,2025-05-20 11:00,2025-05-20 10:10,2025-05-20 11:30
A5,M2,2025-05-20 13:00,2025-05-20 13:00,2025-05-20 13:10,
A6,M3,2025-05-20 15:00,2025-05-20 15:00,2025-05-20 15:10,2025-05-23 15:00
A7,M1,2025-05-20 17:00,2025-05-20 17:00,2025-05-20 17:10,2025-05-20 16:50
A8,M1,2025-05-20 19:00,,2025-05-20 19:10,2025-05-20 19:50
A9,M2,2025-05-20 21:00,2025-05-20 21:00,,
A10,M1,2025-05-20 23:30,2025-05-20 23:30,2025-05-20 23:40,2025-05-20 00:14
"""


def test_every_row_is_accounted_for(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text(FAULTS)
    done = cli("jobs", tmp_path / "jobs.csv", "--out", tmp_path / "s.toml", "--by-hour", tmp_path / "h.csv")
    for line in (
        "Jobs counted: 9, from 12 rows",
        "not jobs: 1 repeated; 1 cancelled with no unit sent; 1 cancelled with no arrival and no end",
        "1 with no time of dispatch; 1 never closed; 1 closed after more than 20 hours; 1 closed before",
        "Jobs measured: 5, including 1 cancelled before arrival; 1 with the arrival missing or out of order; "
        "1 past midnight under the wrong date, moved a day on; 1 overlapping",
    ):
        assert line in done.stderr
    service, hours = ems.Service.read(tmp_path / "s.toml"), pd.read_csv(tmp_path / "h.csv")
    assert (service.minutes, service.units_sent) == ((60 + 6 + 60 + 30 + 44) / 5, (0.2, 0.7, 0.1))
    assert list(hours) == ["timestamp", "hours", "calls", "busy", "units"]
    assert_allclose(hours["busy"].iloc[[0, 1, 2, 3, 4, 5, -1]], [1.1, 0, 1, 0.5, 0, 40 / 60, 0.5], rtol=1e-6)
    assert hours["units"].isna().all()


@pytest.mark.parametrize(
    ("dispatched", "cleared", "minutes"),
    [
        ("2025-03-09 01:40", "2025-03-09 03:10", 30),
        ("2025-11-02 00:40", "2025-11-02 02:10", 150),
        ("2025-11-02 01:50", "2025-11-02 01:20", 30),
        ("2025-11-02 01:20-04:00", "2025-11-02 01:30-05:00", 70),
    ],
)
def test_lengths_are_elapsed_time_when_the_clocks_change(dispatched, cleared, minutes):
    table = pd.DataFrame({"received": [dispatched], "dispatched": [dispatched], "cleared": [cleared]})
    assert records(table, tz=TZ).minutes.tolist() == [minutes]


def test_busy_units_match_a_count_minute_by_minute():
    hours = ems.read_jobs(export()).to_frame()
    moments = pd.date_range(hours["timestamp"][0], periods=60 * len(hours), freq="min").to_numpy()[:, None]
    busy = (export()["Dispatched"].to_numpy() <= moments) & (moments < export()["Available"].to_numpy())
    assert_allclose(hours["busy"], busy.sum(axis=1).reshape(-1, 60).mean(axis=1), atol=0.15)


def test_jobs_follow_the_calls_filters_and_overlapping_files():
    options = {"where": "Priority!=3", "since": "2025-06-14", "exclude": "2025-06-15", "zone": "Priority"}
    kept = export().query("Priority != 3 and '2025-06-14' <= Received < '2025-06-15'")
    jobs = ems.read_jobs([export()[:600], export()[400:]], **options)
    assert len(jobs) == len(kept)
    assert np.arange(3) @ jobs.service().units_sent == pytest.approx(
        len(kept) / kept["Incident Number"].nunique(), abs=1e-4
    )


def test_days_that_lost_their_stages_do_not_thin_the_jobs():
    table = each_stage(lambda times: times.where(export()["Received"] >= "2025-06-14"))
    jobs = ems.read_jobs(table)
    assert jobs.service().units_sent[0] == 0
    assert jobs.to_frame()["busy"][:24].isna().all()


def test_a_name_shared_by_several_vehicles_cuts_no_job_short():
    jobs = records(export().assign(Unit=export()["Unit"].str[:3]))
    assert_allclose(60 * jobs.minutes, since("Available", "Dispatched"), atol=0.01)


@pytest.mark.parametrize(
    ("names", "given", "expected", "reason"),
    [
        ("123", None, "123", "since half"),
        ("321", None, "321", "since half"),
        ("E32", None, "E32", "since half"),
        ("BCA", None, "BCA", "since half"),
        ("123", "2,3", "231", "as given"),
    ],
)
def test_the_most_urgent_priority(names, given, expected, reason):
    table = export().assign(Priority=[names[priority - 1] for priority in export()["Priority"]])
    jobs = ems.read_jobs(table, priority_order=given)
    assert "".join(priority.name for priority in jobs.service().priorities) == expected
    assert f"most urgent first: {', '.join(expected)} ({reason}" in jobs.describe()


@pytest.mark.parametrize("hospital", [None, "none"])
def test_mixed_kinds_of_unit_come_with_the_filter_that_parts_them(hospital):
    engines = export().assign(Unit="E" + export()["Unit"], Available=export()["On Scene"], Kind="Fire engine")
    table = pd.concat([export().assign(Kind="Box van"), engines.assign(**{"At Hospital": pd.NaT})])
    table = table.rename(columns={"Kind": "Vehicle Type"})
    with pytest.warns(ems.EmsWarning, match="mixes kinds of unit"):
        (note,) = ems.read_jobs(table, at_hospital=hospital).notes
    assert note.settings == {"where": ["Vehicle Type=Box van"]}
    fleet = ems.read_jobs(table, where="Vehicle Type=Box van")
    assert (len(fleet), fleet.notes) == (len(export()), ())


def test_a_zone_with_longer_jobs_is_named():
    rural = export()["Incident Number"] % 5 == 0
    later = export()["Available"] + pd.to_timedelta(40 * rural, unit="m")
    table = export().drop(columns="Unit").assign(Available=later, Area=np.where(rural, "Hills", "Town"))
    with pytest.warns(ems.EmsWarning, match=r"they differ in Hills \(9\d\)"):
        ems.read_jobs(table, zone="Area")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: table.drop(columns="Available"), {}, "Name it with `available="),
        (lambda table: table, {"available": "Unit"}, "needs times that follow"),
        (
            lambda table: table,
            {"available": "Dispatched", "dispatched": "Available"},
            "closed before dispatch",
        ),
        (lambda table: table, {"available": "lunch+Priority"}, "earlier stage"),
        (lambda table: table, {"priority_order": "1,4"}, "'4'.*1, 2, 3"),
        (lambda table: ems.read_calls(table).to_frame(), {}, "table of counts"),
    ],
)
def test_what_cannot_be_measured_is_refused(change, options, message):
    with pytest.raises(ems.InputError, match=message):
        ems.read_jobs(change(export()), **options)


@pytest.mark.parametrize(
    ("name", "options", "minutes", "cv", "busy", "units"),
    [
        ("san_francisco_2018_part", {"where": AMBULANCES}, 57.8, 0.53, 3.53, np.nan),
        ("san_francisco_2017", {"where": AMBULANCES}, 61.7, 0.58, 16.8, 25.5),
        ("boone_2016", {}, 78.6, 1.19, 1.74, np.nan),
    ],
)
@pytest.mark.filterwarnings("ignore:Outages")
def test_real_records(data, name, options, minutes, cv, busy, units):
    jobs = ems.read_jobs(data / f"jobs/{name}.csv.gz", **options)
    service, hours = jobs.service(), jobs.to_frame()
    assert (service.minutes, service.cv, hours["busy"].mean()) == pytest.approx((minutes, cv, busy), rel=0.01)
    assert hours["units"].astype(float).mean() == pytest.approx(units, abs=1, nan_ok=True)
    assert jobs.notes == ()
