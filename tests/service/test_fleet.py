"""The fleet that worked the history, where no roster of it is given."""

import math

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.api.example_export import true_roster
from bayes_ems.findings import Finding
from bayes_ems.staffing.standards import fleet_guess
from bayes_ems.workflow.basis import choose, worked_by

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
FLEET = 14


def quiet_export(column="Unit", shifts=1):
    """A synthetic service with 1.5 jobs an hour, each for any free unit. Each shift has names of its own."""
    random, free, units = np.random.default_rng(0), np.zeros(FLEET), []
    received = np.sort(random.uniform(0, 24 * 56, 36 * 56))
    travel, rest = random.gamma(4, [[0.03], [0.2]], (2, len(received)))
    for start, length in zip(received, travel + rest + 0.02, strict=True):
        unit = random.choice(np.flatnonzero(free <= start))
        free[unit] = start + length
        units.append(f"M{unit + FLEET * int(start % 24 * shifts // 24)}")
    stages = {"Received": 0, "Dispatched": 0.02, "On Scene": 0.02 + travel, "Available": 0.02 + travel + rest}
    first = pd.Timestamp("2023-01-01")
    times = {
        name: first + pd.to_timedelta(received + after, "h").round("s") for name, after in stages.items()
    }
    return pd.DataFrame(times | {column: units})


@pytest.fixture(scope="module")
def quiet():
    return ems.read_jobs(quiet_export())


@pytest.mark.parametrize(("column", "shifts"), [("Unit", 1), ("Unit", 2), ("Station Name", 1)])
def test_the_units_named_in_a_usual_day_stand_for_the_fleet(column, shifts):
    jobs = ems.read_jobs(quiet_export(column, shifts), unit=column if column == "Unit" else "none")
    free = jobs.service().free_units
    assert free.usual + jobs.to_frame()["busy"].mean() == pytest.approx(FLEET, rel=0.15 * shifts)
    assert fleet_guess.is_guessed(jobs.service())
    assert "named in a usual day suggest about" in jobs.describe()


def test_inferred_units_are_not_high_in_a_quiet_season():
    hours = ems.read_jobs(ems.example_export(start="2025-06-01", days=42), tz="America/Toronto").to_frame()
    gaps = hours.groupby(hours["timestamp"].dt.hour)["units"].mean().astype(float) - true_roster().iloc[0]
    assert abs(gaps.mean()) < 0.02 * true_roster().iloc[0].mean()
    assert gaps.max() < 3


def test_a_standing_roster_of_today_is_taken_for_the_history(quiet):
    basis = choose(None, worked_by(quiet, 28, shrinkage=0.5))
    assert basis.today == ems.read_jobs(quiet_export(), on_duty=FLEET).service()
    assert "worked throughout the history" in basis.account[-1]


def test_todays_roster_is_not_taken_if_it_is_dated_or_too_small_or_another_is_known(quiet):
    dated = pd.DataFrame({"timestamp": quiet.calls.timestamps[-48:], "units": FLEET})
    known = ems.read_jobs(quiet_export(), on_duty=FLEET)
    for jobs, current in ((quiet, dated), (quiet, 1), (quiet, None), (known, 20)):
        assert worked_by(jobs, current, 0) is jobs


def test_a_guess_is_priced_in_both_directions():
    service = ems.Service(60, responses=[{"travel": 7}], free_units={"usual": 8})
    needs = {4: 900, 16: math.nan}
    found = fleet_guess.price(service, 2.0, 1500.0, lambda rival: needs[rival.free_units.usual])
    assert found == (
        "These 1,500 unit-hours are for a history worked by about 10 on duty. With 6, the standards would "
        "take about 900. With 18, the standards would be out of reach."
    )
    grave, other = Finding("misread", "Grave.", "grave"), Finding("other", "Other.")
    assert fleet_guess.asked_first([other, found, grave]) == [grave, found, other]
