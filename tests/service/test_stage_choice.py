"""Which columns are taken for a job's stages, and what is said when another reading is credible."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_ems as ems
from tests.service.exports import export, kinds, mean_minutes, reading, steps

ROLES = {"dispatched": "sent", "on_scene": "scene", "at_hospital": "hospital", "available": "free"}
PLAIN = {"call": "Received", "sent": "Dispatched", "scene": "Arrived"}


def opaque(columns):
    return {"call": "Received"} | {step: f"x{step[::-1]}" for step in columns.split()}


LAYOUTS = {
    "three unknown": opaque("sent scene free"),
    "in no order": opaque("free hospital moving unit scene leaving sent"),
    "every step": opaque("unit sent moving scene patient leaving hospital handover free"),
    "leaving the scene": opaque("sent scene left free"),
    "an unknown first clear": opaque("sent scene first_free free"),
    "first unit cleared": PLAIN | {"first_free": "First Unit Cleared", "free": "Incident Closed"},
    "acknowledged": PLAIN | {"acknowledged": "Unit Dispatch Acknowledged", "free": "Clear"},
    "closed by a clerk": PLAIN | {"free": "Available", "closed": "Closed"},
    "closed after the next job": PLAIN | {"unit": "Unit", "free": "Cleared", "closed": "Closed"},
    "two arrivals": opaque("sent free") | {"scene": "Arrivo luogo", "hospital": "Arrivo ospedale"},
    "NEMSIS": {
        "unit": "eResponse.14", "call": "eTimes.01", "sent": "eTimes.03", "moving": "eTimes.05",
        "scene": "eTimes_06", "patient": "eTimes.07", "leaving": "eTimes.09", "hospital": "eTimes.11",
        "handover": "eTimes.12", "free": "Unit Back (eTimes.13)", "station": "eTimes.15",
    },
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_stages_are_found_with_no_doubt(layout):
    names = LAYOUTS[layout]
    found = reading(export(**names))
    expected = {role: names[step] for role, step in (ROLES | {"unit": "unit"}).items() if step in names}
    assert (found.guesses, found.notes) == (expected, ())
    assert found.records.minutes.mean() == pytest.approx(mean_minutes("sent", "free"))


@pytest.mark.parametrize("columns", ["sent scene", "sent scene hospital"])
def test_no_end_is_invented(columns):
    with pytest.raises(ems.InputError, match="when a unit was free again"):
        ems.read_jobs(export(**opaque(columns)))


def test_a_credible_rival_is_priced_and_either_name_settles_it():
    table = export(**opaque("sent scene hospital free station"))
    found = reading(table)
    (doubt,) = found.notes
    prices = mean_minutes("sent", "free"), mean_minutes("sent", "station")
    assert (doubt.severity, doubt.settings) == ("grave", {"available": "xnoitats"})
    assert all(f"{minutes:.1f}" in doubt for minutes in prices)
    (candidates,) = found.candidates.values()
    ends = [one for one in candidates if one.stage == "available" and one.credible]
    assert [(one.column, one.chosen) for one in ends] == [("xeerf", True), ("xnoitats", False)]
    assert all(one.evidence for one in ends)
    for names, minutes in zip((found.guesses, doubt.settings), prices, strict=True):
        settled = reading(table, **names)
        assert (settled.records.minutes.mean(), settled.notes) == (pytest.approx(minutes), ())


def test_a_rival_arrival_is_priced_and_a_twin_is_not():
    names = PLAIN | {"free": "Cleared"}
    assert reading(export(**names).assign(Free=steps()["free"])).notes == ()
    (doubt,) = reading(export(**names, patient="Crew Arrived")).notes
    assert doubt.figures["other_minutes"] == pytest.approx(mean_minutes("call", "patient"), abs=0.01)
    assert doubt.settings == {"on_scene": "Crew Arrived"}


@pytest.mark.parametrize(
    ("end", "kind"), [({"first_free": "Cleared"}, "stages_out_of_order"), ({"left": "Off"}, "early_end")]
)
def test_the_only_end_may_be_doubted(end, kind):
    assert kinds(reading(export(**PLAIN, **end))) == [kind]


def test_stages_in_seconds():
    def seconds(start, end):
        return (steps()[end] - steps()[start]).dt.total_seconds()

    table = export(call="Received").assign(travel_s=seconds("sent", "scene"), job_s=seconds("sent", "free"))
    assert "responses seem shorter" in reading(table).notes[0]
    found = reading(table.assign(dispatch_s=seconds("call", "sent")))
    assert_allclose(found.records.on_scene, seconds("call", "scene"))
    assert found.notes == ()


def status_log():
    names = PLAIN | {"hospital": "At Hospital", "free": "Available", "unit": "Unit", "priority": "Priority"}
    log = export(**names).melt(["Incident No", "Priority", "Unit"], var_name="Status", value_name="Time")
    return log.dropna().sort_values("Time", kind="stable")


def coded(log):
    codes = {"Received": "0", "Dispatched": "C", "Arrived": "4", "At Hospital": "8", "Available": "1"}
    log = log.assign(Status=log["Status"].map(codes), Unit=log["Unit"].where(log["Status"] != "Received"))
    return log.drop_duplicates().rename(columns={"Unit": "Mezzo", "Status": "Stato"})


def beside_the_call(log):
    called = log.groupby("Incident No")["Time"].transform("min")
    return log.rename(columns={"Time": "Changed"}).assign(Received=called)[log["Status"] != "Received"]


def split(log):
    return log.assign(Date=log["Time"].dt.strftime("%d/%m/%Y"), Time=log["Time"].dt.strftime("%H:%M:%S"))


@pytest.mark.parametrize("form", [lambda log: log[::-1], coded, beside_the_call, split])
def test_a_status_log_gives_the_same_jobs(form):
    found = reading(form(status_log()))
    lengths = (steps()["free"] - steps()["sent"]) / pd.Timedelta(minutes=1)
    assert_allclose(np.sort(found.records.minutes), np.sort(lengths), atol=0.001)
    assert found.records.transported.sum() == steps()["hospital"].count()
    assert (found.records.calls.counts.sum(), found.notes) == (steps()["id"].nunique(), ())
    assert reading(form(status_log()), **found.guesses).guesses == found.guesses


@pytest.mark.parametrize(
    ("name", "options", "guesses", "notes"),
    [
        ("decc_2025", {"where": "Agency=EMS"}, ("Incident_Dispatch_Time", "Final_Closed_Time"), []),
        ("brussels_2022", {"time": "T0"}, ("T1", "T7"), ["few_jobs"]),
    ],
)
def test_real_exports(data, name, options, guesses, notes):
    found = reading(data / f"jobs/{name}.csv.gz", **options)
    assert ((found.guesses["dispatched"], found.guesses["available"]), kinds(found)) == (guesses, notes)
