"""The app's way through gives what `run` gives, and repeats no more work than it must."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.api import fitting

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")]
ROSTER = ["Mon-Sun", "06:00", "18:00", "22", "", "Mon-Sun", "18:00", "06:00", "16", ""]


@pytest.fixture(scope="module")
def made(visit, csv, tmp_path_factory):
    visitor = visit(tmp_path_factory.mktemp("made"))
    visitor.bring(csv, tz="America/Toronto")
    visitor.post("forecast", method="map", horizon="1 week")
    page = visitor.post("plan", go="plan", shifts="12", starts="6,12,18", weekly="true", current=ROSTER)
    assert (page.url.path, visitor.fault) == ("/plan", None)
    return visitor


@pytest.fixture
def restarted(visit, made, tmp_path, monkeypatch):
    """The same folder, under a new server that cannot fit a model."""
    shutil.copytree(made.workspace.folder, tmp_path / "copy")
    monkeypatch.setattr(fitting, "fit", lambda *_, **__: pytest.fail("The model was fitted again."))
    return visit(tmp_path / "copy")


def tried(visitor, **fields):
    visitor.post("what-if", go="what-if", **fields)
    assert visitor.fault is None
    *_, last = visitor.workspace.view("what-if")["tried"].values()
    return last["figures"]


def number(text):
    return float(text.rstrip("%").replace(",", ""))


def test_the_settings_repeat_the_plan_from_the_command_line(made, cli, tmp_path):
    (tmp_path / "settings.toml").write_bytes(made.client.get("/download/plan/settings.toml").content)
    assert cli("run", "--settings", tmp_path / "settings.toml", "--out", tmp_path / "again").exit_code == 0
    for name in ("forecast.csv", "plan.csv", "roster.csv", "simulation.csv"):
        assert made.client.get(f"/download/plan/{name}").content == (tmp_path / "again" / name).read_bytes()


def test_the_chart_has_the_forecasts_own_figures(made):
    periods = made.client.get("/series/0").json()
    table = pd.read_csv(io.BytesIO(made.client.get("/download/forecast/forecast.csv").content))
    assert periods["hour"]["q95"] == table["q95"].tolist()
    assert np.sum(periods["day"]["mean"]) == pytest.approx(table["mean"].sum(), abs=0.2)
    assert [periods[by]["whole"] for by in ("hour", "day", "week", "month")] == [True, True, True, False]


def test_scenarios_meet_the_plans_own_calls_after_a_restart(restarted):
    plan, today = (restarted.workspace.view("plan")["columns"][base]["figures"] for base in ("", "today"))
    assert tried(restarted, scenario="As it is") == plan == tried(restarted, base="new")
    same = ["add", *ROSTER[:5], "add", *ROSTER[5:]]
    assert tried(restarted, base="none", shift_changes=same) == today

    moved = ["remove", "Mon-Fri", "06:00", "18:00", "2", "", "add", "Mon-Fri", "12:00", "20:00", "2", ""]
    after = tried(restarted, base="today", shift_changes=moved)
    assert number(after["Paid hours"]) == number(today["Paid hours"]) - 5 * 2 * 4

    served, *_ = [heading for heading in plan if plan[heading].endswith("%")]
    for harder in ({"more_calls": "20"}, {"hospital_minutes": "50"}):
        assert number(tried(restarted, **harder)[served]) < number(plan[served]) - 5
    restarted.post("what-if", forget="0")
    anew = tried(restarted, base="new", more_calls="20")
    assert number(anew[served]) == pytest.approx(number(plan[served]), abs=2)
    assert 1.1 < number(anew["Paid hours"]) / number(plan["Paid hours"]) < 1.22

    restarted.post("what-if", forget="0")
    restarted.post("what-if", go="what-if", shift_changes=["remove", "Sat", "06:00", "18:00", "90", ""])
    assert restarted.fault["controls"] == ["shift_changes"] and "more crews than" in restarted.fault["text"]


def test_other_choices_make_a_new_plan_with_no_refit_and_no_old_files(restarted):
    assert "Download the workbook" in restarted.client.get("/plan").text
    restarted.post("typed/plan", shifts="", starts="", weekly="", current=[""] * 5)
    assert "Download the workbook" not in restarted.client.get("/plan").text
    assert "yet to be made again" in restarted.client.get("/downloads").text
    restarted.post("forecast", changes=["2025-02-17", "+50", ""])
    before = pd.read_csv(restarted.workspace.folder / "forecast.csv")["mean"].sum()
    assert "Download the workbook" in restarted.post("plan", go="plan").text
    after = pd.read_csv(restarted.workspace.folder / "forecast.csv")["mean"].sum()
    assert after / before == pytest.approx(1.5, rel=0.01)
    assert not (restarted.workspace.folder / "roster.csv").exists()


def test_a_warning_that_the_report_lacks_is_shown(restarted):
    workbook = io.BytesIO()
    with pd.ExcelWriter(workbook) as sheets:
        pd.DataFrame({"notes": ["none"]}).to_excel(sheets, sheet_name="Notes", index=False)
        pd.DataFrame([ROSTER[:4], ROSTER[5:9]], columns=["days", "start", "end", "units"]).to_excel(
            sheets, sheet_name="Week", index=False
        )
    page = restarted.post("plan", [("current", "ours.xlsx", workbook.getvalue())], go="plan")
    assert "ours.xlsx, sheet 'Notes' is not read" in restarted.text(page)


def test_zones_have_their_own_charts_and_shifts(visit, export, tmp_path):
    visitor = visit(tmp_path)
    zoned = export.assign(Area=np.where(export["Incident Number"] % 3, "<i>North</i>", "South"))
    visitor.bring(zoned.to_csv(index=False))
    visitor.post("reading", zone="Area")
    page = visitor.post("forecast", go="forecast", method="map", horizon="2d")
    assert ">&lt;i&gt;North&lt;/i&gt;</option>" in page.text
    whole, north, south = (sum(visitor.client.get(f"/series/{at}").json()["day"]["mean"]) for at in range(3))
    assert (north + south, north / south) == (pytest.approx(whole, abs=0.1), pytest.approx(2, rel=0.15))
    shift = ["add", "Mon-Sun", "08:00", "16:00", "1"]
    after = tried(visitor, shift_changes=[*shift, "South"])
    before = visitor.workspace.view("plan")["columns"][""]["figures"]
    assert number(after["Paid hours"]) == number(before["Paid hours"]) + 2 * 8
    visitor.post("what-if", go="what-if", shift_changes=[*shift, "East"])
    assert "Give each one of <i>North</i>, South" in visitor.fault["text"]


def test_next_months_export_needs_only_the_first_step(visit, made, tmp_path):
    shutil.copytree(made.workspace.folder, tmp_path / "copy")
    visitor, newer = visit(tmp_path / "copy"), ems.example_export(start="2025-02-17", days=7, seed=1)
    newer["Incident Number"] += 10**6
    assert visitor.bring(newer.to_csv(index=False)).url.path == "/plan"
    plan = pd.read_csv(tmp_path / "copy" / "plan.csv")
    assert (plan["timestamp"][0][:10], len(plan)) == ("2025-02-24", 168)
    assert (tmp_path / "copy" / "roster.csv").exists()
    visitor.post("calls", erase="")
    assert [path.name for path in (tmp_path / "copy").rglob("*") if path.is_file()] == ["state.json"]
