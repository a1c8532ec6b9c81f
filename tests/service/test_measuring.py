"""A measured service against the known values of the synthetic export."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_ems as ems
from bayes_ems.api import example_export as truth
from bayes_ems.service.jobs.smoothing import multiples
from bayes_ems.service.service import weekly_lengths

HOURS = np.arange(24)


@functools.cache
def export():
    return ems.example_export(start="2024-12-01", days=240)


@pytest.fixture(scope="module")
def jobs():
    return ems.read_jobs(export(), tz="America/Toronto")


def true_minutes():
    """The mean job, by priority and hour, and the jobs of each priority for one call."""
    jobs = 1 + np.array(truth.SECOND_UNIT)
    # Travel depends on the units free, and so on the hour.
    driven = (export()["On Scene"] - export()["Dispatched"]).dt.total_seconds() / 60
    slower = driven / np.take(truth.TRAVEL_MINUTES, export()["Priority"] - 1)
    travel = np.outer(truth.TRAVEL_MINUTES, slower.groupby(export()["Received"].dt.hour).mean())
    transported = np.array(truth.TRANSPORTED) / jobs
    slowness = 1 + truth.HOSPITAL_SWING * np.cos(2 * np.pi * (HOURS - truth.SLOWEST_HOUR) / 24)
    to_hospital = np.outer(transported, truth.DRIVE_MINUTES + truth.HOSPITAL_MINUTES * slowness)
    arrived = travel + truth.SCENE_MINUTES + to_hospital
    return truth.CANCELLED * travel / 2 + (1 - truth.CANCELLED) * arrived, jobs * truth.SHARES


def test_the_known_values_are_recovered(jobs):
    service, calls = jobs.service(), jobs.calls.counts.sum(axis=0)
    minutes, mix = true_minutes()
    by_hour = mix @ minutes / mix.sum()
    assert abs(service.minutes / np.average(by_hour, weights=calls) - 1) < 3 * service.error < 0.012
    assert_allclose(service.minutes * np.array(service.by_hour), by_hour, rtol=0.03)
    assert service.by_weekday is None
    assert_allclose(service.units_sent, [0, 0.925, 0.075], atol=0.005)
    assert_allclose([priority.share for priority in service.priorities], truth.SHARES, atol=0.01)
    lengths = minutes @ calls / (truth.SHARES @ minutes @ calls)
    assert_allclose([priority.length for priority in service.priorities], lengths, atol=0.02)
    transported = (1 - truth.CANCELLED) * np.dot(truth.SHARES, truth.TRANSPORTED) / mix.sum()
    assert service.transported == pytest.approx(transported, abs=0.01)
    slowness = np.average(np.cos(2 * np.pi * (HOURS - truth.SLOWEST_HOUR) / 24), weights=calls)
    assert service.hospital_minutes == pytest.approx(28 * (1 + truth.HOSPITAL_SWING * slowness), rel=0.015)


def test_units_on_duty_are_inferred(jobs):
    hours = jobs.to_frame()
    true = sum(crews * ((HOURS - start) % 24 < truth.SHIFT_HOURS) for start, crews in truth.CREWS.items())
    inferred = hours.groupby(hours["timestamp"].dt.hour)["units"].mean().astype(float)
    assert inferred.mean() == pytest.approx(true.mean(), rel=0.05)
    assert np.median(abs(inferred - true)) < 1


def test_the_example_has_a_season_and_a_new_years_night(jobs):
    assert jobs.calls.counts[31, :4].sum() > 1.7 * jobs.calls.counts[[17, 24, 38, 45], :4].sum() / 4
    assert jobs.calls.counts[35:63].sum() > jobs.calls.counts[92:120].sum()


def table_of(minutes, received):
    cleared = received + pd.to_timedelta(np.round(60 * minutes), unit="s")
    return pd.DataFrame({"received": received, "dispatched": received, "cleared": cleared})


def call_times(rng, count, days):
    seconds = np.sort(rng.integers(0, days * 86_400, count))
    return pd.Timestamp("2025-01-05") + pd.to_timedelta(seconds, unit="s")


def test_long_transfers_in_the_morning_leave_its_ordinary_jobs_alone():
    rng = np.random.default_rng(0)
    received = call_times(rng, 20_000, 200)
    transfer = (received.hour // 3 == 2) & (rng.random(len(received)) < 0.25)
    minutes = rng.gamma(9, np.where(transfer, 300, 45) / 9) * np.where(received.day_of_week == 6, 0.7, 1)
    service = ems.read_jobs(table_of(minutes, received)).service()
    monday = 60 * weekly_lengths(service)[24:48]
    assert_allclose(np.median(monday[[1, 7, 16]], axis=1), [43.3, 49.8, 43.3], rtol=0.1)
    assert_allclose((monday[[1, 7, 16]] > 150).mean(axis=1), [0, 0.24, 0], atol=0.03)
    days = dict(service.by_weekday)
    assert days["Sun"] / days["Mon"] == pytest.approx(0.7, abs=0.04)


@pytest.mark.filterwarnings("ignore:Job lengths rest on only")
def test_a_small_service_gets_no_noise_and_an_honest_error():
    rng, scores, swings = np.random.default_rng(1), [], []
    for _ in range(25):
        service = ems.read_jobs(table_of(rng.gamma(2, 30, 150), call_times(rng, 150, 21))).service()
        scores.append((service.minutes / 60 - 1) / service.error)
        swings.append(np.std(service.by_hour or 1))
    assert np.std(scores) == pytest.approx(1, abs=0.35)
    assert np.mean(swings) < 0.03  # The hours' own means would scatter by 0.28.


def test_a_sharp_step_survives_smoothing_given_enough_jobs():
    rng = np.random.default_rng(2)
    hour, true = rng.integers(0, 24, 50_000), np.where(HOURS < 12, 0.6, 1.4)
    assert_allclose(multiples(rng.gamma(4, true[hour]), hour, 24, circular=True), true, rtol=0.04)
