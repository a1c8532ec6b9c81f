"""What the default spec adds to the paper's, each against a known truth."""

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from tests import synthetic
from tests.synthetic import poisson_calls, quiet_fit

TIMES = synthetic.hours()
MU = synthetic.smooth_rate(TIMES)
END = TIMES[-1] + pd.Timedelta(hours=1)


def relative_forecast(model, **options):
    forecast = model.forecast("14d", paths=300, **options)
    return forecast.rates.mean() / synthetic.smooth_rate(forecast.timestamps).mean()


def later_calls(multipliers):
    times = synthetic.hours(len(multipliers), END)
    return poisson_calls(times, synthetic.smooth_rate(times) * np.repeat(multipliers, 24), seed=5)


def test_poisson_data_get_no_overdispersion_to_speak_of(steady):
    assert steady.summary().estimate["dispersion"] ** 2 * MU.mean() < 0.04
    assert relative_forecast(steady) == pytest.approx(1, abs=0.025)


@pytest.mark.slow
def test_overdispersion_and_growth_are_recovered():
    times, rng = synthetic.hours(4 * 365), np.random.default_rng(1)
    rate = synthetic.smooth_rate(times) * np.exp(0.1 * np.arange(len(times)) / 8766)
    calls = poisson_calls(times, rate * rng.gamma(25, 1 / 25, len(rate)))
    found = quiet_fit(calls, ems.ModelSpec(factors=3, special_dates=())).summary()
    assert found.estimate["dispersion"] == pytest.approx(0.2, abs=3 * found.se["dispersion"])
    assert 0.03 < found.q05["growth"] < 0.1 < found.q95["growth"]


def next_month(model, multipliers):
    """The 5%, 50% and 95% points of four weeks' calls over the usual, after days with these multipliers."""
    forecast = model.forecast("28d", history=later_calls(multipliers), paths=400)
    totals = forecast.counts.sum(axis=1) / synthetic.smooth_rate(forecast.timestamps).sum()
    return np.quantile(totals, [0.05, 0.5, 0.95])


@pytest.mark.parametrize("shift", [0.75, 1.25])
def test_a_weeks_shift_may_pass_or_last_and_after_four_it_is_taken_to_last(steady, shift):
    low, _, high = next_month(steady, [shift] * 7)
    assert low < min(shift, 1) + 0.06 and high > max(shift, 1) - 0.06
    assert next_month(steady, [shift] * 28)[1] == pytest.approx(shift, abs=0.04)


@pytest.mark.parametrize("episode", [[2.0] * 3, [0.0] * 2, [1.4] * 7, [1.6] * 35])
def test_an_episode_is_forgotten_three_days_after_it_ends(steady, episode):
    assert relative_forecast(steady, history=later_calls(episode + [1.0] * 3)) == pytest.approx(1, abs=0.04)


def test_quieter_weekends_are_followed_within_six_weeks(steady):
    weekend = pd.date_range(END, periods=49).day_of_week >= 5
    truth = np.where(weekend, 0.7, 1)
    forecast = steady.forecast("7d", history=later_calls(truth[:42]), paths=300)
    usual = synthetic.smooth_rate(forecast.timestamps).reshape(7, 24).sum(axis=1)
    np.testing.assert_allclose(forecast.to_frame("day")["mean"] / usual, truth[42:], rtol=0.06)


def test_a_storm_and_an_outage_in_the_history_leave_ordinary_weeks_alone(steady):
    counts = steady.history.counts.copy()
    counts[20:23] *= 3
    counts[200:202] = 0
    model = quiet_fit(synthetic.as_calls(TIMES, counts))
    ours, clean = (each.forecast("28d", paths=400).to_frame("day") for each in (model, steady))
    np.testing.assert_allclose(ours["mean"], clean["mean"], rtol=0.025)
    assert (ours.q95 - ours.q05).mean() == pytest.approx((clean.q95 - clean.q05).mean(), rel=0.1)
    assert "Left out of the fit" in model.describe() and "Left out" not in steady.describe()


def test_a_changed_daily_shape_is_mostly_followed(steady):
    def rate(times):
        evening = np.exp(-0.5 * ((times.hour.to_numpy() - 19) / 2) ** 2)
        return synthetic.smooth_rate(times) * (1 + 0.4 * evening * (times >= "2023-09-01"))

    model = quiet_fit(poisson_calls(TIMES, rate(TIMES)))
    evening = model.forecast("7d", paths=300).to_frame().query("timestamp.dt.hour == 19")
    now, before = (
        shape(pd.DatetimeIndex(evening.timestamp)).mean() for shape in (rate, synthetic.smooth_rate)
    )
    assert now > evening["mean"].mean() > (now + before) / 2
    assert model.summary().estimate["profile_gain"] > 2 * steady.summary().estimate["profile_gain"]


@pytest.mark.slow
def test_events_get_an_hourly_shape_that_reaches_the_night_before_and_covariates_their_effect():
    times = synthetic.hours(synthetic.DAYS + 14)
    fairs = pd.date_range("2023-01-18", "2024-01-30", freq="37D")
    to_fair = np.array([(times - day) / pd.Timedelta(hours=1) for day in fairs])
    bump = ((to_fair >= -3) & (to_fair < 3)).any(axis=0)
    heat = np.repeat(np.random.default_rng(2).normal(15, 5, len(times) // 24), 24)
    rate = synthetic.smooth_rate(times) * np.where(bump, 2, 1) * np.exp(0.02 * (heat - 15))
    weather = pd.DataFrame({"timestamp": times, "heat": heat})
    model = quiet_fit(
        poisson_calls(TIMES, rate[: len(TIMES)]),
        events=pd.DataFrame({"date": fairs, "name": "Fair"}),
        covariates=weather[: len(TIMES)],
    )
    with pytest.raises(ems.InputError, match=r"'heat' has no value for 335 hours.*`covariates="):
        model.forecast("14d", covariates=weather[-1:])
    forecast = model.forecast("14d", covariates=weather[len(TIMES) :], paths=300)
    error = np.log(forecast.rates.mean(axis=0) / rate[len(TIMES) :])
    assert bump[len(TIMES) :].sum() == 6
    assert np.abs(error[bump[len(TIMES) :]]).max() < 0.25
    assert error.std() < 0.05
    assert forecast.holidays[fairs[-1]] == "Fair"
    with pytest.warns(ems.EmsWarning, match="has not seen Regatta"):
        model.update(events=pd.DataFrame({"date": ["2024-01-20"], "name": ["Regatta"]}))
    with pytest.raises(ems.InputError, match="without the covariate 'rain'"):
        model.update(covariates=weather.rename(columns={"heat": "rain"}))


@pytest.mark.slow
def test_new_years_night_is_forecast_for_new_york(data):
    calls = ems.read_calls(
        data / "hourly/nyc.csv", tz="America/New_York", since="2012-12-15", until="2015-01-02"
    )
    model = quiet_fit(calls.between(until="2013-12-25")).update(calls)
    night = model.forecast("5h", start="2015-01-01 00:00", paths=200).to_frame()["mean"].sum()
    assert night == pytest.approx(calls.counts[-1, :5].sum(), rel=0.2)
    assert night > 1.8 * calls.counts[-30:-1, :5].sum(axis=1).mean()
