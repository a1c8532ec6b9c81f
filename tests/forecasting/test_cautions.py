"""What was never seen is not forecast in silence."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.forecasting import horizon
from tests import synthetic
from tests.synthetic import MONTH, SMALL, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")

OPEN = (MONTH.day_of_week < 5) & (MONTH.hour >= 9) & (MONTH.hour < 17)


def cautions(model, **options):
    """The forecast's notes, each of which must also have been a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        notes = [note for note in model.forecast("2d", paths=20, **options).notes if "MAP" not in note]
    assert set(notes) == {str(warning.message) for warning in caught}
    return " ".join(notes)


def following(model, days, factor=1.0, shift=0, overlap=0):
    times = synthetic.hours(days, model.history.end - pd.Timedelta(days=overlap))
    return synthetic.poisson_calls(times, factor * np.roll(synthetic.smooth_rate(times), shift), seed=5)


@pytest.mark.parametrize("recorded", [OPEN, np.ones(672, bool)], ids=["no rows", "zeros"])
@pytest.mark.slow
def test_closed_hours_get_no_calls(recorded, tmp_path):
    counts = np.random.default_rng(0).poisson(12 * OPEN)
    calls = ems.Calls(MONTH[0], counts.reshape(28, 24), recorded.reshape(28, 24))
    quiet_fit(calls, SMALL).save(tmp_path / "model.nc")
    model = ems.load(tmp_path / "model.nc")
    week = model.forecast("7d", start=MONTH[-1] + pd.Timedelta(hours=1))
    np.testing.assert_array_equal(week.closed, ~OPEN[:168])
    assert not week.counts[:, week.closed].any() and not week.rates[:, week.closed].any()
    assert week.counts.sum(axis=1).mean() == pytest.approx(counts.sum() / 4, rel=0.03)
    assert model.components()["week"]["mean"].sum() == pytest.approx(12 * 40, rel=0.06)
    assert "Sat-Sun all day" in cautions(model) and "covers 28 days" in cautions(model)
    assert "Left out" not in model.describe()
    assert "If it opens longer now" in cautions(model, history=following(model, 3))


def test_a_backtest_scores_the_open_days_of_a_service_that_closes():
    counts = np.random.default_rng(0).poisson(12 * OPEN)
    calls = ems.Calls(MONTH[0], counts.reshape(28, 24), OPEN.reshape(28, 24))
    test = ems.backtest(calls, SMALL, test_from="2023-01-25", horizon="1d", by="day", method="map", paths=200)
    ours = test.to_frame().query("model == 'bayes-ems'")
    assert ours["calls"].tolist() == calls.counts[23:25].sum(axis=1).tolist()
    np.testing.assert_allclose(ours["mean"], 96, rtol=0.1)


def test_an_ordinary_history_needs_no_caution(steady):
    assert cautions(steady) == ""
    assert cautions(steady, history=following(steady, 14)) == ""
    assert cautions(steady, history=steady.history.between("2023-12-01")) == ""


def test_a_history_that_disagrees_in_the_same_hours(steady):
    last = steady.history.between("2023-12-20")
    more = ems.Calls(last.first_day, 13 * last.counts, last.exposure)
    assert f"{more.counts.sum():,} calls in them, and the model {last.counts.sum():,}" in cautions(
        steady, history=more
    )
    moved = ems.Calls(last.first_day, np.roll(last.counts, 7), last.exposure)
    assert "the same calls 7 hours later" in cautions(steady, history=moved)
    assert "before the model's own" in cautions(steady, history=last.between(until="2024-01-05"))


def test_a_history_that_follows_on_but_is_not_alike(steady, tmp_path):
    assert re.search("1[34] times the calls", cautions(steady, history=following(steady, 14, factor=13)))
    steady.update(following(steady, 14, shift=-7)).save(tmp_path / "model.nc")
    assert "about 7 hours earlier" in cautions(ems.load(tmp_path / "model.nc"))


def test_a_start_that_the_fit_has_seen_points_to_backtest(steady):
    assert "use backtest" in cautions(steady, start="2024-01-10")
    assert cautions(steady, start="2024-01-20", history=following(steady, 7)) == ""


def test_a_surge_in_the_last_days_is_a_caution_and_an_old_one_is_not(steady):
    assert "Calls ran at 2.0 times the usual" in cautions(steady, history=following(steady, 3, factor=2))
    calm = following(steady, 20).between(steady.history.end + pd.Timedelta(days=3))
    assert "times the usual" not in cautions(steady.update(following(steady, 3, factor=2)), history=calm)


def weather(start, values):
    return pd.DataFrame({"timestamp": pd.date_range(start, periods=len(values)), "heat": values})


@pytest.mark.slow
def test_covariates_beyond_the_fitted_range():
    heat = np.linspace(0, 20, 28)[np.random.default_rng(0).permutation(28)]
    calls = synthetic.poisson_calls(MONTH, 20 * np.exp(0.02 * heat.repeat(24)))
    model = quiet_fit(calls, SMALL, covariates=weather(MONTH[0], heat))
    assert "covariate" not in cautions(model, covariates=weather("2023-01-30", [22, 3, 9999]))
    fahrenheit = cautions(model, covariates=weather("2023-01-30", [10, 59]))
    assert "'heat' is 59 on 2023-01-31 00:00, but the model was fitted to values from 0 to 20" in fahrenheit
    for code in (-999, 9999):
        with pytest.raises(ems.InputError, match=f"'heat' is {code} on 2023-01-30 00:00.*from 0 to 20"):
            model.forecast("2d", covariates=weather("2023-01-30", [code, 10]))
        with pytest.raises(ems.InputError, match="code for a missing one"):
            ems.fit(calls, SMALL, covariates=weather(MONTH[0], [code, *heat[1:]]))


def test_a_large_forecast_takes_fewer_paths_or_is_refused(steady, monkeypatch):
    monkeypatch.setattr(horizon, "MOST_VALUES", 48 * 150)
    forecast = steady.forecast("2d")
    assert forecast.counts.shape == (150, 48) and "150 paths, not 2,000" in forecast.notes[-1]
    with pytest.raises(ems.InputError, match="Shorten `horizon="):
        steady.forecast("4d")


def test_paths_of_ones_own_are_placed_on_the_clock():
    history = ems.example_calls(start="2024-03-01", days=9)
    forecast = ems.Forecast.from_paths(history, np.full((4000, 23), 5.0))
    assert forecast.timestamps.hour.tolist() == [0, 1, *range(3, 24)]
    assert [forecast.counts.mean(), forecast.counts.var()] == pytest.approx([5, 5], rel=0.03)
    np.testing.assert_array_equal(forecast.lead_in[7], history.counts[-1])
    for rates, counts, message in [
        (np.ones(5), None, "paths x hours"),
        ([[1, np.nan]], None, "nan in path 0, hour 1"),
        ([[1, 2]], [[1, -1]], "counts is -1"),
        ([[1, 2]], [[1, 0.5]], "whole numbers"),
    ]:
        with pytest.raises(ems.InputError, match=message):
            ems.Forecast.from_paths(history, rates, counts)
