"""`run` on daily totals, and with changes that the planner knows of. The calls are synthetic."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.workflow.prepare import prepare
from bayes_ems.workflow.settings.run_settings import RunSettings
from tests.workflow import pages

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")


@pytest.fixture(scope="module")
def daily(cli, tmp_path_factory):
    """200 calls a day, and 260 from 1 March."""
    folder, days = tmp_path_factory.mktemp("daily"), pd.date_range("2025-01-01", "2025-04-30")
    calls = np.random.default_rng(0).poisson(np.where(days >= "2025-03-01", 260, 200))
    pd.DataFrame({"date": days, "calls": calls}).to_csv(folder / "days.csv", index=False)
    changes = "--change", "2025-03-01", "--change", "2025-05-15: -50%"
    flags = "--daily", "--method", "map", *changes, "--max-units", 9, "--title", "<b>=1+1"
    result = cli("run", folder / "days.csv", *flags, "--out", folder / "out")
    assert result.exit_code == 0, result.stderr
    return SimpleNamespace(out=folder / "out", result=result, page=pages.Page(folder / "out"))


@pytest.mark.slow
def test_daily_totals_give_a_forecast_and_say_that_staffing_needs_hours(daily):
    names = {"report.html", "plan.xlsx", "forecast.csv", "settings.toml", "model.nc"}
    assert {path.name for path in daily.out.iterdir()} == names
    for text in (daily.page.text, daily.result.stderr):
        assert "Staffing needs hours" in text
        assert "no use is made of --max-units." in text
    assert "<b>=1+1" in daily.page.text
    assert "unit-hour" not in daily.page.text
    sheet = pd.read_excel(daily.out / "plan.xlsx", "forecast by day", engine="calamine")
    np.testing.assert_allclose(sheet["mean"], pd.read_csv(daily.out / "forecast.csv")["mean"], rtol=1e-6)


@pytest.mark.slow
def test_past_and_coming_changes_act_and_are_shown(daily):
    weeks = [float(row[2].replace(",", "")) for row in daily.page.tables["list by-week"][1:]]
    np.testing.assert_allclose(weeks, [7 * 260, 7 * 260, 7 * 130, 7 * 130], rtol=0.04)
    assert "On 2025-03-01, calls changed by an estimated +" in daily.page.text
    assert "From 2025-05-15, calls change by -50%" in daily.page.text


@pytest.mark.slow
def test_its_settings_and_model_repeat_it(daily, tmp_path):
    again = ems.run(out=tmp_path, settings=daily.out / "settings.toml", model=daily.out / "model.nc")
    assert (again.folder / "forecast.csv").read_text() == (daily.out / "forecast.csv").read_text()
    with pytest.raises(ems.InputError, match="not fitted with this `changes=`"):
        ems.run(out=tmp_path, model=daily.out / "model.nc", changes="2025-02-01")


@pytest.mark.slow
def test_what_needs_hours_refuses_days(daily, cli, tmp_path):
    model, days = daily.out / "model.nc", daily.out.parent / "days.csv"
    pages.week(9).to_csv(roster := tmp_path / "roster.csv")
    for words in [
        ("staff", model),
        ("simulate", roster, "--model", model),
        ("simulate", roster, "--calls", days, "--daily"),
        ("jobs", days, "--daily", "--out", tmp_path / "service.toml"),
    ]:
        result = cli(*words)
        assert (result.exit_code, "these are daily totals" in result.stderr) == (2, True), words


def test_daily_totals_need_no_staffing_flags(tmp_path):
    days = pd.DataFrame({"date": pd.date_range("2025-01-06", periods=56), "calls": 200 + np.arange(56) % 9})
    with pytest.warns(ems.EmsWarning, match="forecast with no plan. For a plan"):
        prepare(RunSettings.of({"files": days, "daily": True, "out": tmp_path}))


@pytest.mark.slow
def test_a_coming_change_reaches_the_plan_and_a_simulation(cli, tmp_path):
    change, usual = "2025-03-02: +50%", pages.model().forecast("2d").rates.mean()
    run = pages.run_with(pages.model(), tmp_path, horizon="2d", changes=change)
    assert run.plan.expected_calls.mean() == pytest.approx(1.5 * usual, rel=0.02)
    assert "From 2025-03-02, calls change by +50%" in pages.Page(tmp_path).text
    flags = "--model", tmp_path / "model.nc", "--change", change, "--out", tmp_path / "again.csv"
    assert cli("simulate", tmp_path / "plan.csv", *flags).exit_code == 0
    assert pd.read_csv(tmp_path / "again.csv")["calls"].mean() == pytest.approx(1.5 * usual, rel=0.04)
