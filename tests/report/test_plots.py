"""The `.plot()` methods draw the numbers in the tables."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates

import bayes_ems as ems
from bayes_ems.report import component_charts
from tests.staffing.cases import forecast_of
from tests.workflow import pages


def line(axes, label):
    (found,) = [line for line in axes.lines if line.get_label() == label]
    return pd.Series(np.asarray(found.get_ydata(), float), found.get_xdata())


def test_a_daily_fan_joins_whole_days_of_history_and_forecast():
    history = pages.calls().between(until="2025-03-01 13:00")
    exposure = history.exposure.copy()
    exposure[-4, 10] = 0
    forecast = replace(pages.model(), history=replace(history, exposure=exposure)).forecast("10d")
    (axes,) = forecast.plot(by="day").axes
    totals = history.counts.sum(axis=1).astype(float)
    totals[[-4, -1]] = np.nan
    np.testing.assert_array_equal(line(axes, "Recorded"), totals[-14:])
    days = forecast.to_frame("day").iloc[1:-1]
    np.testing.assert_allclose(line(axes, "Expected")[1:-1], days["mean"])
    (band,) = [area for area in axes.collections if area.get_label() == "90% range"]
    assert set(band.get_paths()[0].vertices[:, 1]) == {*days["q05"], *days["q95"]}


@pytest.mark.parametrize(
    ("hours", "start", "by"),
    [(1, "03-02", "hour"), (5, "03-02", "week"), (48, "12-24", "hour"), (2 * 8760, "03-02", "week")],
)
def test_any_forecast_is_drawn_within_its_axes(hours, start, by):
    forecast = replace(forecast_of(24, hours, start=f"2025-{start}", paths=20), history=pages.calls())
    (axes,) = forecast.plot(by).axes
    first, last = axes.get_xlim()
    assert first <= dates.date2num(forecast.timestamps[0]) < last
    assert 2 <= len(axes.get_xticks()) <= 13
    assert axes.get_ylim()[0] == 0 < line(axes, "Expected").max() < axes.get_ylim()[1]


def test_holidays_are_shaded_and_named():
    holidays = {pd.Timestamp("2025-12-25"): "Christmas Day", pd.Timestamp("2025-12-26"): "26 December"}
    (axes,) = forecast_of(24, 72, start="2025-12-25", holidays=holidays).plot().axes
    assert [text.get_text() for text in axes.texts] == ["Christmas Day", "26 December"]
    assert [patch.get_x() for patch in axes.patches] == list(dates.datestr2num(["2025-12-25", "2025-12-26"]))


def test_plans_rosters_and_simulations():
    forecast = pages.model().forecast("3d")
    plan = ems.staff(forecast)
    roster, simulation = ems.shifts(plan, lengths=[12], starts=[7, 19]), ems.simulate(plan, forecast)
    for result, beneath in ((plan, plan.expected_calls), (roster, plan.units)):
        steps, area = result.plot().axes[0].patches
        np.testing.assert_array_equal(steps.get_data().values, result.units)
        np.testing.assert_allclose(area.get_data().values, beneath)
    curve, own = plan.plot(curve=True).axes[0].lines
    assert list(own.get_xydata()[0]) == pytest.approx(
        list(curve.get_xydata()[list(plan.curve()["target"]).index(0.9)])
    )
    hourly = simulation.to_frame()
    served, calls = (
        hourly[name].to_numpy().reshape(3, 24).sum(axis=0) for name in ("served_in_time", "calls")
    )
    np.testing.assert_allclose(simulation.plot().axes[0].lines[0].get_ydata(), served / calls)


def test_a_backtest_shows_the_latest_forecast_of_each_hour():
    test = ems.backtest(pages.calls(), pages.SPEC, test_from="2025-02-25", method="map", paths=100)
    losses, outcomes = test.plot().axes
    ours = test.to_frame().query("model == 'bayes-ems'")
    np.testing.assert_allclose(
        line(outcomes, "Forecast"), ours.sort_values("origin").groupby("timestamp")["mean"].last()
    )
    np.testing.assert_array_equal(line(outcomes, "Recorded"), pages.calls().counts[-5:].ravel())
    np.testing.assert_allclose(
        line(losses, "Moving average"), test.summary(by_lead=True)["pinball"][:, "simple"]
    )


def test_a_model_shows_its_components_as_an_image_in_notebooks():
    figure = pages.model().plot()
    week = pages.model().components()["week"]
    np.testing.assert_allclose(line(figure.axes[0], "Sat"), week.loc[week["weekday"] == "Sat", "mean"])
    assert figure._repr_png_()[0].startswith(b"\x89PNG")


def test_an_events_change_weighs_each_hour_by_its_calls():
    week = pd.DataFrame({"hour": range(24), "mean": [1] * 12 + [3] * 12})
    events = pd.DataFrame({"name": "Fair", "hour": range(-6, 30), "mean": [9] * 6 + [1] * 20 + [2] + [1] * 9})
    assert list(component_charts.event_changes({"week": week, "events": events}).loc["Fair"]) == [
        3 / 48,
        2,
        20,
    ]


def test_drawing_leaves_matplotlib_as_it_was():
    script = """
import sys, matplotlib
before = matplotlib.rcParams.copy()
from bayes_ems.report import staffing_charts
from bayes_ems.report import component_charts
from bayes_ems.report import forecast_charts
from bayes_ems.report import page
page.wide(lambda axes: axes.plot([1, 2], label="calls"))
assert "matplotlib.pyplot" not in sys.modules and dict.items(before) == dict.items(matplotlib.rcParams)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
