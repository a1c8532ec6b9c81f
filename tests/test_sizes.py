"""A size that would not fit in memory is refused before any work."""

import tracemalloc
from dataclasses import replace

import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems import runtime
from bayes_ems.evaluation import backtest


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({"draws": 10**9}, "from 10 to 12,000"),
        ({"chains": 16, "draws": 3001}, "from 10 to 3,000"),
        ({"chains": 10**6}, "from 1 to 48"),
    ],
)
def test_too_many_draws_are_refused(sizes, message):
    with pytest.raises(ems.InputError, match=message):
        ems.fit(ems.example_calls(days=30), **sizes)


@pytest.mark.parametrize(
    ("sizes", "message"),
    [({"paths": 10**9}, "would not fit in memory"), ({"horizon": "26w", "every": "1h"}, "longer `every=")],
)
def test_too_large_a_backtest_is_refused(sizes, message, monkeypatch):
    monkeypatch.setattr("bayes_ems.api.backtest.spare_memory", lambda: 2**32)
    with pytest.raises(ems.InputError, match=message):
        ems.backtest(ems.example_calls(days=365), test_from="2024-02-01", **sizes)


@pytest.mark.slow
def test_a_backtest_is_the_same_in_result_and_memory_on_any_number_of_cores(steady, monkeypatch):
    origins = pd.date_range(end=steady.history.end - pd.Timedelta(days=2), periods=96, freq="h")
    posterior = replace(steady._posterior, fitted_until=origins[0])  # As in any backtest.

    def on(cores):
        monkeypatch.setattr(runtime, "cores", lambda: cores)
        tracemalloc.start()
        table = backtest.rolling_forecasts(posterior, steady.history, origins, 12, "hour", 4000, 0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return table, peak

    (table, peak), (same, many) = on(2), on(64)
    pd.testing.assert_frame_equal(table, same)
    assert many < 1.5 * peak
    monkeypatch.setattr(backtest, "_HELD_ORIGINS", 40)
    pd.testing.assert_frame_equal(table, on(1)[0])


@pytest.mark.parametrize(
    ("days", "lengths", "message"),
    [(19 * 365, (8, 10, 12), "6,935 days.*at most 1,830"), (365, range(1, 97), "fewer lengths")],
)
def test_too_many_shifts_are_refused(days, lengths, message):
    plan = pd.DataFrame({"timestamp": pd.date_range("2005-01-01", periods=24 * days, freq="h"), "units": 3})
    with pytest.raises(ems.InputError, match=message):
        ems.shifts(plan, lengths=lengths)


def test_too_long_an_example_is_refused():
    with pytest.raises(ems.InputError, match="from 1 to 18,250"):
        ems.example_calls(days=10**9)
