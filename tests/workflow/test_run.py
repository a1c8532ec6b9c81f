"""`run` and `demo`: their files, their summary, and what they refuse before the fit."""

import re
from unittest import mock

import pandas as pd
import pytest

import bayes_ems as ems
from tests.workflow import pages

FILES = {
    "model.nc",
    "forecast.csv",
    "plan.csv",
    "plan.xlsx",
    "simulation.csv",
    "report.html",
    "settings.toml",
}


def test_the_tables_cover_the_same_hours_across_a_clock_change(ran):
    assert {path.name for path in ran.out.iterdir()} == FILES
    hours = pd.date_range("2025-03-02", "2025-03-15 23:00", freq="h").drop("2025-03-09 02:00")
    columns = {
        "forecast": "timestamp hours mean q05 q25 q50 q75 q95",
        "plan": "timestamp hours units expected_calls service_level",
        "simulation": "timestamp units calls served_in_time mean_wait_minutes utilisation",
    }
    for name, expected in columns.items():
        table = pd.read_csv(ran.out / f"{name}.csv")
        assert list(table) == expected.split()
        assert list(table["timestamp"]) == list(hours.strftime("%Y-%m-%d %H:%M"))


def test_the_steps_give_the_same_plan_from_the_saved_model(ran, cli):
    result = cli("staff", ran.out / "model.nc", "--horizon", "14d", "--service-minutes", 45)
    assert result.stdout == (ran.out / "plan.csv").read_text()


def test_the_summary_is_short_and_on_standard_error(ran):
    summary = ran.result.stderr[ran.result.stderr.index("Take care") :]
    assert ran.result.stdout == ""
    assert len(summary.splitlines()) <= 20
    assert f"{pd.read_csv(ran.out / 'plan.csv')['units'].sum():,} unit-hours" in summary
    for phrase in ("2 March to 15 March 2025", "45 minutes", "less than a year", "MAP", "report.html"):
        assert phrase in summary


def test_zones_add_a_total_and_stay_text_in_spreadsheets(zoned):
    assert {path.name for path in zoned.out.iterdir()} == FILES | {"forecast_total.csv"}
    assert "zone" not in pd.read_csv(zoned.out / "forecast_total.csv")
    for name in ("forecast", "plan", "simulation"):
        assert set(pd.read_csv(zoned.out / f"{name}.csv")["zone"]) == {
            pages.ZONES[0],
            "'=1+1",
            pages.ZONES[2],
        }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 1}, "`target="),
        ({"horizon": "soon"}, "horizon"),
        ({"start": "2020-01-01"}, "start"),
        ({"service": 60}, "Service"),
        ({"min_units": 5, "max_units": 4}, "`max_units="),
        ({"budget": 600}, "minimum cover alone takes 671"),
        ({"spec": "absent.toml"}, "absent.toml"),
        ({"method": "guess"}, "guess"),
        ({"seed": -1}, "seed"),
        ({"shifts": [0]}, "`shifts="),
        ({"weekly": True}, "`shifts='8,12'`"),
        ({"shifts": [8], "starts": [6, 14]}, "No allowed shift covers 00:00"),
        ({"shifts": range(1, 97), "horizon": "1y"}, "fewer lengths"),
        ({"current": "absent.csv"}, "absent.csv"),
        ({"current": pages.week(0)}, "no unit on duty"),
        ({"current": pd.DataFrame({"timestamp": ["2025-03-02"], "units": 30})}, "on a Sunday at 01:00"),
        (
            {"covariates": pd.DataFrame({"timestamp": pages.calls().days, "heat": range(pages.DAYS)})},
            "'heat' has no value for 671 hours",
        ),
    ],
)
def test_bad_settings_are_refused_before_the_fit(options, message, tmp_path):
    with (
        mock.patch("bayes_ems.inference.estimate.find_modes", side_effect=AssertionError("fitted")),
        pytest.raises(ems.InputError, match=re.escape(message)),
    ):
        ems.run(pages.calls(), tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "out", "message"), [("plan.csv", ".", "overwrite an input"), ("a.csv", "a.csv", "is a file")]
)
def test_bad_outputs_are_refused_before_reading(cli, tmp_path, name, out, message):
    (tmp_path / name).write_text("kept")
    result = cli("run", tmp_path / name, "--out", tmp_path / out)
    assert result.exit_code == 2
    assert message in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_a_failure_in_the_last_file_leaves_the_earlier_run_whole(tmp_path):
    for name in FILES:
        (tmp_path / name).write_text("earlier")
    with (
        mock.patch("bayes_ems.workflow.publish.sections.report_content.html", return_value="later"),
        mock.patch.object(ems.Model, "save", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        pages.run_with(pages.model(), tmp_path, horizon="3d")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(FILES, "earlier")


def test_a_run_without_zones_warns_of_an_earlier_total(tmp_path):
    (tmp_path / "forecast_total.csv").write_text("earlier")
    with (
        mock.patch("bayes_ems.workflow.publish.sections.report_content.html", return_value="later"),
        pytest.warns(ems.EmsWarning) as caught,
    ):
        pages.run_with(pages.model(), tmp_path, horizon="3d")
    assert "forecast_total.csv is not from this run" in str(caught[-1].message)


@pytest.mark.slow
def test_the_demo_converges_and_calls_its_data_synthetic(cli, tmp_path):
    result = cli("demo", "--out", tmp_path)
    assert result.exit_code == 0
    assert "Warning" not in result.stderr
    assert {path.name for path in tmp_path.iterdir()} == FILES | {
        "service.toml",
        "shifts.csv",
        "roster.csv",
        "responses.csv",
        "synthetic_export.csv",
        "synthetic_roster.csv",
    }
    text = pages.Page(tmp_path).text
    assert "Example service (synthetic calls)" in text
    assert "Did the fit converge? Yes." in text
    assert (
        text.index("The roster that we recommend")
        < text.index("Or change today's roster")
        < text.index("Your standards")
        < text.index("If units could come and go by the hour")
    )
    assert "saves" in text[: text.index("Crews that start")]
    again = cli(
        "run",
        "--settings",
        tmp_path / "settings.toml",
        "--model",
        tmp_path / "model.nc",
        "--out",
        tmp_path / "again",
    )
    assert again.exit_code == 0
    assert (tmp_path / "again/roster.csv").read_text() == (tmp_path / "roster.csv").read_text()
