import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.simulation.reference import compiled, event_driven


def agree(lanes, units, hours=None, discard=False, atol=1e-4, **more):
    for lane, ours in zip(lanes, compiled(lanes, units, hours, discard, **more), strict=True):
        for found, expected in zip(ours, event_driven(*lane, units, hours, discard), strict=True):
            assert_allclose(found, expected, atol=atol, rtol=1e-5 * (len(found) == len(units)))


@pytest.mark.parametrize(
    ("units", "arrivals", "length", "discard", "starts"),
    [
        pytest.param([0, 1], [30], 60, False, [60], id="no units until 1:00"),
        pytest.param([1, 1, 1], [30, 36], 120, False, [30, 150], id="a new hour brings no fresh unit"),
        pytest.param([2, 1, 2], [10, 20, 90], 180, False, [10, 20, 190], id="overtime crews count as busy"),
        pytest.param([2, 1, 2], [10, 20, 90], 180, True, [10, 20, 120], id="a discarded job frees its unit"),
        pytest.param([2, 1, 1], [10, 20, 90], 180, True, [10, 20, 200], id="the job nearest its end goes"),
        pytest.param([1, 0, 1], [59.99], 10, False, [59.99], id="the last minute"),
        pytest.param([1, 1, 1, 1], [5, 200], 30, False, [5, 200], id="hours with no calls"),
        pytest.param([1], [0] * 500, 60, False, range(0, 30000, 60), id="overload"),
    ],
)
def test_cases_worked_by_hand(units, arrivals, length, discard, starts):
    lane = np.array(arrivals) / 60, np.full(len(arrivals), length / 60)
    assert_allclose(60 * compiled([lane], units, discard=discard)[0][0], starts, atol=1e-3)
    assert_allclose(60 * event_driven(*lane, units, discard=discard)[0], starts)


def test_overtime_is_the_work_beyond_the_units():
    ((_, busy, overtime),) = compiled([(np.array([0.25, 0.5]), np.array([1.0, 2.0]))], [2, 1, 0, 1])
    assert_allclose(busy, [1.25, 1, 0, 0])
    assert_allclose(overtime, [0, 0.25, 0.5, 0])


@given(
    hours=st.lists(st.tuples(st.integers(0, 4), st.sampled_from([1, 1, 2, 0.5])), min_size=1, max_size=8),
    calls=st.lists(st.tuples(st.integers(0, 63), st.integers(0, 12)), max_size=40),
    discard=st.booleans(),
)
def test_ties_on_a_quarter_hour_grid(hours, calls, discard):
    units, lengths = (list(column) for column in zip(*hours, (1, 1), strict=True))
    arrivals = np.sort([at / 4 % sum(lengths) for at, _ in calls])
    agree([(arrivals, np.array([length / 4 for _, length in calls]))], units, lengths, discard)


@pytest.mark.parametrize("discard", [False, True])
@pytest.mark.parametrize(("most", "hours"), [(40, 60), (200, 12), (1100, 4)])
def test_call_by_call_with_fleets_of_every_depth(most, hours, discard):
    random = np.random.default_rng(most)
    units = random.integers(most // 4, most, hours)
    units[[1, -1]] = 0, most
    lanes = []
    for load in (0.3, 0.6, 0.9):
        calls = int(load * most * hours)
        lanes.append((np.sort(random.uniform(0, hours, calls)), random.lognormal(-0.2, 0.7, calls)))
    agree(lanes, units, discard=discard, atol=1e-3, shape=(4096, 64))


def test_float32_is_as_exact_after_a_year():
    random = np.random.default_rng(1)
    hours, calls = 8760, 26_000
    lane = np.sort(random.uniform(0, hours, calls)), random.exponential(1, calls)
    # Absolute times in float32 would be out by 5e-4 hours in December.
    agree([lane], random.integers(2, 7, hours), atol=1e-5, shape=(calls + 8, hours + 2))
