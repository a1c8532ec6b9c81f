"""Plans and simulations for jobs that vary through the week, against calls made and queued one by one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_ems as ems
from tests.simulation.reference import event_driven
from tests.staffing.cases import forecast_of

BY_HOUR = np.array([0.5] * 7 + [1.8] * 4 + [1.0] * 9 + [0.7] * 4)
CV_BY_HOUR = np.where(np.arange(24) < 12, 1.0, 0.5)
SATURDAY, SENT, ERROR = 0.7, [0.05, 0.6, 0.25, 0.1], 0.08
SERVICE = ems.Service(
    50,
    0.8,
    by_hour=BY_HOUR,
    cv_by_hour=CV_BY_HOUR,
    by_weekday={"Saturday": SATURDAY},
    units_sent=SENT,
    error=ERROR,
)
FRIDAY = "2024-01-05"


def by_reference(plan, forecast, within=0):
    """Each hour's share of calls served in time, and mean units busy, over the forecast's paths."""
    rng, units = np.random.default_rng(1), [10**6] * 24 + plan.units.tolist()
    served, calls, busy = np.zeros((3, len(units)))
    for counts in np.hstack([forecast.lead_in, forecast.counts]):
        counts[:12] = 0
        hour = np.repeat(np.arange(len(counts)), counts)
        arrivals, sent = np.sort(hour + rng.random(len(hour))), rng.choice(4, len(hour), p=SENT)
        call = np.repeat(np.arange(len(hour)), np.maximum(sent, 1))
        at = hour[call]
        mean = 50 / 60 * BY_HOUR[at % 24] * np.where(at // 24 == 2, SATURDAY, 1) * rng.lognormal(0, ERROR)
        sigma = np.sqrt(np.log1p((0.8 * CV_BY_HOUR[at % 24]) ** 2))
        lengths = mean * rng.lognormal(-(sigma**2) / 2, sigma) * (sent[call] > 0)
        starts, on_duty, overtime = event_driven(arrivals[call].tolist(), lengths.tolist(), units)
        waits = starts[np.searchsorted(call, np.arange(len(hour)))] - arrivals
        served += np.bincount(hour, waits <= within / 60, len(units))
        calls += counts
        busy += on_duty + overtime
    return served[24:] / calls[24:], busy[24:] / len(forecast.counts)


@pytest.fixture(scope="module")
def forecast():
    return forecast_of(8, start=FRIDAY, paths=600)


@pytest.fixture(scope="module")
def planned(forecast):
    plan = ems.staff(forecast, SERVICE)
    return plan, *by_reference(plan, forecast)


def test_every_hour_keeps_its_promise(planned):
    plan, level, _ = planned
    assert level.min() > 0.9 - 0.025  # An hour's share has a standard error near 0.008.
    assert_allclose(level, plan.service_level, atol=0.035)
    assert level.mean() == pytest.approx(plan.service_level.mean(), abs=0.01)


def test_one_mean_for_the_whole_day_would_not(forecast):
    plan = ems.staff(forecast, ems.Service(50, 0.8, units_sent=SENT))
    assert by_reference(plan, forecast_of(8, start=FRIDAY, paths=50))[0].min() < 0.6


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "within", "target"), [(1.5, 0, 0.9), (8, 10, 0.8), (40, 0, 0.8)])
def test_the_promise_holds_at_other_sizes_and_with_a_wait(rate, within, target):
    forecast = forecast_of(rate, start=FRIDAY, paths=2000 if rate < 10 else 500)
    plan = ems.staff(forecast, ems.Service(**vars(SERVICE) | {"within": within}), target=target)
    level, _ = by_reference(plan, forecast, within)
    assert level.min() > target - 0.035
    assert level.mean() == pytest.approx(plan.service_level.mean(), abs=0.015)


def test_the_compiled_queue_agrees(planned, forecast):
    plan, level, busy = planned
    simulated = ems.simulate(plan, forecast, replications=600).to_frame(detail=True)
    assert_allclose(simulated["calls"], forecast.counts.mean(axis=0))
    assert_allclose(simulated["service_level"], level, atol=0.035)
    assert simulated["service_level"].mean() == pytest.approx(level.mean(), abs=0.006)
    assert (abs(simulated["busy"] - busy) < 4 * 2**0.5 * simulated["busy_se"]).all()


def test_an_uncertain_mean_takes_more_units_and_widens_the_simulation():
    forecast = forecast_of(9, swing=0, doubt=0, paths=600)
    sure, unsure = (ems.Service(50, 0.5, error=error, units_sent=[0, 1]) for error in (0, 0.25))
    plan = ems.staff(forecast, unsure)
    assert plan.units.mean() > ems.staff(forecast, sure).units.mean() + 0.5
    ample = pd.DataFrame({"timestamp": plan.timestamps, "units": 30})
    first, second = (
        ems.simulate(ample, forecast, service, replications=600).by_replication()["utilisation"]
        for service in (sure, unsure)
    )
    assert (second / first).std() == pytest.approx(0.25, abs=0.02)
    assert second.mean() == pytest.approx(first.mean(), rel=0.01)


def test_a_saved_service_gives_the_same_plan(planned, forecast, tmp_path):
    SERVICE.save(tmp_path / "service.toml")
    again = ems.staff(forecast, ems.Service.read(tmp_path / "service.toml"))
    pd.testing.assert_frame_equal(again.to_frame(), planned[0].to_frame(), check_exact=True)


def test_the_papers_rule_counts_every_unit_sent(forecast):
    two, longer = ems.Service(30, units_sent=[0, 0, 1]), ems.Service(60)
    assert_allclose(*(ems.staff(forecast, service, rule="paper").units for service in (two, longer)))
