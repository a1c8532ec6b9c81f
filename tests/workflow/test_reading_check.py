import numpy as np
import pandas as pd
import pytest

from bayes_ems import Calls, EmsWarning, listener, read_calls
from bayes_ems.report import reading_chart, style
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.workflow.basis import choose, find_jobs
from bayes_ems.workflow.checks.reading_check import read_rightly
from tests.calls.samples import call_times, hourly
from tests.service.exports import export

COUNTS = hourly()


def from_arrays(counts):
    grid = np.reshape(counts, (-1, 24))
    return Calls(COUNTS.index[0], grid, np.ones(grid.shape))


def test_a_sound_reading_is_good_and_names_its_columns():
    times = call_times(COUNTS)
    check = read_rightly(read_calls(pd.DataFrame({"Received": times, "Call No": range(9, len(times) + 9)})))
    assert (check.question, check.grade) == ("Was the file read rightly?", "good")
    assert "time from 'Received'; call id from 'Call No'" in check.evidence


def test_a_doubted_reading_is_poor_unless_the_user_vouched_for_it():
    shifted = COUNTS.shift(9, freq="h")
    with pytest.warns(EmsWarning):
        check = read_rightly(read_calls(shifted))
    assert check.grade == "poor"
    assert "`time=" in check.evidence
    assert read_rightly(read_calls(shifted, time="timestamp")).grade == "neutral"


def test_a_doubt_outlives_the_hours_that_raised_it():
    with pytest.warns(EmsWarning, match="in UTC"):
        calls = read_calls(COUNTS.tz_localize("UTC"))
    assert read_rightly(calls.between("2024-01-15")).grade == "poor"


def test_calls_from_arrays_are_judged_on_their_daily_pattern():
    counts = COUNTS.to_numpy()
    assert read_rightly(from_arrays(counts)).grade == "good"
    assert read_rightly(from_arrays(np.roll(counts, 12))).grade == "poor"
    assert read_rightly(from_arrays(counts * (COUNTS.index.hour < 2))).grade == "poor"
    assert read_rightly(from_arrays(counts[:48])).grade == "neutral"


def test_an_office_is_good_and_its_hours_are_named():
    check = read_rightly(from_arrays(COUNTS.to_numpy() * COUNTS.index.hour.isin(range(9, 17))))
    assert check.grade == "good"
    assert "closed: every day 00:00-09:00 and 17:00-24:00" in check.evidence


def test_the_chart_has_the_mean_calls_of_each_recorded_hour():
    counts = COUNTS.drop(COUNTS.index[30:40])
    (axes,) = style.drawn(reading_chart.day_as_read, read_calls(counts)).axes
    heights = [bar.get_height() for bar in axes.patches]
    assert heights == pytest.approx(counts.groupby(counts.index.hour).mean().tolist())


@pytest.mark.parametrize(("named", "grade"), [({}, "poor"), ({"available": "Cleared"}, "neutral")])
def test_a_priced_doubt_about_the_jobs_fails_the_check(named, grade):
    table = export(call="Received", sent="Dispatched", free="Cleared", station="Closed")
    calls = read_calls(table)
    with listener.muted():
        basis = choose(None, find_jobs(table, calls, JobColumnNames(**named), {}))
    check = read_rightly(calls, basis)
    assert (check.grade, "`available='Closed'`" in check.evidence) == (grade, not named)
