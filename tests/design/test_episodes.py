"""What happened once is not a season. The series are synthetic."""

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.design.episodes import episodes
from tests.synthetic import daily_calls, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")

SPEC = ems.ModelSpec(special_dates=())
DAY = np.arange(800)
ONCE = (DAY >= 200) & (DAY < 235)


def found(multiplier, covariates=()):
    calls = np.random.default_rng(0).poisson(200 * multiplier)
    values = np.reshape(covariates, (-1, len(DAY))).T
    return episodes(calls, np.full(len(DAY), calls.mean()), values, np.zeros(len(DAY), bool))


@pytest.mark.parametrize("size", [0.6, 1.3, 1.6])
def test_an_episode_is_found_to_within_three_days(size):
    assert np.count_nonzero(found(np.where(ONCE, size, 1)) != ONCE) <= 3


def test_a_season_a_step_and_what_a_covariate_explains_are_no_episodes():
    assert not found(np.where(ONCE | np.roll(ONCE, 365), 1.6, 1)).any()
    assert not found(1 + np.exp(-0.5 * ((DAY - 200) / 30) ** 2)).any()
    assert not found(np.where(DAY > 200, 1.6, 1)).any()
    assert not found(np.where(ONCE, 1.6, 1), 1.0 * ONCE).any()


@pytest.mark.slow
def test_last_years_surge_is_a_caution_and_not_a_forecast():
    model = quiet_fit(daily_calls(200 * np.where(ONCE, 1.6, 1)[:565]), SPEC)
    forecast = model.forecast(paths=200)
    assert forecast.counts.mean() == pytest.approx(200, rel=0.03)
    (caution,) = (note for note in forecast.notes if note.kind == "seen_once")
    assert abs((caution.figures["start"] - model.history.days[200]).days) <= 1


@pytest.mark.slow
def test_a_station_ten_days_old_gets_a_forecast():
    old, new = (
        daily_calls(rate, seed) for seed, rate in enumerate((np.r_[[200] * 130, [150] * 10], [50] * 140))
    )
    table = pd.concat([old.to_frame().assign(zone="Old"), new.to_frame().assign(zone="New")[130:]])
    forecast = quiet_fit(ems.read_calls(table, zone="zone", daily=True), SPEC).forecast("7d", paths=400)
    low, high = np.quantile(forecast.zones["New"].counts.sum(axis=1), [0.05, 0.95])
    assert 270 < low < 350 < high < 450 and any(note.kind == "new_zones" for note in forecast.notes)
    assert forecast.zones["Old"].counts.mean() == pytest.approx(150, rel=0.07)


@pytest.mark.slow
def test_of_holidays_seen_once_only_a_real_one_keeps_its_shape():
    """The demo's calls have a New Year's night of up to 2.6 times the usual, and no other holiday."""
    from bayes_ems.api.example_export import example_export

    model = quiet_fit(ems.read_calls(example_export(), tz="America/Toronto"), ems.ModelSpec(holidays="CA-ON"))
    peaks = model.components()["events"].query("0 <= hour < 18").groupby("name")["mean"].max()
    assert peaks["New Year's Day"] > 1.8 and peaks["Christmas Day"] < 1.1
