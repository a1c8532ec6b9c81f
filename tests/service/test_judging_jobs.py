"""Jobs that cannot be what they seem: stand-ins, other clocks, other services and missing times."""

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from tests.service.exports import export, kinds, mean_minutes, reading, steps

STAGES = {"sent": "Dispatched", "scene": "On Scene", "hospital": "At Hospital", "free": "Available"}


def plain(**more):
    return export(call="Received", **STAGES, **more)


def some(share):
    return np.random.default_rng(2).random(len(steps())) < share


@pytest.mark.parametrize("stand_in", ["00:00:00", "23:59:59", "9999-12-31", "the call"])
def test_a_stand_in_is_no_transport(stand_in):
    day = steps()["call"].dt.strftime("%Y-%m-%d ")
    filler = {"9999-12-31": "9999-12-31 08:00", "the call": steps()["call"].astype(str)}.get(
        stand_in, day + stand_in
    )
    found = reading(
        plain().assign(**{"At Hospital": steps()["hospital"].dt.strftime("%F %T").fillna(filler)})
    )
    assert (found.records.transported == steps()["hospital"].notna()).all()
    assert found.notes == ()


def test_everyone_going_to_hospital():
    (copied,) = reading(plain().assign(**{"At Hospital": steps()["hospital"].fillna(steps()["free"])})).notes
    (real,) = reading(plain().dropna()).notes
    assert (copied.kind, copied.severity, real.severity) == ("all_transported", "caution", "note")


@pytest.mark.parametrize(("start", "share"), [("sent", 1), ("sent", 0.3), ("call", 0.3)])
def test_a_default_length_is_quoted(start, share):
    ends = steps()["free"].mask(some(share), steps()[start] + pd.Timedelta(minutes=90))
    (doubt,) = reading(plain().assign(Available=ends)).notes
    assert doubt.severity == "grave" and "exactly 01:30:00" in doubt


def test_a_default_time_of_day_is_quoted():
    with pytest.raises(ems.InputError, match="00:20:00"):
        ems.read_jobs(plain().assign(Available=np.where(steps().index, "00:20:00", "01:00:00")))


def test_rounded_times_raise_no_doubt():
    table = plain()
    assert (
        reading(table.assign(**{name: table[name].dt.floor("5min") for name in table.columns[1:]})).notes
        == ()
    )


@pytest.mark.parametrize(
    ("tz", "offset"),
    [
        ("America/Los_Angeles", "7 hours ahead"),
        ("Europe/London", "1 hour behind"),
        ("Asia/Kolkata", "5.5 hours"),
    ],
)
def test_stages_in_utc_are_mended_or_refused(tz, offset):
    in_utc = {name: steps()[step].dt.tz_localize(tz).dt.tz_convert(None) for step, name in STAGES.items()}
    with pytest.raises(ems.InputError, match=f"{offset}.*`tz=`"):
        ems.read_jobs(plain().assign(**in_utc))
    found = reading(plain().assign(**in_utc), tz=tz)
    assert np.nanmean(found.records.on_scene) / 60 == pytest.approx(mean_minutes("call", "scene"))
    assert offset in found.notes[0]


def test_an_end_on_another_clock_is_doubted():
    (doubt,) = reading(plain().assign(Available=steps()["free"] + pd.Timedelta(hours=1))).notes
    assert (doubt.severity, doubt.figures) == ("grave", {"hours": 1})


@pytest.mark.parametrize("logged", [[], ["Dispatched"]])
def test_a_named_unit_with_no_times_did_its_jobs(logged):
    table, silent = plain(unit="Unit"), steps()["unit"].isin(steps()["unit"].unique()[::2])
    table.loc[silent, [name for name in STAGES.values() if name not in logged]] = pd.NaT
    found = reading(table)
    assert (len(found.records), np.isnan(found.records.minutes).sum()) == (len(table), silent.sum())
    assert kinds(found) == ["few_jobs"]
    assert len(reading(table.assign(Unit=table["Unit"].mask(silent, "No unit"))).records) == (~silent).sum()


@pytest.mark.parametrize(
    ("own", "other", "rules"),
    [
        ({"Dienst": "SAMU"}, {"Dienst": "Policía"}, ["Dienst=SAMU"]),
        ({"Unit": lambda _: steps()["unit"]}, {"Unit": lambda _: "LF" + steps()["unit"]}, ["Unit=M*"]),
        (
            {"Unit": lambda _: steps()["unit"], "Soort": "x"},
            {"Unit": lambda _: steps()["unit"] + "b", "Soort": "y"},
            ["Soort=x"],
        ),
    ],
)
def test_other_services_come_with_the_filter_that_parts_them(own, other, rules):
    table = plain().drop(columns="At Hospital")
    brief = table.assign(Available=steps()["patient"]).dropna()
    table = pd.concat([table.assign(**own), brief.assign(**other)])
    (doubt,) = reading(table).notes
    assert doubt.settings == {"where": rules}
    assert doubt.figures["other_minutes"] == pytest.approx(mean_minutes("sent", "free"))
    parted = reading(table, where=rules)
    assert (len(parted.records), parted.notes) == (len(steps()), ())


@pytest.mark.parametrize("unit", [{}, {"unit": "Unit"}])
def test_an_outcome_is_no_other_service(unit):
    outcome = np.where(steps()["hospital"].notna(), "Transport", "Left at home")
    assert reading(plain(**unit).assign(Outcome=outcome)).notes == ()


@pytest.mark.parametrize(("column", "form"), [("Priority", "{}-{}-2 Falls"), ("Card", "{:02}{}01")])
def test_determinants_are_grouped_by_their_letter(column, form):
    letters = steps()["priority"].map({1: "A", 2: "E", 3: "C"})  # Not the order of their speed.
    codes = [form.format(1 + row % 33, letter) for row, letter in enumerate(letters)]
    service = ems.read_jobs(plain().assign(**{column: codes})).service()
    shares = letters.groupby(steps()["id"]).first().value_counts(normalize=True)
    assert [(one.name, one.share) for one in service.priorities] == [
        (name, pytest.approx(shares[name], abs=1e-4)) for name in "ECA"
    ]


def test_priorities_can_be_grouped():
    table = plain(priority="Priority")
    urgent, other = ems.read_jobs(table, priority_order="1+2+9,3").service().priorities
    share = (steps().groupby("id")["priority"].first() < 3).mean()
    assert (urgent.name, urgent.share, other.name) == ("1+2+9", pytest.approx(share, abs=1e-4), "3")
    with pytest.raises(ems.InputError, match="twice"):
        ems.read_jobs(table, priority_order="1+2,2+3")
