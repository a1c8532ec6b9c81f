"""Staffing that changes within the hour, against the event-driven simulators run by quarters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_ems as ems
from bayes_ems.schedules.schedule import from_quarters
from tests.simulation import priority_reference, reference

HOURS = 40
RANDOM = np.random.default_rng(0)
QUARTERS = RANDOM.integers(0, 12, (HOURS, 4)) * (RANDOM.random((HOURS, 1)) < 0.7) + 3
QUARTERS[::5, 1] = 0
ARRIVALS = np.sort(RANDOM.uniform(0, HOURS, 260))
LENGTHS = RANDOM.exponential(0.8, len(ARRIVALS))


def test_the_single_queue():
    starts, *work = reference.event_driven(ARRIVALS, LENGTHS, QUARTERS.ravel(), np.full(4 * HOURS, 0.25))
    (ours,) = reference.compiled([(ARRIVALS, LENGTHS)], QUARTERS[:, -1], quarters=QUARTERS)
    assert_allclose(ours[0], starts, atol=1e-4)
    assert_allclose(ours[1:], np.reshape(work, (2, HOURS, 4)).sum(axis=2), atol=1e-3)


def test_the_priority_queue():
    priorities, travel = np.arange(len(ARRIVALS)) % 3, np.full(len(ARRIVALS), 0.2)
    expected = priority_reference.event_driven(
        ARRIVALS,
        priorities,
        lambda job, free: LENGTHS[job] + 0.2 / free,
        QUARTERS.ravel(),
        reserve=1,
        step=0.25,
    )
    jobs = ARRIVALS, priorities, LENGTHS, travel
    (ours,) = priority_reference.compiled([jobs], QUARTERS[:, -1], reserve=1, quarters=QUARTERS)
    assert_allclose(ours, expected, atol=1e-4)


def test_half_an_hour_with_no_unit_delays_half_the_calls():
    calls = ems.Calls(pd.Timestamp("2024-01-01"), np.full((2, 24), 10), np.ones((2, 24)))
    schedule = from_quarters(calls.timestamps, np.ones(48), np.tile([0, 0, 16, 16], (48, 1)))
    total = ems.simulate(schedule, calls, ems.Service(0.01), replications=64).summary()["estimate"]
    assert total[["unit_hours", "share_at_once"]].tolist() == pytest.approx([48 * 8, 0.5], abs=0.01)
    assert total["mean_wait_minutes"] == pytest.approx(7.5, abs=0.2)
