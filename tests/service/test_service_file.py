"""The service file is a promise: a file of each format keeps its meaning. Never regenerate a fixture."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayes_ems import InputError, Service
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import units_per_call, weekly_lengths
from bayes_ems.simulation.priorities.days import day_multiples
from bayes_ems.workflow.settings.job_lengths import JobLengthSettings

FIXTURE = Path(__file__).parents[1] / "fixtures" / "service-format-1.toml"
WITH_RESPONSES = FIXTURE.with_name("service-format-2.toml")
WITH_DAYS = FIXTURE.with_name("service-format-3.toml")
PINNED = [
    [16.13, 43.41, 68.77],
    [16.08, 56.07, 98.6],
]  # The 10th, 50th and 90th percentiles at 03:00 and 13:00.


def written(folder, text, encoding="utf-8"):
    (folder / "service.toml").write_text(text, encoding=encoding)
    return folder / "service.toml"


def test_format_1_means_what_its_comments_say():
    values, service = tomllib.loads(FIXTURE.read_text()), Service.read(FIXTURE)
    minutes = 60 * weekly_lengths(service)
    mean = values["minutes"] * sum(part["share"] * part["length"] for part in values["priorities"])
    assert_allclose(minutes.mean(axis=1), np.tile(mean * np.array(values["by_hour"]), 7), rtol=2e-4)
    cv = np.repeat(values["cv"] * np.array(values["cv_by_hour"]), 3)
    assert_allclose(minutes.std(axis=1) / minutes.mean(axis=1), np.tile(cv, 7), rtol=2e-3)
    assert_allclose(np.percentile(minutes[[3, 13]], [10, 50, 90], axis=1).T, PINNED, rtol=2e-3)
    assert units_per_call(service) == pytest.approx(1.075, abs=0.001)
    assert [priority.name for priority in service.priorities] == ["1", "2", "3"]
    assert (service.transported, service.hospital_minutes, service.within) == (0.611, 30.1, 0)


def test_format_2_means_what_its_comments_say():
    values, model = tomllib.loads(WITH_RESPONSES.read_text()), ResponseModel.of(Service.read(WITH_RESPONSES))
    assert model.names == tuple(times["priority"] for times in values["responses"]) == ("1", "2", "3")
    for stage in ("handling", "travel"):
        written = [[times[stage][place] for place in (3, 7, 11)] for times in values["responses"]]
        assert_allclose(np.percentile(getattr(model, stage), [10, 50, 90], axis=1).T, written, rtol=5e-3)
    usual, effect, _, (_, most) = values["free_units"].values()
    free = np.array([1, usual, most, 1.5 * most, 1000])
    assert_allclose(model.travel_multiple(free), (np.minimum(free, 1.5 * most) / usual) ** effect)


def test_format_3_means_what_its_comments_say():
    values, service = tomllib.loads(WITH_DAYS.read_text())["days"], Service.read(WITH_DAYS)
    logs = np.log(day_multiples(service.days._replace(seen=None), 30, np.arange(1000), seed=0))
    stated = [np.hypot(*values[name]) for name in ("travel", "handling", "job")]
    assert_allclose(logs.std(axis=(1, 2)), stated, rtol=0.04)
    assert service.whole_minutes


def test_earlier_formats_have_days_that_are_alike_and_exact_times():
    service = Service.read(WITH_RESPONSES)
    assert (service.days, service.whole_minutes) == (None, None)


@pytest.mark.parametrize(
    "service",
    [
        Service.read(FIXTURE),
        Service.read(WITH_RESPONSES),
        Service.read(WITH_DAYS),
        Service(responses=[{"travel": 7.5}], days={}, whole_minutes=False),
        Service(responses=[{"travel": 7.5}], free_units={"usual": 4}),
        Service(),
        Service(times=[0, 1 / 3, 1e-5, 70], within=2.5),
        Service(by_weekday={"sun": 0.8}, priorities=[('Red "1" 北\\', 0.4, 1.5), ("=2", 0.6)]),
    ],
)
def test_what_is_saved_is_read_back_exactly(service, tmp_path):
    service.save(tmp_path / "service.toml")
    assert Service.read(tmp_path / "service.toml") == service


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_one_line_is_enough(tmp_path, encoding):
    assert Service.read(written(tmp_path, "minutes = 55\r\n", encoding)) == Service(55)


def test_a_short_file_by_hand(tmp_path):
    text = """
        minutes = 50
        cv = 0.4
        by_hour = [0.8, 1.2]
        by_weekday = { Monday = 1.5 }
        [[priorities]]
        name = 1
        share = 0.25
        length = 1.4
        [[priorities]]
        name = 2
        share = 0.75
    """
    minutes = 60 * weekly_lengths(Service.read(written(tmp_path, text)))
    assert_allclose(minutes.mean(axis=1)[[11, 12, 24, 47, 48]], np.array([40, 60, 60, 90, 40]) * 1.1)
    assert_allclose(minutes.std(axis=1) / minutes.mean(axis=1), 0.4, rtol=2e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 4\n[response]", "has format 4.*Upgrade"),
        ("format = 'one'", "Write format = 3"),
        ("minuts = 5", "Did you mean `minutes`"),
        ("cv = 1", "does not say how long"),
        ("minutes = -5", r"service.toml: minutes is -5\."),
        ("minutes = true", "minutes is True"),
        ("minutes: 5", "not a service file.*line 1"),
        ("times = 'other.csv'", "list of minutes"),
        ("minutes = 5\nby_hour = [1, 1, 1, 1, 1]", "has 5 values"),
        ("minutes = 5\nby_hour = [45, 60]", "by_hour at 00:00 is 45. Give a multiple"),
        ("minutes = 5\nby_weekday = [1, 1, 1, 1, 1, 1, 2]", "each day by name"),
        ("minutes = 5\nby_weekday = { Funday = 2 }", "each day by name"),
        ("minutes = 5\nunits_sent = 1.1", "shares of calls"),
        ("minutes = 5\nunits_sent = [0.5, 0.6]", "add up to 1"),
        ("minutes = 5\ntransported = 70\nhospital_minutes = 3", "share from 0 to 1"),
        ("minutes = 5\ntransported = 0.7", "both or neither"),
        ("minutes = 20\ntransported = 0.7\nhospital_minutes = 30", "no time is left"),
        ("minutes = 5\ndays = { travel = 0.05 }", "two standard deviations"),
        ("minutes = 5\ndays = { together = 2 }", "a correlation from 0 to 1"),
        ("minutes = 5\nwhole_minutes = 'yes'", "true or false"),
        ("minutes = 5\nshape = [[3, 2, 1]]", "16 rising lengths"),
        ("minutes = 5\npriorities = [{ name = 'a', share = 0.5 }]", "add up to 0.5"),
        ("minutes = 5\npriorities = [{ name = 'a', share = 1, speed = 2 }]", "A priority is"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        Service.read(written(tmp_path, text))


@pytest.mark.parametrize("minutes", [0, 50])
def test_handover_moves_every_hours_mean_by_the_share_transported(minutes):
    today, changed = (
        JobLengthSettings(FIXTURE, handover_minutes=given).described([], {}) for given in (None, minutes)
    )
    change = 60 * (weekly_lengths(changed) - weekly_lengths(today)).mean(axis=1)
    assert_allclose(change, 0.611 * (minutes - 30.1), rtol=1e-3)


def test_flags_beside_a_file(tmp_path):
    path = written(tmp_path, "minutes = 55\nwithin = 4")
    assert [JobLengthSettings(path, within=given).described([], {}).within for given in (None, 0)] == [4, 0]
    with pytest.raises(InputError, match="more than one way"):
        JobLengthSettings(path, service_minutes=50).described([], {})
    with pytest.raises(InputError, match="needs today's time at hospital"):
        JobLengthSettings(path, handover_minutes=50).described([], {})
