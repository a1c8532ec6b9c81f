"""Covariates that end before the forecast does, on synthetic weather with a known law."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import bayes_ems as ems
from bayes_ems.design.climate import Climate
from bayes_ems.evaluation.backtest import rolling_forecasts
from bayes_ems.report import component_charts, model_text
from tests import synthetic
from tests.synthetic import MONTH, SMALL, quiet_fit

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")]

PERSISTENCE, SPREAD, EFFECT = 0.7, 4.0, 0.03
TIMES = synthetic.hours(synthetic.DAYS + 30)
END = TIMES[24 * synthetic.DAYS]
DAY = pd.Timedelta(days=1)


def normal_heat(days):
    return 15 - 8 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365)


def synthetic_weather():
    days, rng = pd.date_range("2014-01-01", TIMES[-1]), np.random.default_rng(0)
    spells = SPREAD * lfilter([np.sqrt(1 - PERSISTENCE**2)], [1, -PERSISTENCE], rng.normal(size=len(days)))
    return pd.DataFrame(
        {"heat": normal_heat(days) + spells, "damp": 50 - spells + rng.normal(0, 3, len(days))}, days
    )


WEATHER = synthetic_weather()
PAST = WEATHER[: END - DAY]
CALLS = synthetic.poisson_calls(
    TIMES, synthetic.smooth_rate(TIMES) * np.exp(EFFECT * (WEATHER.heat[TIMES.normalize()].to_numpy() - 15))
)


@pytest.fixture(scope="module", params=[(), ("heat",)], ids=["linear", "in the loadings"])
def model(request):
    spec = SMALL.replace(loading_columns=request.param)
    return quiet_fit(CALLS.between(until=END), spec, covariates=PAST)


def day_totals(forecast):
    return forecast.counts.reshape(len(forecast.counts), -1, 24).sum(axis=2)


def test_draws_keep_the_season_the_persistence_and_the_relation_and_follow_on(model):
    hot = normal_heat(PAST.index[-1:]) + 10
    design = model.update(covariates=PAST[-1:].assign(heat=hot))._posterior.design
    days = Climate(design.covariates, design.bases).days_from(END, 2000, np.random.default_rng(0))
    drawn = (
        np.array(list(islice(days, 180)))[..., 12] * design.bases.covariate_scale
        + design.bases.covariate_centre
    )
    heat, damp = (drawn[..., design.covariates.columns.get_loc(name)] for name in ("heat", "damp"))
    spells = heat - normal_heat(pd.date_range(END, periods=180))[:, None]
    assert spells[0].mean() == pytest.approx(10 * PERSISTENCE, abs=0.7)
    assert np.abs(spells[14:].mean(axis=1)).max() < 1.5
    assert spells[14:].std() == pytest.approx(SPREAD, rel=0.1)
    assert np.corrcoef(spells[14:-1].ravel(), spells[15:].ravel())[0, 1] == pytest.approx(
        PERSISTENCE, abs=0.06
    )
    assert np.corrcoef(spells[14:].ravel(), damp[14:].ravel())[0, 1] == pytest.approx(-0.8, abs=0.06)


def test_ranges_widen_by_the_weathers_own_spread_from_the_day_that_is_named(model):
    known, partly = (
        model.forecast("20d", covariates=WEATHER[END : END + days * DAY], paths=600) for days in (20, 1)
    )
    assert not any("draws" in note for note in known.notes)
    assert any("draws" in note and "from 2024-01-19." in note for note in partly.notes)
    np.testing.assert_allclose(partly.rates[:, 0], known.rates[:, 0], rtol=1e-5)
    narrow, wide = (np.log(day_totals(each)).var(axis=0) for each in (known, partly))
    np.testing.assert_allclose(wide[:2], narrow[:2], rtol=0.1)
    assert np.sqrt(np.mean(wide[8:] - narrow[8:])) == pytest.approx(EFFECT * SPREAD, rel=0.2)


def test_a_backtest_knows_no_more_days_than_it_is_allowed(model):
    def rows(weather, days):
        posterior = model.update(covariates=weather)._posterior
        found = rolling_forecasts(posterior, CALLS, pd.DatetimeIndex([END]), 120, "day", 200, 0, None, days)
        return found.query("model == 'bayes-ems'")[["q05", "q50", "q95"]]

    hotter = WEATHER.assign(heat=WEATHER.heat + 8 * (WEATHER.index >= END + 2 * DAY))
    pd.testing.assert_frame_equal(rows(hotter, 2), rows(WEATHER, 2))
    assert rows(hotter, 3).q50.iloc[2] > 1.2 * rows(WEATHER, 3).q50.iloc[2]
    direct = model.forecast("5d", covariates=WEATHER[END : END + DAY], paths=200).to_frame("day")
    np.testing.assert_array_equal(rows(hotter, 2), direct[["q05", "q50", "q95"]])


def test_components_give_each_covariates_effect(model):
    changes = component_charts.covariate_changes(model.components())
    heat = changes.loc["heat"]
    assert np.log1p(heat.change) / (heat.high - heat.low) == pytest.approx(EFFECT, rel=0.12)
    assert abs(changes.change["damp"]) < 0.08
    assert f"{heat.change:.0%} more when heat is {heat.high:.4g}" in model_text.covariate_effects(changes)
    assert len(model.plot().axes) == 5


def test_a_hole_is_refused_and_so_are_newer_calls_without_their_covariates(model):
    for options in ({"covariates": WEATHER[END + DAY :]}, {"history": CALLS.between(until=END + DAY)}):
        with pytest.raises(ems.InputError, match=r"no value for 24 hours.*no hole"):
            model.forecast("7d", **options)


def test_a_short_history_has_no_season_unless_the_covariates_go_further_back(cli, tmp_path):
    calls, month = CALLS.between(until=MONTH[-1]), WEATHER[MONTH[0] : MONTH[-1]]
    short = quiet_fit(calls, SMALL, covariates=month)
    with pytest.raises(ems.InputError, match=r"no value for 47 hours.*same season of an earlier year"):
        short.forecast("2d")
    assert short.forecast("2d", covariates=WEATHER[: MONTH[-1]], paths=10).counts.any()

    calls.to_frame().to_csv(tmp_path / "calls.csv", index=False)
    month.to_csv(tmp_path / "weather.csv", index_label="date")
    words = ["backtest", tmp_path / "calls.csv", "--test-from", "2023-01-26", "--covariate-days", 1]
    assert "Give --covariates too" in cli(*words).stderr
    assert "earlier year" in cli(*words, "--covariates", tmp_path / "weather.csv").stderr


def test_zones_share_the_weather_of_their_path():
    whole = CALLS.between(until=MONTH[-1] + DAY / 24)
    north = np.random.default_rng(0).binomial(whole.counts, 0.5)
    zones = {"N": synthetic.as_calls(MONTH, north), "S": synthetic.as_calls(MONTH, whole.counts - north)}
    calls = synthetic.as_calls(MONTH, whole.counts, zones=zones)
    forecast = quiet_fit(calls, SMALL, covariates=WEATHER[: MONTH[-1]]).forecast("7d", paths=300)
    north, south = (day_totals(zone)[:, -1] for zone in forecast.zones.values())
    assert np.corrcoef(north, south)[0, 1] > 0.5
    assert (north / (north + south)).std() < 0.035  # Chance alone gives 0.025, and separate weather 0.05.
