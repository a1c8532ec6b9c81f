"""From controls to settings, and from errors back to controls."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from markupsafe import escape

import bayes_ems as ems
from bayes_ems.app.controls import CONTROLS
from bayes_ems.app.messages import worded
from bayes_ems.app.typed import settings_of, typed_from
from bayes_ems.app.workspace import OWN_FOLDER
from bayes_ems.workflow.settings import settings_file
from bayes_ems.workflow.settings.run_settings import SETTINGS, RunSettings

FIXTURES = Path(__file__).parents[1] / "fixtures"
MARKUP = '<img src=x onerror="alert(1)">'


def test_every_setting_that_a_planner_can_give_has_a_control():
    assert set(SETTINGS) - set(CONTROLS) == {"out", "model", "scheduler"}


def test_typed_controls_give_the_settings_that_they_say(visitor):
    visitor.post("calls", [("files", "calls.csv", b"x")])
    visitor.post(
        "forecast", horizon="6 weeks", changes=["2025-03-01", "", "", "2025-06-01", "5", "+10%", "", "", ""]
    )
    standards = ["1", "90", "8:59", "", "", "18", "2", "", ""]
    roster = ["Mon-Fri", "07:00", "19:00", "3", ""]
    visitor.post(
        "plan", standards=standards, confidence="95", shifts="8, 12", weekly=["", "true"], current=roster
    )
    settings = settings_of(visitor.workspace, "plan", visitor.workspace.folder)
    assert settings.fitting.changes == ["2025-03-01", "2025-06-01: +5% to +10%"]
    assert [tuple(one) for one in settings.staffing.standards] == [("1", 8 + 59 / 60, 0.9), (None, 18, None)]
    assert (settings.staffing.confidence, settings.staffing.shifts, settings.staffing.weekly) == (
        0.95,
        (8, 12),
        True,
    )
    assert settings.current.read_text().splitlines() == ["days,start,end,units", "Mon-Fri,07:00,19:00,3"]


def test_a_settings_file_becomes_controls_that_give_the_same_settings(visitor):
    values, _ = settings_file.read(FIXTURES / "settings-format-1.toml", find_paths=False)
    values |= {"changes": ["2025-03-01", "2025-06-01: -10% to -5%"], "target": 0.925, "day_first": False}
    typed, left_out = typed_from(values)
    with visitor.workspace.changing() as state:
        state.typed = typed
    visitor.post("calls", [("files", "calls.csv", b"x")])
    ours = settings_of(visitor.workspace, "plan", visitor.workspace.folder)
    theirs = RunSettings.of(
        {name: one for name, one in values.items() if name not in left_out} | {"files": "x", "out": "x"}
    )
    assert len(typed) > 10
    for group in ("staffing", "tariff", "stages", "reading", "fitting"):
        assert getattr(ours, group) == getattr(theirs, group)


@pytest.mark.parametrize("content", [b"", b"horizon = ", b'standard = "soon"', b"colour = 1"])
def test_a_bad_settings_file_changes_nothing(visitor, content):
    visitor.post("plan", shifts="8")
    visitor.post("calls", [("settings", "s.toml", content)])
    assert visitor.fault["controls"][0] == "settings" and visitor.workspace.state().typed == {"shifts": ["8"]}


def test_the_choices_of_format_1_open(visit, tmp_path):
    (tmp_path / OWN_FOLDER).mkdir()
    shutil.copy(FIXTURES / "app-format-1.json", tmp_path / OWN_FOLDER / "state.json")
    visitor = visit(tmp_path)
    visitor.post("calls", [("files", "calls.csv", b"x")])
    settings = settings_of(visitor.workspace, "plan", tmp_path)
    assert (settings.reading.tz, settings.reading.where) == ("America/New_York", ["Agency=EMS"])
    assert list(map(str, settings.staffing.standards)) == ["1: 90% in 10"]
    assert pd.read_csv(settings.current)["units"].tolist() == [8, 6]
    assert visitor.workspace.state().scenarios[0] == {"more_calls": ["10"]}


@pytest.mark.parametrize(
    ("content", "remedy"), [('{"format": 2}', "Upgrade"), ("[1", "delete it"), ("[1]", "delete it")]
)
def test_choices_that_cannot_be_read_are_left_alone(visitor, content, remedy):
    (path := visitor.workspace.own / "state.json").write_text(content)
    assert remedy in visitor.post("calls", tz="UTC").text and path.read_text() == content


@pytest.mark.parametrize(
    ("page", "fields", "control", "words"),
    [
        ("calls", {"tz": "Mars/Base"}, "tz", "no time zone"),
        ("calls", {"holidays": "Narnia"}, "holidays", "no public holidays"),
        ("reading", {"on_duty": "a dozen"}, "on_duty", "whole number"),
        ("reading", {"available": "Unit"}, "available", "Name another column"),
        ("reading", {"since": "soon"}, "since", "soon"),
        ("forecast", {"horizon": "28"}, "horizon", "no unit"),
        ("forecast", {"changes": ["2031-01-01", "", ""]}, "changes", "needs a week of calls before"),
        ("forecast", {"events": ["", "2025-02-01", ""]}, "events", "has no name"),
        ("plan", {"standards": ["1", "99", "2"]}, "standards", "No number of units meets"),
        ("plan", {"standards": ["1", "90", ""]}, "standards", "has no minutes"),
        ("plan", {"standards": ["9", "90", "10"]}, "standards", "The priorities are"),
        ("plan", {"current": ["Mon-Sun", "07:00", "19:00", "x", ""]}, "current", "Row 1"),
        ("plan", {"weekly": "true"}, "weekly", "“Shift lengths”"),
        ("plan", {"min_units": "1.5"}, "min_units", "whole number"),
    ],
)
def test_an_error_stands_beside_its_control_with_what_was_typed(
    visitor, export, page, fields, control, words
):
    visitor.bring(export[:1500].to_csv(index=False))
    shown = visitor.post(page, go="reading" if page == "calls" else page, **fields)
    assert shown.url.path == f"/{page}" and visitor.fault["controls"][0] == control
    assert words in visitor.fault["text"] and words in visitor.text(shown)
    assert not re.search(r"--\w|\w=`|bayes-ems-app", visitor.fault["text"])
    label, fault = (
        shown.text.index(mark) for mark in (f"{escape(CONTROLS[control].label)}</l", 'id="fault"')
    )
    assert 0 < fault - label < 400
    typed = fields[control]
    assert all(f'value="{text}"' in shown.text for text in ([typed] if isinstance(typed, str) else typed))


def test_a_bad_file_is_refused_beside_its_control_and_the_next_replaces_it(visitor, csv):
    page = visitor.bring(b"PK\x03\x04 cut short", "calls.xlsx", title="Ours")
    assert (page.url.path, visitor.fault["controls"]) == ("/calls", ["files"])
    assert visitor.fault["text"].startswith("calls.xlsx") and 'value="Ours"' in page.text
    assert visitor.bring(csv).url.path == "/reading" and visitor.fault is None
    assert [path.name for path in visitor.workspace.uploads("files")] == ["calls.csv"]


def test_advice_is_a_button(visitor):
    days = pd.DataFrame({"date": pd.date_range("2025-01-01", periods=60), "calls": range(200, 260)})
    visitor.bring(days.to_csv(index=False))
    assert visitor.fault["remedies"] == {"Turn on: Daily totals": ["daily", True]}
    page = visitor.post("reading", apply=json.dumps(["daily", True]))
    assert f"{sum(range(200, 260)):,} calls" in page.text and "Make the plan" not in page.text


def test_ticks_filter_the_calls(visitor, export, csv):
    calls = export.drop_duplicates("Incident Number")["Priority"]
    page = visitor.bring(csv)
    assert f"{len(calls):,} calls" in page.text
    for ticked, rules in ((["1"], ["Priority=1"]), (["1", "3"], ["Priority!=2"]), (["1", "2", "3"], None)):
        page = visitor.post("reading", go="reading", where="", ticks="Priority", **{"tick:Priority": ticked})
        assert visitor.workspace.state().typed.get("where") == rules
        assert f"{calls.astype(str).isin(ticked).sum():,} calls" in page.text
        assert sorted(re.findall(r'name="tick:Priority" value="(\d)" checked', page.text)) == ticked


def test_todays_figure_is_the_exports_own(visitor, export, csv):
    visitor.bring(csv)
    calls = export.groupby("Incident Number").min().dropna(subset="On Scene")
    for clock, start in (("", "Received"), ("dispatched", "Dispatched")):
        minutes = (calls["On Scene"] - calls[start]).dt.total_seconds() / 60
        urgent = minutes[calls["Priority"] == 1]
        for row, figure in [
            (("1", "90", "8:30"), f"{(urgent <= 8.5).mean():.1%}"),
            (("", "", "12"), f"{minutes.mean():.1f} minutes"),
            (("1", "", ""), f"90% in {urgent.quantile(0.9, 'higher'):.1f} minutes"),
        ]:
            query = dict(zip(("priority", "share", "minutes"), row, strict=True), clock=clock)
            assert visitor.client.get("/achieved", params=query).text == figure


def test_users_text_stays_text(visitor, export):
    named = (
        export[:1500]
        .rename(columns={"Unit": MARKUP})
        .assign(Priority=lambda rows: MARKUP + rows["Priority"].astype(str))
    )
    visitor.bring(named.to_csv(index=False), f"{MARKUP}.csv", title=MARKUP)
    visitor.post("plan", go="plan", shifts=MARKUP)
    for page in ("calls", "reading", "forecast", "plan"):
        text = visitor.client.get(f"/{page}").text
        assert "<img src=x" not in text and "&lt;img src=x" in text


def test_deleting_an_export_deletes_what_was_read_from_it(visitor, csv):
    visitor.bring(csv)
    assert visitor.post("calls", delete="files/calls.csv").url.path == "/calls"
    assert [path.name for path in visitor.workspace.folder.rglob("*") if path.is_file()] == ["state.json"]
    assert visitor.client.get("/reading").url.path == "/calls"


def test_files_with_other_columns_are_not_joined_in_silence(visitor, csv):
    visitor.bring(csv)
    other = ems.example_calls(start="2025-02-17", days=3).to_frame().to_csv(index=False)
    assert "do not all have the same columns" in visitor.bring(other, "other.csv").text


def test_no_message_of_the_package_names_a_setting_without_a_control(visitor):
    names = {
        name
        for folder in ("app", "calls", "tables", "schedules", "design", "workflow", "service", "staffing")
        for path in (Path(ems.__file__).parent / folder).rglob("*.py")
        for name in re.findall(r"`([a-z_]+)=[^`]*`", path.read_text(encoding="utf-8"))
    }
    labels = {f"“{control.label}”" for control in CONTROLS.values()}
    assert {name for name in names if worded(f"`{name}=`", visitor.workspace) not in labels} == {
        "model",
        "out",
        "port",
    }
