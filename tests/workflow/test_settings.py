"""settings.toml, and runs from it and from a saved model."""

import shutil
import tomllib
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.staffing.standards import trials
from bayes_ems.workflow.fit import fit
from bayes_ems.workflow.plan import plan
from bayes_ems.workflow.prepare import prepare
from bayes_ems.workflow.publish.folder import publish
from bayes_ems.workflow.settings import settings_file
from bayes_ems.workflow.settings.run_settings import RunSettings
from tests.workflow import pages

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "settings-format-1.toml"
NO_FIT = mock.patch("bayes_ems.inference.estimate.find_modes", side_effect=AssertionError("fitted"))


@pytest.fixture(scope="module", autouse=True)
def quickly():
    with (
        mock.patch.object(trials, "_MOST_REPLICATIONS", 64),
        mock.patch("bayes_ems.workflow.checks.forecast_check.recent_weeks", return_value=[]),
    ):
        yield


@pytest.fixture(scope="module")
def first(cli, quickly, tmp_path_factory):
    """A standard from end to end, from an export with day-first dates and a newer one beside it."""
    folder = tmp_path_factory.mktemp("settings")
    export = ems.example_export(start="2024-12-30", days=pages.DAYS)
    for name, rows in {"old.csv": export[export["Received"] < "2025-02-27"], "new.csv": export}.items():
        rows.to_csv(folder / name, index=False, date_format="%d/%m/%Y %H:%M:%S")
    (folder / "spec.toml").write_text(f"factors = {pages.SPEC.factors}")
    result = cli(
        *("run", folder / "old.csv", "--tz", "America/Toronto", "--out", folder / "out", "--horizon", "2d"),
        *("--spec", folder / "spec.toml", "--method", "map", "--standard", "1: 60% in 8:59", "--seed", 3),
    )
    assert result.exit_code == 0, result.stderr
    return SimpleNamespace(
        folder=folder, out=folder / "out", file=folder / "out" / "settings.toml", result=result
    )


def saved(folder):
    return tomllib.loads((folder / "settings.toml").read_text("utf-8"))


def problem_of(path, **given):
    return prepare(RunSettings.of(settings_file.beneath(path, given)))


@pytest.mark.slow
def test_a_standard_in_minutes_and_seconds_is_planned_for_and_checked_as_written(first):
    assert "60% of priority 1 within 8:59 minutes" in first.result.stderr
    assert "response times that really happened? Yes" in first.result.stderr
    assert "meet its standards in simulation? Yes" in first.result.stderr
    assert pd.read_csv(first.out / "responses.csv")["limit_minutes"][0] == pytest.approx(
        8 + 59 / 60, abs=1e-4
    )


@pytest.mark.slow
def test_the_file_has_the_flags_and_the_guesses(first):
    expected = {
        "format": 1,
        "files": ["../old.csv"],
        "standard": ["1: 60% in 8:59"],
        "seed": 3,
        "min-units": 1,
        "time": "Received",
        "id": "Incident Number",
        "day-first": True,
        "available": "Available",
        "priority-order": ["1", "2", "3"],
    }
    assert {key: saved(first.out).get(key) for key in expected} == expected
    assert not {"start", "out", "service-minutes"} & set(saved(first.out))


@pytest.mark.slow
def test_it_repeats_the_run_after_a_move_and_replaces_nothing_unasked(first, cli, tmp_path):
    moved = shutil.copytree(first.folder, tmp_path / "moved")
    result = cli("run", "--settings", moved / "out" / "settings.toml")
    assert f"Read {moved / 'old.csv'}" in result.stderr
    for name in ("plan.csv", "forecast.csv", "responses.csv", "service.toml"):
        assert (moved / "out-2" / name).read_text() == (first.out / name).read_text()
    assert saved(moved / "out-2") | {"written-in": ""} == saved(first.out) | {"written-in": ""}


@pytest.mark.slow
def test_a_newer_export_is_planned_from_the_model_in_the_same_folder(first, cli, tmp_path):
    out = shutil.copytree(first.out, tmp_path / "out")
    with NO_FIT:
        result = cli(
            *("run", first.folder / "new.csv", "--settings", out / "settings.toml"),
            *("--model", out / "model.nc", "--out", out, "--horizon", "1d"),
        )
    assert result.exit_code == 0, result.stderr
    times = pd.read_csv(out / "plan.csv")["timestamp"]
    assert (times[0], len(times)) == ("2025-03-02 00:00", 24)
    assert (saved(out)["model"], saved(out)["horizon"]) == ("model.nc", "1d")
    assert (out / "model.nc").read_bytes() == (first.out / "model.nc").read_bytes()


def test_a_model_alone_gives_its_runs_plan(ran, tmp_path):
    with NO_FIT:
        ems.run(out=tmp_path, model=ran.out / "model.nc", horizon="14d", service_minutes=45)
    assert (tmp_path / "plan.csv").read_text() == (ran.out / "plan.csv").read_text()


@pytest.mark.slow
def test_a_setting_that_the_model_was_not_fitted_with_is_refused(first):
    with pytest.raises(ems.InputError, match="not fitted with this `holidays=`"):
        problem_of(first.file, model=first.out / "model.nc", holidays="CA-ON")


@pytest.mark.slow
def test_an_argument_replaces_the_files_even_with_its_default(first, tmp_path):
    with (
        mock.patch("bayes_ems.workflow.run.prepare", side_effect=KeyboardInterrupt) as step,
        pytest.raises(KeyboardInterrupt),
    ):
        ems.run(out=tmp_path, settings=first.file, seed=0, standards=())
    (settings,) = step.call_args.args
    assert (settings.seed, settings.staffing.standards, settings.horizon) == (0, (), "2d")


def test_one_way_to_give_job_lengths_displaces_another(ran):
    values = settings_file.beneath(ran.out / "settings.toml", {"service": "s.toml"})
    assert "service_minutes" not in values
    assert settings_file.beneath(ran.out / "settings.toml", {"service_cv": 0.5})["service_minutes"] == 45


def test_an_end_date_that_would_cut_a_newer_export_is_pointed_out(tmp_path):
    (tmp_path / "s.toml").write_text("until = 2025-01-01")
    with pytest.warns(ems.EmsWarning, match="`until='2025-01-01'`, which holds for the new export"):
        settings_file.beneath(tmp_path / "s.toml", {"files": ["new.csv"]})


def test_a_doubted_reading_is_doubted_again(tmp_path):
    table = pages.calls().to_frame()
    table.assign(timestamp=table["timestamp"] + pd.Timedelta(hours=12)).to_csv(
        tmp_path / "c.csv", index=False
    )
    problem = prepare(RunSettings.of({"files": tmp_path / "c.csv", "out": tmp_path}))
    settings_file.write(problem.settings, problem.guesses)
    assert problem_of(tmp_path / "settings.toml").findings[0].kind == "misread"


@pytest.mark.slow
def test_objects_are_saved_where_they_can_be_and_asked_for_where_not(tmp_path):
    given = {"files": pages.calls(), "current": pages.week(30), "spec": pages.SPEC, "out": tmp_path}
    given |= {
        "service": ems.Service(45),
        "horizon": pd.Timedelta(days=2),
        "starts": range(0, 24, 12),
        "shifts": [12],
    }
    problem = prepare(RunSettings.of(given | {"model": pages.model()}))
    result = plan(problem, fit(problem))
    with (
        mock.patch("bayes_ems.simulation.engine.run_fleets", side_effect=AssertionError("simulated")),
        mock.patch("bayes_ems.staffing.predictive.for_target", side_effect=AssertionError("priced")),
        mock.patch.object(ems.Model, "components", side_effect=AssertionError("filtered")),
    ):
        publish(result)
    with pytest.raises(ems.InputError, match="Give the calls and `current=` again"):
        problem_of(tmp_path / "settings.toml")
    again = problem_of(tmp_path / "settings.toml", files=pages.calls(), current=pages.week(30))
    assert (again.aim, again.fitting["spec"], len(again.times)) == (problem.aim, pages.SPEC, 48)
    assert again.model.history.end == pages.calls().end


def test_format_1_opens_whole():
    values, _ = settings_file.read(FIXTURE)
    settings = RunSettings.of(values | {"out": "out"})
    assert settings.files == [FIXTURE.parent.resolve().parent / "export.csv"]
    assert settings.staffing.standards[0] == ("1", 8 + 59 / 60, 0.6)
    assert (settings.staffing.floors[0].share, settings.staffing.shrinkage) == (0.5, 0.25)
    assert (settings.reading.time, settings.reading.day_first) == ("Received", True)
    assert (settings.reading.where, settings.stages.priority_order) == (["Priority!=9"], "1,2,3")
    assert (settings.staffing.shifts, settings.staffing.starts, settings.staffing.weekly) == (
        (8, 12),
        (6, 18),
        True,
    )
    assert (settings.fitting.holidays, settings.title) == ("CA-ON", 'Lakeside "EMS"')


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_people_write_it(tmp_path, encoding):
    lines = ["Files = 'a.csv'", "min_units = '2'", 'target = "95%"', "since = 2024-01-01", "shifts = 12"]
    lines += ['"--standard" = "90% in 9"', 'weekly = "True"', "title = 112"]
    (tmp_path / "s.toml").write_text("\r\n".join(lines), encoding)
    assert settings_file.read(tmp_path / "s.toml")[0] == {
        "files": [tmp_path / "a.csv"],
        "min_units": 2,
        "target": 0.95,
        "since": "2024-01-01",
        "shifts": "12",
        "standards": ["90% in 9"],
        "weekly": True,
        "title": "112",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('horizen = "7d"', "no key 'horizen'. Did you mean `horizon`?"),
        ("format = 2", "Upgrade it"),
        ("min-units = 1\nmin_units = 2", "min-units twice"),
        ("min-units = 1.5", "min-units: cannot read 1.5. Give a whole number"),
        ("weekly = 'perhaps'", "true or false"),
        ("tz = ['a']", "Give one value"),
        ('files = "C:\\Users\\calls.csv"', "single quotes"),
        ("files = 'a.csv'\ntarget = 90", "--target is 90"),
        ("files = 'a.csv'", "There is no file"),
        ("", "There are no calls to plan from"),
    ],
)
def test_a_bad_file_is_refused_with_the_remedy(cli, tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    result = cli("run", "--settings", tmp_path / "s.toml")
    assert result.exit_code == 2
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]
