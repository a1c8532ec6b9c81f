"""Standards as they are written, and learning the response model from synthetic and real exports."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayes_ems as ems
from bayes_ems.service.response import ResponseModel, fitted_to
from bayes_ems.service.standards import ResponseSettings, Standard, read_floors, read_standards
from tests.simulation.priority_reference import event_driven

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
START, EFFECT = pd.Timestamp("2023-03-01"), -0.3


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("3: 90% in 10", ("3", 10, 0.9)),
        ("2: mean 18", ("2", 18, None)),
        ("90% in 12", (None, 12, 0.9)),
        (" Cat 1 : 87.5 % within 7:30 minutes", ("Cat 1", 7.5, 0.875)),
        ("MEAN 8.5 min", (None, 8.5, None)),
        ("A: red: 75% in 8", ("A: red", 8, 0.75)),
    ],
)
def test_standards_as_people_write_them(text, meaning):
    (standard,) = read_standards(text)
    assert standard == meaning
    assert read_standards([str(standard), standard]) == (standard,)


@pytest.mark.parametrize(
    "given",
    ["0.9 in 10", "100% in 10", "0.9% in 10", "90% in 0", "90% in 8 miles", "90%", "", 0.9],
)
def test_other_standards_are_refused_with_an_example(given):
    with pytest.raises(ems.InputError, match=r"`standards=` is .*(such as|as in)"):
        read_standards([given])


def test_a_floor_may_be_a_share_alone():
    standards = read_standards(["1: 90% in 8", "2: mean 18"])
    assert read_floors(["80%", "2: mean 25"], standards) == (Standard("1", 8, 0.8), Standard("2", 25, None))


def test_a_standard_must_be_for_a_priority_of_the_service():
    service = ems.Service(priorities=[("Red", 0.4), ("Amber", 0.6)], responses=[{"travel": 7}])
    spelt = fitted_to(service, ResponseSettings(standards=["red: 90% in 8", "All: mean 9"])).standards
    assert [standard.priority for standard in spelt] == ["Red", None]
    with pytest.raises(ems.InputError, match="The priorities are Red, Amber"):
        fitted_to(service, ResponseSettings(standards="1: 90% in 8"))
    with pytest.raises(ems.InputError, match="`on_scene="):
        fitted_to(ems.Service(), ResponseSettings(standards="90% in 8"))
    with pytest.raises(ems.InputError, match="no priorities"):
        fitted_to(ems.Service(responses=[{"travel": 7}]), ResponseSettings(reserve=1))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"responses": [{"priority": "9", "travel": 7}]}, "which `priorities` lacks"),
        ({"responses": [{"priority": "1", "travel": 7}]}, "no times for priority 2"),
        ({"responses": [{"travel": 7}, {"travel": 8}]}, "two entries"),
        ({"responses": [{"travel": -7}]}, "The travel in responses is -7"),
        ({"responses": [{"travel": [5, 6]}]}, "16 rising lengths"),
        ({"responses": [{"drive": 7}]}, "An entry of responses"),
        ({"responses": [{"travel": 7}], "free_units": {"usual": 5, "effect": 0.2}}, "from -1 to 0"),
        ({"responses": [{"travel": 7}], "free_units": {"effect": -0.2}}, "the `usual` number"),
        ({"free_units": {"usual": 5}}, "need the travel times"),
    ],
)
def test_a_faulty_response_model_is_refused(values, cause):
    with pytest.raises(ems.InputError, match=cause):
        ems.Service(priorities=[("1", 0.5), ("2", 0.5)], **values)


def export(days, seed=0):
    """A synthetic, strained service. Afternoon travel is slower, and its fleet changes from day to day."""
    random = np.random.default_rng(seed)
    units = random.integers(9, 16, days).repeat(24)
    arrivals = np.sort(random.uniform(0, 24 * days, 8 * 24 * days))
    other = (random.random(len(arrivals)) < 0.6).astype(int)
    handling = np.where(other, 3, 1.5) * random.lognormal(-0.045, 0.3, len(arrivals)) / 60
    usual = np.where(other, 10, 6) * np.where(arrivals % 24 < 12, 0.9, 1.1) / 60
    usual *= random.lognormal(-0.08, 0.4, len(arrivals))
    rest, ready = random.gamma(4, 11, len(arrivals)) / 60, arrivals + handling
    order = np.argsort(ready)
    arrivals, other, usual, rest, ready = (values[order] for values in (arrivals, other, usual, rest, ready))
    travel = lambda job, free: usual[job] * (free / 4) ** EFFECT  # noqa: E731
    sent, free = event_driven(ready, other, lambda job, free: travel(job, free) + rest[job], units)
    there = sent + travel(slice(None), free)
    stages = {"Received": arrivals, "Dispatched": sent, "On Scene": there, "Available": there + rest}
    rows = pd.DataFrame(
        {name: START + pd.to_timedelta(hours, "h").round("s") for name, hours in stages.items()}
    )
    roster = pd.DataFrame({"timestamp": pd.date_range(START, periods=len(units), freq="h"), "units": units})
    return rows.assign(Priority=other + 1), roster, 60 * (there - arrivals)


@pytest.fixture(scope="module")
def month():
    rows, roster, minutes = export(40)
    return ems.read_jobs(rows, on_duty=roster), rows, minutes


def test_known_parameters_are_recovered(month):
    jobs = month[0]
    model = ResponseModel.of(jobs.service())
    assert abs(model.free.effect - EFFECT) < 3 * model.free.error < 0.04
    assert_allclose(model.handling.mean(axis=1), [1.5, 3], rtol=0.04)
    assert_allclose(model.travel.mean(axis=1) * model.travel_multiple(np.array(4.0)), [6, 10], rtol=0.03)
    assert_allclose([model.by_hour[2:10].mean(), model.by_hour[14:22].mean()], [0.9, 1.1], atol=0.025)
    assert model.free.seen[0] == 1
    assert "halving the free units lengthens travel by 2" in jobs.describe()


def test_a_replay_gives_the_shares_of_the_export(month):
    jobs, rows, minutes = month
    result = ems.simulate(
        jobs.to_frame(), jobs.calls, jobs.service(), standards=["1: 90% in 10", "2: 90% in 20"]
    )
    actual = [
        (minutes[rows["Priority"] == priority] <= limit).mean() for priority, limit in ((1, 10), (2, 20))
    ]
    assert_allclose(result.responses()["share_in_limit"], actual, atol=0.025)


@pytest.mark.slow
def test_the_stated_errors_are_those_of_repeated_exports():
    quantiles, errors, effects = [], [], []
    for seed in range(12):
        rows, roster, _ = export(5, seed)
        model = ResponseModel.of(ems.read_jobs(rows, on_duty=roster).service())
        quantiles.append(np.quantile(model.travel[1], 0.85) * model.travel_multiple(np.array(4.0)))
        errors.append(model.errors[1])
        effects.append(model.free[1:3])
    assert 0.5 < stats.variation(quantiles) / np.mean(errors) < 1.6
    assert 0.5 < np.std(effects, axis=0)[0] / np.mean(effects, axis=0)[1] < 1.6


def test_without_the_units_on_duty_the_effect_is_a_stated_default(month):
    jobs = ems.read_jobs(month[1])
    free = jobs.service().free_units
    assert (free.effect, free.seen) == (-0.15, None)
    assert "a default, since the units on duty are unknown" in jobs.describe()
    assert_allclose(ResponseModel.of(jobs.service()).handling.mean(axis=1), [1.5, 3], rtol=0.1)


def test_without_arrivals_there_is_no_response_model(month):
    assert ems.read_jobs(month[1].drop(columns="On Scene")).service().responses is None


def test_new_yorks_held_calls_are_not_taken_for_handling(data):
    """Severity 6 waits 7.1 minutes for dispatch on average, and half of it less than a minute."""
    jobs = ems.read_jobs(data / "jobs" / "nyc_2013.csv.gz", tz="America/New_York", day_first=False)
    model = ResponseModel.of(jobs.service())
    assert model.handling[model.names.index("6")].mean() < 7.1 / 2


def test_san_francisco_in_april_2020_from_its_first_days(data):
    path, where = data / "jobs" / "san_francisco_2020.csv.gz", {"Unit Type": ["MEDIC", "PRIVATE"]}
    options = {"tz": "America/Los_Angeles", "day_first": False, "where": where}
    jobs, service = (
        ems.read_jobs(path, **options),
        ems.read_jobs(path, until="2020-04-07", **options).service(),
    )
    result = ems.simulate(jobs.to_frame(), jobs.calls, service, standards=["3: 90% in 10", "2: 90% in 20"])
    assert_allclose(result.responses()["share_in_limit"], [0.744, 0.887], atol=0.03)
