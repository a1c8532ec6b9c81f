"""The model of daily totals, on a synthetic service with known effects."""

import numpy as np
import pandas as pd
import pytest
from numpyro.infer import log_likelihood

import bayes_ems as ems
from bayes_ems.workflow.checks import forecast_check
from tests.synthetic import quiet_fit

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")]

DAYS, FITTED = pd.date_range("2022-01-03", periods=760), 732
HEAT = np.random.default_rng(1).normal(15, 5, len(DAYS))
FAIRS = DAYS[10::37]
RATE = (
    400 * np.where(DAYS.day_of_week >= 5, 1.2, 1) * np.where(DAYS.isin(FAIRS), 1.3, 1) * 1.01 ** (HEAT - 15)
)
SPEC = ems.ModelSpec(special_dates=())
TABLES = {
    "events": pd.DataFrame({"date": FAIRS, "name": "Fair"}),
    "covariates": pd.DataFrame({"date": DAYS, "heat": HEAT}),
}


@pytest.fixture(scope="module")
def calls():
    rng = np.random.default_rng(0)
    parts = {"East": 0.75, "West": 0.25}
    table = pd.concat(
        pd.DataFrame({"date": DAYS, "area": name, "calls": rng.poisson(share * RATE)})
        for name, share in parts.items()
    )
    return ems.read_calls(table, daily=True, zone="area", tz="Europe/London")


@pytest.fixture(scope="module")
def model(calls):
    return quiet_fit(calls.between(until=DAYS[FITTED]), SPEC, **TABLES)


def test_weekdays_events_weather_and_zones_are_recovered(model):
    forecast = model.forecast("28d", paths=400)
    table = forecast.to_frame(total=True)
    assert forecast.daily and (table["timestamp"] == DAYS[FITTED:]).all() and (table["hours"] == 24).all()
    np.testing.assert_allclose(table["mean"], RATE[FITTED:], rtol=0.04)
    assert forecast.zones["West"].counts.sum() / forecast.counts.sum() == pytest.approx(0.25, abs=0.012)
    assert (table["q95"] - table["q05"]).mean() / (3.29 * np.sqrt(RATE.mean())) == pytest.approx(
        1.15, abs=0.15
    )
    assert model.zones["West"].fitted()["lambda"].mean() == pytest.approx(RATE.mean() / 4, rel=0.02)


def test_parts_of_a_day_are_refused(model, steady):
    for options in ({"horizon": "36h"}, {"start": DAYS[FITTED] + pd.Timedelta(hours=6)}):
        with pytest.raises(ems.InputError, match="daily totals"):
            model.forecast(**options)
    with pytest.raises(ems.InputError, match="forecasts by the hour"):
        steady.update(model.history)


def test_a_saved_model_takes_newer_totals_at_the_terminal(model, calls, cli, tmp_path):
    model.save(tmp_path / "model.nc")
    calls.between(DAYS[FITTED], DAYS[FITTED + 14]).to_frame().to_csv(tmp_path / "new.csv", index=False)
    newer = "--history", tmp_path / "new.csv", "--zone", "zone"
    done = cli("forecast", tmp_path / "model.nc", *newer, "--total", "--out", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", parse_dates=["timestamp"])
    assert done.exit_code == 0 and table["timestamp"][0] == DAYS[FITTED + 14] and len(table) == 28
    assert "draws its covariates" in done.stderr


def test_a_backtest_is_by_day(calls):
    result = ems.backtest(
        calls, SPEC, test_from=DAYS[FITTED], horizon="7d", method="map", paths=200, **TABLES
    )
    rows = result.to_frame(scores=True).query("model == 'bayes-ems'")
    assert result.by == "day" and len(rows) == 2 * 22 * 7 and rows["lead"].max() == 6 * 24
    losses = result.summary()["pinball"].unstack()
    assert (losses["bayes-ems"] < losses["simple"]).all()


def test_the_charts_the_check_and_numpyro_take_days(model):
    assert model.plot().axes[0].get_ylabel() == model.forecast(paths=100).plot().axes[0].get_ylabel()
    accuracy, _ = forecast_check.recent_weeks(model, 28 * 24, *TABLES.values(), 0)
    assert accuracy.grade == "good" and "in a day" in accuracy.evidence
    ours = model.to_arviz(log_likelihood=True, prior_predictive=True).log_likelihood["calls"][0]
    np.testing.assert_allclose(log_likelihood(*model.to_numpyro())["calls"], ours, atol=0.02)
