"""`run` on an export with jobs: when it measures, what it says, and the model against actual."""

import functools
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.api.example_export import TRAVEL_POWER, true_roster
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.workflow.basis import choose, find_jobs
from bayes_ems.workflow.checks import busy_check
from bayes_ems.workflow.today import inferred_roster
from tests.workflow import pages


@functools.cache
def export():
    return ems.example_export(start="2024-12-30", days=pages.DAYS)


def basis_for(table, given=None, **named):
    calls = ems.read_calls(table)
    return choose(given, find_jobs(table, calls, JobColumnNames(**named), {}))


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """The fit is a stand-in, since only the jobs are at issue."""
    out = tmp_path_factory.mktemp("measured")
    export().to_csv(out / "export.csv", index=False)
    with (
        mock.patch("bayes_ems.api.fitting.fit", return_value=pages.model()),
        mock.patch("bayes_ems.workflow.checks.forecast_check.recent_weeks", return_value=[]),
    ):
        return ems.run(out / "export.csv", out, horizon="3d")


@pytest.mark.slow
def test_it_measures_by_default_and_says_so(measured):
    service, page = ems.read_jobs(export()).service(), pages.Page(measured.folder)
    assert measured.plan.service == service == ems.Service.read(measured.folder / "service.toml")
    for text in (measured.describe(), page.text):
        assert "as measured" in text
        assert "as really were? Yes" in text
        assert "guess, and units" not in text
    at_hospital = (export()["Available"] - export()["At Hospital"]).mean().total_seconds() / 60
    assert ["At hospital", f"{at_hospital:.1f}"] in page.tables["list stages"]
    _, units, busy, transports = page.tables["list utilisation"][1]
    unit_hours = float(units) * 24 * pages.DAYS
    worked = (export()["Available"] - export()["Dispatched"]).sum().total_seconds() / 3600
    assert float(busy.strip("%")) / 100 == pytest.approx(worked / unit_hours, abs=0.01)
    assert float(transports) == pytest.approx(export()["At Hospital"].count() / unit_hours, abs=0.01)


@pytest.mark.slow
def test_the_units_on_duty_are_compared_and_called_inferred(measured):
    page, today = pages.Page(measured.folder), measured.comparison.today.schedule
    true = true_roster().iloc[0].to_numpy()[today.timestamps.hour]
    assert today.units.sum() == pytest.approx(true.sum(), rel=0.08)
    assert np.median(abs(today.units - true)) <= 1
    assert page.tables["list options"][1][0] == "Today's roster (inferred)"
    for text in (measured.describe(), page.text):
        assert "Today's roster, as inferred from the export," in text


def test_a_roster_that_was_worked_is_not_called_unsure():
    calls = ems.read_calls(export())
    basis = choose(None, find_jobs(export(), calls, JobColumnNames(), {}, 14))
    current = inferred_roster(basis, calls, calls.timestamps)
    assert set(current.rostered.units) == {14}
    assert "from the roster" in current.notes[0] and "unsure" not in current.notes[0]


def test_nothing_is_inferred_without_unit_ids():
    basis = basis_for(export()[:900].drop(columns="Unit"))
    assert inferred_roster(basis, basis.jobs.calls, basis.jobs.calls.timestamps) is None


def test_the_examples_travel_is_slower_when_many_units_are_busy():
    jobs = export()[export()["Priority"] == 2]
    sent, back = (
        np.sort(export()[stage]).searchsorted(jobs["Dispatched"]) for stage in ("Dispatched", "Available")
    )
    free = true_roster().iloc[0].to_numpy()[jobs["Dispatched"].dt.hour] - (sent - back)
    travel = (jobs["On Scene"] - jobs["Dispatched"]).dt.total_seconds()
    known = (free > 2) & travel.notna()
    assert np.polyfit(np.log(free[known]), np.log(travel[known]), 1)[0] == pytest.approx(
        TRAVEL_POWER, abs=0.05
    )


@pytest.mark.slow
def test_the_saved_service_gives_the_same_plan(measured, cli):
    files = measured.folder / "model.nc", "--service", measured.folder / "service.toml"
    same, slower = (
        cli("staff", *files, "--horizon", "3d", *more) for more in ([], ["--handover-minutes", 60])
    )
    assert same.stdout == (measured.folder / "plan.csv").read_text()
    assert "spend 60 minutes there" in slower.stderr


def test_the_check_sees_jobs_that_have_lately_grown():
    recent = export()["Received"] >= "2025-02-02"
    later = export()["Available"] + pd.to_timedelta(15 * recent, unit="m")
    (check,), _ = busy_check.busy_units(basis_for(export().drop(columns="Unit").assign(Available=later)), 0)
    assert (check.grade, check.verdict[:17]) == ("poor", "No. The model is ")
    assert "too low" in check.verdict


@pytest.mark.parametrize(
    ("night", "noise", "grade"), [(1, 0.05, "good"), (1.3, 0.05, "poor"), (1, 1, "neutral")]
)
def test_the_verdict_allows_for_chance(night, noise, grade):
    times = pd.date_range("2025-01-01", periods=672, freq="h")
    actual = np.random.default_rng(0).gamma(noise**-2, noise**2, len(times))
    table = pd.DataFrame(
        {"timestamp": times, "actual": actual, "modelled": np.where(times.hour < 3, night, 1)}
    )
    assert busy_check.judge(table, 0, "", "").grade == grade


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.drop(columns="Available"),
        lambda table: table.drop(columns="Dispatched"),
        lambda table: table.assign(Available=table["Dispatched"] - pd.Timedelta(minutes=5)),
        lambda table: ems.read_calls(table).to_frame(),
    ],
)
def test_unclear_stages_leave_a_guess_that_is_called_one(change):
    basis = basis_for(change(export()[:900]))
    assert (basis.planned, basis.measured) == (ems.Service(), False)
    assert "60 minutes are a guess" in basis.cautions[0]
    assert basis.account[0].startswith("Jobs not measured")


def test_only_a_named_column_can_stop_a_run():
    with mock.patch("bayes_ems.service.jobs.reader.tidy", side_effect=MemoryError):
        assert not basis_for(export()[:900]).measured
    with pytest.raises(ems.InputError, match="no column 'Home'"):
        basis_for(export()[:900], available="Home")


@pytest.mark.parametrize("given", [None, ems.Service(55)])
def test_mixed_units_are_a_caution_whatever_the_job_lengths(given):
    table = export()[:900].assign(UnitType=np.where(export()["At Hospital"][:900].isna(), "Car", "Van"))
    with pytest.warns(ems.EmsWarning, match="mixes"):
        basis = basis_for(table, given)
    assert basis.cautions[0].endswith("`where=['UnitType=Van']`")
    assert basis.measured == (given is None)
