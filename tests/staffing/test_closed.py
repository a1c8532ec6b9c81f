from dataclasses import replace

import numpy as np
import pytest

import bayes_ems as ems
from tests.staffing.cases import forecast_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
OPENS, CLOSES = 9, 17


@pytest.fixture(scope="module")
def office():
    forecast = forecast_of(12, hours=72, paths=400)
    is_open = (forecast.timestamps.hour >= OPENS) & (forecast.timestamps.hour < CLOSES)
    return replace(
        forecast,
        rates=forecast.rates * is_open,
        counts=forecast.counts * is_open,
        lead_in=0 * forecast.lead_in,
        closed=~is_open,
    )


@pytest.mark.parametrize("within", [0, 0.33, 20])
@pytest.mark.parametrize(
    "aim", [{}, {"penalty": 5}, {"budget": 200}, {"rule": "paper"}, {"rule": "paper-posterior"}], ids=str
)
def test_closed_hours_have_no_units_and_open_ones_their_minimum(office, aim, within):
    plan = ems.staff(office, ems.Service(minutes=20, within=within), min_units=3, **aim)
    assert not plan.units[office.closed].any()
    assert (plan.service_level[office.closed] == 1).all()
    assert 3 <= plan.units[~office.closed].min() <= plan.units.max() <= 15


@pytest.mark.parametrize("within", [0, 20, 60])
def test_the_open_hours_keep_their_promise_in_simulation(office, within):
    plan = ems.staff(office, ems.Service(minutes=20, within=within))
    hours = ems.simulate(plan, office, replications=400).to_frame(detail=True)
    by_clock = hours[~office.closed].groupby(hours["timestamp"].dt.hour)[["served_in_time", "calls"]].sum()
    assert (by_clock["served_in_time"] / by_clock["calls"]).min() > 0.87
    lingering = CLOSES + (within == 60)
    assert np.array_equal(np.unique(plan.timestamps.hour[plan.units > 0]), np.arange(OPENS, lingering))
    assert plan.curve()["unit_hours"].is_monotonic_increasing


def test_a_budget_need_not_cover_closed_hours(office):
    assert ems.staff(office, ems.Service(minutes=2), budget=24).units.sum() == 24
    with pytest.raises(ems.InputError, match="minimum cover alone takes 24"):
        ems.staff(office, budget=23)
