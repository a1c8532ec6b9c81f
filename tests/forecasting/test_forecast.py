from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from tests import synthetic

TIMES = synthetic.hours()


@pytest.fixture(scope="module")
def paper():
    return synthetic.quiet_fit(synthetic.ciir_calls(TIMES, synthetic.smooth_rate(TIMES))[0], "paper")


def test_paths_follow_the_recursion_on_their_own_counts(paper):
    start = TIMES[-60]
    forecast, fitted = paper.forecast("48h", start=start, paths=5), paper.fitted().set_index("timestamp")
    mu, p = fitted.mu[forecast.timestamps].to_numpy(), paper.summary().estimate
    eta = np.full(5, fitted.eta[start])
    for hour in range(48):
        np.testing.assert_allclose(forecast.rates[:, hour], mu[hour] * eta, rtol=1e-5)
        eta = synthetic.plain_step("intgarch", p, eta, forecast.counts[:, hour] / mu[hour], None)


def test_a_simulated_path_fed_back_as_history_gives_the_same_rates():
    """The paths' steps and the filter's scans are one model, across midnights too."""
    spec = ems.ModelSpec(overdispersion=False, profile_drift=False, trend=False, factors=3)
    calls = synthetic.poisson_calls(TIMES[:1440], synthetic.smooth_rate(TIMES[:1440]))
    model = synthetic.quiet_fit(calls.between(until=TIMES[1213]), spec)
    with pytest.warns(ems.EmsWarning, match="less than a year"):
        forecast = model.forecast("100h", paths=1)
    fed = model.update(pd.DataFrame({"timestamp": forecast.timestamps, "calls": forecast.counts[0]}))
    np.testing.assert_allclose(fed.fitted()["lambda"][-100:], forecast.rates[0], rtol=1e-5)


def test_totals_come_from_summed_paths(paper):
    forecast = paper.forecast("10d", start="2024-01-17 06:00")
    days, weeks = forecast.to_frame("day", [0.025, 0.9]), forecast.to_frame("week")
    assert list(days) == ["timestamp", "hours", "mean", "q02.5", "q90"]
    assert days.hours.tolist() == [18, *[24] * 9, 6] and weeks.hours.tolist() == [162, 78]
    second = forecast.counts[:, 18:42].sum(axis=1)
    assert days.q90[1] == np.quantile(second, 0.9, method="inverted_cdf")
    assert second.var() > 2 * second.mean()
    assert days["mean"].sum() == pytest.approx(forecast.counts.sum(axis=1).mean(), rel=1e-3)
    assert any("leave out parameter uncertainty" in note for note in forecast.notes)


@pytest.mark.slow
def test_two_years_cross_clock_changes_a_leap_day_and_week_53(steady):
    model = replace(steady, history=replace(steady.history, tz="Europe/London"))
    table = model.forecast("2y", paths=60).to_frame().set_index("timestamp")
    assert len(table) == 2 * 8760 - 2 and table.hours.sum() == 2 * 8760
    assert "2024-03-31 01:00" not in table.index and len(table.loc["2024-02-29"]) == 24
    assert table.hours["2024-10-27 01:00"] == 2
    ratio = table["mean"] / table.hours / synthetic.smooth_rate(table.index)
    assert ratio.between(0.75, 1.3).all()


@pytest.mark.slow
def test_intervals_widen_with_lead_time_and_across_a_wait(steady):
    weeks = steady.forecast("40w", paths=400).to_frame("week")
    width = (weeks.q95 - weeks.q05) / weeks["mean"]
    late = steady.forecast("1w", start=weeks.timestamp.iloc[-1], paths=400).to_frame("week")
    assert width.iloc[-1] > 1.3 * width.iloc[0]
    assert late.iloc[0].tolist() == weeks.iloc[-1].tolist()


def test_recent_weeks_as_history_equal_the_whole_history(steady):
    times = synthetic.hours(synthetic.DAYS + 20)
    later = np.random.default_rng(3).poisson(1.1 * synthetic.smooth_rate(times[len(TIMES) :]))
    whole = synthetic.as_calls(times, np.append(steady.history.counts, later))
    one, other = (
        steady.forecast("2d", history=calls) for calls in (whole, whole.between("2024-01-10 13:00"))
    )
    assert one.timestamps[0] == times[-1] + pd.Timedelta(hours=1)
    np.testing.assert_array_equal(one.counts, other.counts)
    np.testing.assert_array_equal(one.lead_in[0], later[-24:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": "soon"}, "48h"),
        ({"horizon": "0d"}, "whole number of hours"),
        ({"horizon": "30y"}, "more than 5 years"),
        ({"start": "01/02/2024"}, "2024-03-31"),
        ({"start": "2024-02-01 08:30"}, "not on the hour"),
        ({"start": "2001-01-01"}, "not after the start of the history"),
        ({"paths": 0}, "at least 1"),
    ],
)
def test_impossible_requests_are_refused(steady, options, message):
    with pytest.raises(ems.InputError, match=message):
        steady.forecast(**options)


def test_months_are_the_calendars_and_the_total_is_one_row(steady):
    forecast = steady.forecast("60d", paths=200)
    months, total = forecast.to_frame("month"), forecast.to_frame("total")
    assert months.timestamp.astype(str).tolist() == ["2024-01-17", "2024-02-01", "2024-03-01"]
    assert months.hours.tolist() == [15 * 24, 29 * 24, 16 * 24] and total.hours.tolist() == [60 * 24]
    february = forecast.counts[:, forecast.timestamps.month == 2].sum(axis=1)
    assert months.q95[1] == np.quantile(february, 0.95, method="inverted_cdf")
    assert total.q05[0] == np.quantile(forecast.counts.sum(axis=1), 0.05, method="inverted_cdf")
    assert total["mean"][0] == pytest.approx(months["mean"].sum())
    labels = [forecast.plot(by).axes[0].get_ylabel() for by in ("month", "total")]
    assert labels == ["Calls a month", "Calls in all"]
