"""Days that differ and times in whole minutes: what is learnt, and the chances that follow."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayes_ems as ems
from bayes_ems.api.simulation import responses_of
from bayes_ems.service.jobs import days
from bayes_ems.service.parts import Days
from bayes_ems.simulation.priorities.days import day_multiples
from tests.simulation.priority_reference import event_driven

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
START, RATE, UNITS = pd.Timestamp("2023-01-01"), 6, 11
TRUE = Days(travel=(0.07, 0.05), handling=(0.1, 0.08), job=(0.05, 0.03), together=0.6, spell_days=8)


def true_days(count, random, truth=TRUE):
    """Multiples of travel, handling and jobs, drawn from their whole covariance matrix."""
    lags = abs(np.subtract.outer(np.arange(count), np.arange(count)))
    across = np.linalg.cholesky(truth.together + (1 - truth.together) * np.eye(3))
    daily, lasting = across @ random.standard_normal((2, 3, count))
    lasting = lasting @ np.linalg.cholesky(np.exp(-lags / truth.spell_days)).T
    sizes = np.array(truth[:3])
    return np.exp(sizes[:, :1] * daily + sizes[:, 1:] * lasting)


def calls_of(count, a_day, truth=TRUE):
    random, day = np.random.default_rng(1), np.arange(count).repeat(a_day)
    travel, handling, job = true_days(count, random, truth)[:, day] * random.gamma(5, 1, (3, len(day)))
    return pd.DataFrame(
        {"hour": 24 * day, "priority": "1", "travel": travel, "handling": handling, "job": job}
    )


def dispatched(count, seed, truth=TRUE):
    """A synthetic export from an event-driven dispatcher."""
    random = np.random.default_rng(seed)
    received = np.sort(random.uniform(0, 24 * count, random.poisson(24 * count * RATE)))
    other = (random.random(len(received)) < 0.5).astype(int)
    means = np.array([[6], [2], [48]]) / 60 * true_days(count, random, truth)[:, (received // 24).astype(int)]
    usual, handling, rest = means * random.gamma(6, 1 / 6, means.shape)
    order = np.argsort(received + handling)
    received, other, usual, handling, rest = (one[order] for one in (received, other, usual, handling, rest))
    travel = lambda job, free: usual[job] * (free / 5) ** -0.15  # noqa: E731
    sent, free = event_driven(
        received + handling, other, lambda job, free: travel(job, free) + rest[job], [UNITS]
    )
    there = sent + travel(slice(None), free)
    stages = {"Received": received, "Dispatched": sent, "On Scene": there, "Available": there + rest}
    times = {name: START + pd.to_timedelta(hours, "h").round("s") for name, hours in stages.items()}
    return pd.DataFrame(times).assign(Priority=other + 1)


def minutes(rows):
    return (rows["On Scene"] - rows["Received"]).dt.total_seconds() / 60


def test_known_variation_is_recovered():
    learnt = days.learn(calls_of(700, 100))
    assert_allclose(learnt[:3], TRUE[:3], rtol=0.25)
    assert learnt.together == pytest.approx(TRUE.together, abs=0.12)
    assert 4 <= learnt.spell_days <= 16


def test_luck_and_weekdays_are_not_taken_for_days_that_differ():
    calls = calls_of(300, 100, Days((0, 0), (0, 0), (0, 0)))
    calls["travel"] *= np.where(calls["hour"] // 24 % 7 < 2, 0.8, 1)
    assert days.learn(calls).spreads.max() < 0.02


def test_a_short_history_gives_the_defaults():
    learnt = days.learn(calls_of(2, 100))
    assert_allclose(learnt[:3], Days()[:3], atol=0.002)
    assert learnt[3:] == (Days().together, Days().spell_days, 2)


def test_drawn_days_have_the_stated_covariances():
    drawn = day_multiples(TRUE, 9, np.arange(6000), seed=0)
    logs, (daily, lasting) = np.log(drawn), TRUE.travel
    assert_allclose(drawn.mean(axis=(1, 2)), 1, atol=0.003)
    assert_allclose(logs.std(axis=(1, 2)), TRUE.spreads, rtol=0.02)
    assert np.cov(logs[0, 0], logs[0, 8])[0, 1] == pytest.approx(lasting**2 / np.e, rel=0.3)
    shared = TRUE.together * (daily * TRUE.job[0] + lasting * TRUE.job[1])
    assert np.cov(logs[0].ravel(), logs[2].ravel())[0, 1] == pytest.approx(shared, rel=0.05)


def test_a_replication_meets_the_same_days_in_any_group_and_over_any_horizon():
    assert_array_equal(
        day_multiples(TRUE, 9, np.arange(16), 3)[:, :4, 8:], day_multiples(TRUE, 4, np.arange(8, 16), 3)
    )


@pytest.mark.slow
def test_chances_come_true_for_an_independent_dispatcher():
    """Each of twelve half-years gives levels, which are tried on the weeks of the other eleven."""
    exports = [dispatched(182, seed) for seed in range(12)]
    urgent = [rows[rows["Priority"] == 1] for rows in exports]
    weeks = [(minutes(rows) <= 10).groupby((rows["Received"] - START).dt.days // 7).mean() for rows in urgent]
    history = ems.Calls(START, np.full((1, 24), RATE), np.ones((1, 24)))
    forecast = ems.Forecast.from_paths(history, np.full((256, 168), float(RATE)))

    def met(service, run):
        result = ems.simulate(UNITS, forecast, service, standards="1: 75% in 10", replications=256, seed=run)
        (standard,) = (responses := responses_of(result)).settings.standards
        levels = np.quantile(responses.by_replication(standard).figure(standard), [0.2, 0.05])
        return (np.delete(weeks, run, axis=0)[..., None] >= levels).mean(axis=(0, 1))

    services = [ems.read_jobs(rows, on_duty=UNITS).service() for rows in exports]
    learnt = np.mean([met(service, run) for run, service in enumerate(services)], axis=0)
    alike = np.mean([met(replace(service, days=None), run) for run, service in enumerate(services)], axis=0)
    assert_allclose(learnt, [0.8, 0.95], atol=0.05)
    assert alike[1] < 0.85


@pytest.mark.parametrize("clock", ["received", "dispatched"])
def test_whole_minutes_are_judged_as_they_are_recorded(clock):
    exact = dispatched(60, 0, Days((0, 0), (0, 0), (0, 0)))
    rows = exact.assign(**{name: exact[name].dt.floor("min") for name in exact.columns[:4]})
    jobs = ems.read_jobs(rows, on_duty=UNITS)
    assert "whole minutes" in jobs.describe()
    standards = [f"90% in {limit}" for limit in ("6", "8", "8:59", "11")]
    table = ems.simulate(UNITS, jobs.calls, jobs.service(), standards=standards, clock=clock, replications=32)
    table = table.responses().query("priority == 'all'")
    recorded = minutes(rows.assign(Received=rows[clock.title()]))
    actual = [(recorded <= limit).mean() for limit in table["limit_minutes"]]
    assert_allclose(table["share_in_limit"], actual, atol=0.015)


def test_times_with_seconds_are_judged_exactly():
    assert not ems.read_jobs(dispatched(3, 0)).service().whole_minutes
