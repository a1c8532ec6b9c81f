"""The verdicts, on forecasts and plans whose faults are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_ems as ems
from bayes_ems.api.simulation import outcome_of
from bayes_ems.staffing.aims.registry import aim_of
from bayes_ems.workflow.checks import forecast_check
from tests.workflow import pages


def backtest_rows(ours, usual, *, sd=10, claimed_sd=10):
    """Four weeks of calls about 100, with two constant forecasts of them."""
    rng = np.random.default_rng(1)
    calls = pd.Series(rng.normal(100, sd, 672).round(), dtype="Int64")
    calls[5] = pd.NA
    rows = pd.DataFrame({"timestamp": pd.date_range("2025-01-01", periods=672, freq="h"), "calls": calls})
    rows["pit"] = stats.norm.cdf(calls.astype(float), ours, claimed_sd)
    return pd.concat([rows.assign(model="bayes-ems", mean=ours), rows.assign(model="simple", mean=usual)])


@pytest.mark.parametrize(
    ("rows", "grades"),
    [
        (backtest_rows(100, 110), ["good", "good"]),
        (backtest_rows(100, 100.5), ["neutral", "good"]),
        (backtest_rows(85, 100), ["poor", "poor"]),
        (backtest_rows(100, 110, claimed_sd=6), ["good", "poor"]),
        (backtest_rows(100, 110, claimed_sd=20), ["good", "neutral"]),
        (backtest_rows(100, 110).query("timestamp < '2025-01-04'"), ["neutral"]),
        (backtest_rows(100, 110).query("model != 'simple'"), ["neutral"]),
    ],
)
def test_forecasts_are_graded(rows, grades):
    assert [check.grade for check in forecast_check.judge(rows, 4, 28)] == grades


def test_the_misses_are_stated():
    accuracy, _ = forecast_check.judge(backtest_rows(103, 96, sd=0), 4, 28)
    assert accuracy.verdict == "Yes. Its misses were 25% smaller."
    assert "was 3.00 calls, against 4.00" in accuracy.evidence


def test_a_short_history_is_not_tested():
    model = replace(pages.model(), history=pages.calls().between(until="2025-02-09"))
    (check,) = forecast_check.recent_weeks(model, 672, None, None, 0)
    assert check.verdict == "Not tested: the history is too short."


def test_a_history_that_cannot_be_fitted_without_its_last_weeks_is_not_tested():
    counts = pages.calls().counts * (np.arange(pages.DAYS) >= pages.DAYS - 28)[:, None]
    model = replace(pages.model(), history=replace(pages.calls(), counts=counts))
    (check,) = forecast_check.recent_weeks(model, 672, None, None, 0)
    assert check.verdict.startswith("Not tested")
    assert "no calls" in check.evidence


@pytest.mark.parametrize(("demand_factor", "grade"), [(1, "good"), (1.2, "poor")])
def test_a_plan_is_graded_by_its_simulation(demand_factor, grade):
    forecast = pages.model().forecast("3d")
    plan = ems.staff(forecast)
    assert (
        aim_of(plan.settings, plan.service)
        .holds_up(plan, outcome_of(ems.simulate(plan, forecast, demand_factor=demand_factor)))
        .grade
        == grade
    )


@pytest.mark.slow
def test_the_refit_is_near_one_that_never_saw_the_last_weeks_whatever_they_hold():
    calls, first = pages.calls(), pages.calls().end - pd.Timedelta(days=28)
    doubled = replace(calls, counts=calls.counts * np.where(calls.days >= first, 2, 1)[:, None])
    blind = ems.backtest(calls, pages.SPEC, test_from=first, horizon="28d", method="map").to_frame()
    for model in (pages.model(), ems.fit(doubled, pages.SPEC, method="map")):
        accuracy, _ = forecast_check.recent_weeks(model, 672, None, None, 0)
        ours, theirs = (rows.query("model == 'bayes-ems'")["mean"] for rows in (accuracy.rows, blind))
        assert ours.sum() == pytest.approx(theirs.sum(), rel=0.01)
        assert np.std(np.log(ours / theirs)) < 0.02


def test_an_event_keeps_its_smoothing_scale_under_another_number():
    posterior = pages.model()._posterior
    ours, other = (
        replace(posterior.design, event_names=names) for names in (("Fair", "Race"), ("Race", "Tour"))
    )
    posterior = replace(posterior, design=ours, tau={"season 1": 1.0, "event 0": 2.0, "event 1": 3.0})
    assert posterior.tau_for(other) == {"season 1": 1.0, "event 0": 3.0}
