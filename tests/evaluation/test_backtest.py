import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_ems as ems
from bayes_ems.evaluation import residuals, scores
from bayes_ems.evaluation.backtest import rolling_forecasts
from tests import synthetic

TIMES = synthetic.hours(synthetic.DAYS + 30)
RATE = synthetic.smooth_rate(TIMES)
CALLS = synthetic.poisson_calls(TIMES, RATE)
TEST_FROM = TIMES[24 * synthetic.DAYS]


@pytest.fixture(scope="module")
def result():
    return ems.backtest(CALLS, test_from=TEST_FROM, method="map", paths=500)


def test_scores_match_their_definitions():
    rng = np.random.default_rng(0)
    samples, calls = rng.poisson([[2], [30], [30]], (3, 400)), np.array([0.0, 28, 70])
    found = scores.score(calls, *scores.frequencies(samples))
    pairs = np.abs(samples[:, :, None] - samples[:, None, :]).mean(axis=(1, 2))
    np.testing.assert_allclose(found["crps"], np.abs(samples - calls[:, None]).mean(axis=1) - pairs / 2)
    np.testing.assert_array_equal(found["quantiles"], np.sort(samples)[:, 19:-1:20])
    np.testing.assert_allclose(found["below"], (samples < calls[:, None]).mean(axis=1))
    np.testing.assert_allclose(found["log_score"][:2], -stats.poisson.logpmf(calls[:2], [2, 30]), atol=0.15)
    assert scores.pinball(np.array([10.0]), np.full((1, 19), 6)) == pytest.approx(2)


def test_residuals_have_their_exact_values():
    calls, mean = np.array([8.0, 0, 3]), np.array([1.0, 64, 0])
    np.testing.assert_allclose(residuals.multiplicative(calls, mean), [7, -1, np.nan])
    np.testing.assert_allclose(residuals.pearson(calls, mean), [7, -8, np.nan])
    np.testing.assert_allclose(residuals.anscombe(calls, mean), [4.5, -12, np.nan])
    assert residuals.deviance(calls[:2], mean[:2]) == pytest.approx(2 * (8 * np.log(8) - 7 + 64))


def test_a_right_model_is_calibrated_and_near_the_poisson_floor(result):
    table, summary = result.to_frame(), result.summary()
    assert list(table) == [
        "origin",
        "timestamp",
        "model",
        "calls",
        "mean",
        *(f"q{q:02}" for q in range(5, 100, 5)),
    ]
    ours = table[table.model == "bayes-ems"]
    assert ours.origin.nunique() == 57 and len(ours) == 57 * 48
    truth = pd.Series(RATE, TIMES)[ours.timestamp].to_numpy()
    floor = scores.pinball(
        ours.calls.to_numpy(float), stats.poisson.ppf(scores.LEVELS, truth[:, None])
    ).mean()
    assert summary.pinball["bayes-ems"] == pytest.approx(floor, rel=0.02)
    assert summary.pinball["bayes-ems"] < summary.pinball[["simple", "empirical"]].min()
    assert summary.coverage_90["bayes-ems"] == pytest.approx(0.9, abs=0.035)  # 720 hours: s.e. 0.011
    leads = result.summary(by_lead=True).xs("bayes-ems", level="model")
    assert leads.periods.to_dict() == {
        "1h": 57,
        "2-3h": 114,
        "4-6h": 171,
        "7-12h": 342,
        "13-24h": 684,
        "25-48h": 1368,
    }


def test_baselines_use_the_right_weeks(result):
    rows, series = result.to_frame().groupby("model").last(), pd.Series(CALLS.counts.ravel(), TIMES)
    past = series[[rows.timestamp["simple"] - pd.Timedelta(weeks=weeks) for weeks in range(1, 54)]].to_numpy()
    assert rows["mean"]["simple"] == pytest.approx(past[[0, 1, 51, 52]].mean())
    assert rows.q50["empirical"] == np.sort(past[:52])[25]


@pytest.mark.parametrize(("by", "length"), [("hour", 48), ("day", 240)])
def test_calls_from_an_origin_on_change_nothing_forecast_from_it(steady, by, length):
    origins = pd.date_range(TEST_FROM, periods=6, freq="13h")
    changed = synthetic.as_calls(TIMES, np.where(origins[3] <= TIMES, 3, 1) * CALLS.counts.ravel())
    before, after = (
        rolling_forecasts(steady._posterior, calls, origins, length, by, 100, 0).filter(
            regex="origin|mean|^q"
        )
        for calls in (CALLS, changed)
    )
    known = before.origin <= origins[3]
    pd.testing.assert_frame_equal(before[known], after[known], check_exact=True)
    assert not before[~known].equals(after[~known])


def test_a_backtest_scores_what_forecast_gives(steady):
    origin = TEST_FROM + pd.Timedelta(hours=61)
    rows = rolling_forecasts(
        steady._posterior, CALLS, pd.DatetimeIndex([TEST_FROM, origin]), 48, "hour", 2000, 0
    )
    rows = rows[(rows.origin == origin) & (rows.model == "bayes-ems")]
    direct = steady.forecast("48h", history=CALLS.between(until=origin)).to_frame()
    np.testing.assert_array_equal(rows[["q05", "q50", "q95"]], direct[["q05", "q50", "q95"]])


def test_the_command_scores_whole_days_and_skips_unrecorded_ones(cli, tmp_path):
    table = CALLS.to_frame()
    table[table.timestamp != "2024-01-25 03:00"].to_csv(tmp_path / "calls.csv", index=False)
    words = [
        "backtest",
        tmp_path / "calls.csv",
        "--method",
        "map",
        "--by",
        "day",
        "--horizon",
        "7d",
        "--every",
        "7d",
    ]
    done = cli(*words, "--test-from", TEST_FROM.date(), "--out", tmp_path / "rows.csv")
    assert done.exit_code == 0 and "pinball" in done.stderr
    rows = pd.read_csv(tmp_path / "rows.csv").query("model == 'bayes-ems'")
    assert rows.timestamp[rows.calls.isna()].tolist() == ["2024-01-25 00:00"]
    assert rows.calls.iloc[0] == CALLS.counts[synthetic.DAYS].sum()
    late = cli(*words, "--test-from", "2030-01-01")
    assert late.exit_code == 2 and "--test-from" in late.stderr


@pytest.mark.slow
def test_months_and_totals_are_scored_on_their_recorded_hours_unless_much_is_missing():
    times = synthetic.hours(synthetic.DAYS + 110)
    full = synthetic.poisson_calls(times, synthetic.smooth_rate(times))
    gaps = times.normalize().isin(
        [*pd.date_range("2024-02-10", periods=2), *pd.date_range("2024-04-10", periods=5)]
    )
    calls = ems.Calls(times[0], full.counts, ~gaps.reshape(-1, 24))
    recorded = pd.Series(calls.counts.ravel(), times)
    options = {"test_from": TEST_FROM, "method": "map", "paths": 100}

    result = ems.backtest(calls, horizon="106d", by="month", **options)
    months = result.to_frame().query("model == 'bayes-ems'")
    assert months.timestamp.astype(str).tolist() == ["2024-02-01", "2024-03-01", "2024-04-01"]
    assert months.calls.tolist() == [recorded["2024-02"].sum(), recorded["2024-03"].sum(), pd.NA]
    gapless = ems.backtest(full, horizon="106d", by="month", **options).to_frame()
    assert months["mean"].iloc[0] / gapless["mean"].iloc[0] == pytest.approx(27 / 29, abs=0.005)
    assert result.summary(by_lead=True).xs("simple", level="model").periods.to_dict() == {
        "1mo": 1,
        "2-3mo": 1,
    }

    result = ems.backtest(calls, horizon="55d", by="total", **options)
    totals = result.to_frame().query("model == 'bayes-ems'")
    assert totals.calls.tolist() == recorded[TEST_FROM:].to_numpy().reshape(2, -1).sum(axis=1).tolist()
    assert "2 forecasts of the total" in result.describe() and len(result.plot().axes) == 2
    with pytest.raises(ems.InputError, match="no whole month"):
        ems.backtest(calls, by="month", **options)
