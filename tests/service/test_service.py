import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bayes_ems import EmsWarning, InputError, Service
from bayes_ems.workflow.settings.job_lengths import JobLengthSettings

HOURS = np.array([0, 0.2, 0.75, 3, 40])


@pytest.mark.parametrize(
    ("service", "law"),
    [
        (Service(45), stats.expon(scale=0.75)),
        (Service(45, 0.5), stats.lognorm(np.log(1.25) ** 0.5, scale=0.75 / 1.25**0.5)),
    ],
)
def test_against_scipy(service, law):
    assert (law.mean() * 60, law.std() / law.mean()) == pytest.approx((service.minutes, service.cv))
    assert_allclose(service.survival(HOURS), law.sf(HOURS), atol=1e-12)
    assert_allclose(service.limited_mean(HOURS), [integrate.quad(law.sf, 0, x)[0] for x in HOURS], atol=1e-8)


@pytest.mark.parametrize(
    ("service", "minutes"), [(Service(45, 0), [45]), (Service(times=[90, 0, 45]), [0, 45, 90])]
)
def test_fixed_and_observed_lengths(service, minutes):
    lengths = np.array(minutes)[:, None] / 60
    assert (service.minutes, service.cv) == pytest.approx((45, np.std(minutes) / 45))
    assert_allclose(service.survival(HOURS), (lengths > HOURS).mean(axis=0))
    assert_allclose(service.limited_mean(HOURS), np.minimum(lengths, HOURS).mean(axis=0))


def test_lengths_from_a_file_or_from_time_differences(tmp_path):
    (tmp_path / "jobs.csv").write_text("Minutes\n30\n50\n")
    service = Service(times=tmp_path / "jobs.csv")
    assert service == Service(times=pd.Series(pd.to_timedelta([50, 30], unit="m")))
    assert dataclasses.replace(service, within=5).minutes == 40
    assert "40 minutes" in service.describe()


def test_a_mean_beside_a_sample_is_not_ignored_in_silence():
    with pytest.warns(EmsWarning, match="not used"):
        Service(70, times=[30, 50])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"minutes": 0}, "above 0"),
        ({"minutes": "55"}, "`minutes=`"),
        ({"minutes": 1e30}, "minutes rather than seconds"),
        ({"cv": float("nan")}, "`cv=`"),
        ({"cv": 30}, "divided by their mean"),
        ({"within": -1}, "`within="),
        ({"times": []}, "not a list of numbers"),
        ({"times": [30, -2]}, "-2, at position 2"),
        ({"times": [0, 0]}, "all 0"),
    ],
)
def test_impossible_services_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        Service(**given)


def test_lengths_from_two_columns_of_a_real_export(data):
    flags = JobLengthSettings(service_columns="FIRST_ASSIGNMENT_DATETIME, INCIDENT_CLOSE_DATETIME", within=4)
    with pytest.warns(EmsWarning, match="Job lengths come from the other"):
        service = flags.described([data / "exports/nyc.tsv"], {"day_first": False})
    assert (service.minutes, service.minutes * service.cv, service.within) == pytest.approx(
        (50.9, 31.3, 4), abs=0.3
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (JobLengthSettings(service_minutes=50, service_columns="a,b"), "more than one way"),
        (JobLengthSettings(service_columns="a"), "where it ends"),
        (JobLengthSettings(service_columns="a,b"), "needs an export"),
    ],
)
def test_flags_that_cannot_be_followed(flags, message):
    with pytest.raises(InputError, match=message):
        flags.described([], {})


def lengths(frame, columns, **options):
    return list(JobLengthSettings(service_columns=columns).lengths([frame], options).times)


def test_job_lengths_from_times_of_day():
    out, back = ["23:50", "08:00", "09:00", "10:00"], ["00:35", "09:30", None, "09:59"]
    frame = pd.DataFrame({"date": "2024-05-20", "out": out, "back": back})
    with pytest.warns(EmsWarning, match="missing or unreadable in 1 row and .* over 12 hours in 1 row"):
        assert sorted(lengths(frame, "OUT,back", time="date,out")) == [45, 90]
    with pytest.raises(InputError, match="where a job starts"):
        lengths(frame[:2], "back,out", time="date,out")


def test_job_lengths_are_elapsed_time_and_follow_the_filters():
    frame = pd.DataFrame(
        [
            ["2024-03-31 00:40", "2024-03-31 02:10", "A"],
            ["2024-03-31 05:00", "2024-03-31 05:10", "B"],
            ["2024-03-31 06:00", "2024-03-31 06:50", "A"],
            ["2024-04-01 05:00", "2024-04-01 05:20", "A"],
        ],
        columns=["out", "back", "kind"],
    )
    options = {"time": "out", "tz": "Europe/London", "where": "kind=A", "until": "2024-04-01"}
    assert sorted(lengths(frame, "out,back", **options)) == [30, 50]
