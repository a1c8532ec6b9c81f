"""Standards through the commands, from a synthetic export to the report."""

import re
from types import SimpleNamespace
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.api.simulation import responses_of
from bayes_ems.staffing.standards import trials
from bayes_ems.workflow.checks import response_check
from tests.workflow import pages

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")]
URGENT = "=<b>$R^$"
READ = ("--tz", "America/Toronto")
STANDARDS = ("--standard", f"{URGENT}: 80% in 10", "--standard", "2: mean 12")


@pytest.fixture(scope="module")
def ran(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("standards")
    export = ems.example_export(start="2024-12-30", days=pages.DAYS)
    export["Priority"] = np.where(export["Priority"] == 1, URGENT, "2")
    export.to_csv(folder / "export.csv", index=False)
    (folder / "spec.toml").write_text(f"factors = {pages.SPEC.factors}")
    with mock.patch.object(trials, "_MOST_REPLICATIONS", 128):
        result = cli(
            *("run", folder / "export.csv", *READ, "--out", folder / "out", *STANDARDS, "--reserve", 1),
            *("--spec", folder / "spec.toml", "--method", "map", "--horizon", "2d", "--shifts", "12"),
        )
        assert result.exit_code == 0, result.stderr
        yield SimpleNamespace(folder=folder, out=folder / "out", page=pages.Page(folder / "out"))


def test_the_report_has_the_standards_and_keeps_their_names_as_text(ran):
    sections = [attributes["id"] for tag, attributes in ran.page.tags if tag == "section"]
    assert sections[:3] == ["roster", "standards", "answer"]
    table = pd.read_csv(ran.out / "responses.csv")
    urgent, other = ran.page.tables["list standards"][1:]
    assert urgent[:2] == [f"80% of priority {URGENT} within 10 minutes", f"{table['share_in_limit'][0]:.1%}"]
    assert other[:2] == ["A mean of 12 minutes for priority 2", f"{table['mean_minutes'][1]:.1f} minutes"]
    changes = [row[0].split(" (")[0] for row in ran.page.tables["list prices"][1:]]
    assert changes == ["One more point", "One less minute", "One less minute", "Ten more minutes at hospital"]
    # The export serves calls in order of arrival, so the model is a little gloomy for the less urgent.
    assert re.search(r"response times that really happened\? (Yes|Roughly)", ran.page.text)
    assert "weeks lie in the model's range" in ran.page.text
    assert "is not a response time" not in ran.page.text
    cell = openpyxl.load_workbook(ran.out / "plan.xlsx")["responses"]["A2"]
    assert (cell.value, cell.data_type) == (URGENT, "s")


def test_the_steps_give_the_same_plan_and_responses_from_the_saved_files(ran, cli, tmp_path):
    flags = ("--service", ran.out / "service.toml", *STANDARDS, "--reserve", 1)
    ahead = ("--horizon", "2d", "--shifts", 12)
    staffed = cli("staff", ran.out / "model.nc", *ahead, *flags, "--out", tmp_path / "plan.csv")
    assert "The chance of meeting every standard is" in staffed.stderr
    assert (tmp_path / "plan.csv").read_text() == (ran.out / "plan.csv").read_text()
    simulated = cli(
        *("simulate", tmp_path / "plan.csv", "--model", ran.out / "model.nc", *flags, "--replications", 128),
        *("--responses", tmp_path / "responses.csv", "--out", tmp_path / "hours.csv"),
    )
    assert "that is wanted" in simulated.stderr
    ours, runs = (pd.read_csv(folder / "responses.csv") for folder in (tmp_path, ran.out))
    np.testing.assert_allclose(ours["share_in_limit"], runs["share_in_limit"], atol=0.02)


@pytest.mark.parametrize(
    ("flags", "answer"),
    [
        (("--standard", "2: 95% in 8"), "the best that can be reached is"),
        (("--standard", "7: 90% in 10"), "The priorities are"),
        (("--standard", "90% in 20", "--service-minutes", 50), "--on-scene"),
    ],
)
def test_standards_that_cannot_be_planned_for_are_refused_before_the_fit(ran, cli, tmp_path, flags, answer):
    with mock.patch("bayes_ems.api.fitting.fit", side_effect=AssertionError):
        result = cli("run", ran.folder / "export.csv", *READ, "--out", tmp_path / "out", *flags)
    assert result.exit_code == 2
    assert answer in result.stderr


def test_the_check_fails_a_model_that_is_too_hopeful():
    calls = ems.Calls(pd.Timestamp("2023-01-01"), np.full((2, 24), 2), np.ones((2, 24)))
    plan = pd.DataFrame({"timestamp": calls.timestamps, "units": 16})
    service = ems.Service(responses=[{"travel": [5] * 12 + [15] * 4}])  # 92% are reached in 10 minutes.
    modelled = responses_of(ems.simulate(plan, calls, service, standards="90% in 10"))

    def verdict(calls, share):
        actual = np.where(np.arange(calls) < share * calls, 5, 15)
        return response_check.judge(modelled, {modelled.settings.standards[0]: actual}, "")

    assert [verdict(*case).grade for case in ((1000, 0.92), (50, 0.86), (1000, 0.8))] == [
        "good",
        "neutral",
        "poor",
    ]
    assert "points too hopeful" in verdict(1000, 0.8).verdict


def test_the_check_allows_for_days_that_differ():
    calls = ems.Calls(pd.Timestamp("2023-01-01"), np.full((7, 24), 8), np.ones((7, 24)))
    grades = []
    for days in (None, {"travel": [0.05, 0.1]}):
        service = ems.Service(10, responses=[{"travel": 7}], days=days)
        modelled = responses_of(ems.simulate(16, calls, service, standards="90% in 10"))
        (standard,) = modelled.settings.standards
        actual = np.where(np.arange(1344) < 1344 * (modelled.expected(standard) - 0.07), 5, 15)
        grades.append(response_check.judge(modelled, {standard: actual}, "").grade)
    assert grades == ["poor", "neutral"]
