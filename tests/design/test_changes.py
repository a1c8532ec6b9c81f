"""Changes that the planner knows of, on synthetic calls."""

import datetime

import numpy as np
import pytest

import bayes_ems as ems
from bayes_ems.design.changes import part_changes
from bayes_ems.findings import flag_name
from tests.synthetic import daily_calls, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")

SPEC = ems.ModelSpec(special_dates=())
CALLS = daily_calls(np.repeat([500, 600, 360], [200, 216, 4]))
DATES = [f"{day:%Y-%m-%d}" for day in CALLS.days[[200, 416]]]


def test_past_and_coming_changes_are_parted():
    given = ["2025-06-01: +8%", datetime.date(2024, 3, 1), "2025-7-1:-10 to -2,5 %", "2024-05-01"]
    assert part_changes(given) == (["2024-03-01", "2024-05-01"], [given[0], given[2]])
    assert part_changes(None) == ([], []) and part_changes("2024-03-01") == (["2024-03-01"], [])


def test_a_coming_change_scales_the_paths_from_its_date(steady):
    def totals(*changes):
        forecast = steady.forecast("4d", changes=changes, paths=1000)
        return forecast.rates.reshape(-1, 2, 48).sum(axis=2), forecast.notes

    (usual, _), (exact, notes) = totals(), totals("2024-01-19: +8%")
    np.testing.assert_allclose(exact.mean(axis=0) / usual.mean(axis=0), [1, 1.08], atol=0.005)
    assert [note.severity for note in notes if "From 2024-01-19, calls change by +8%" in note] == ["note"]
    ranged, _ = totals("2024-01-19: +20% to +100%")
    np.testing.assert_allclose(
        np.quantile(ranged[:, 1], [0.05, 0.95]) / usual[:, 1].mean(), [1.2, 2], rtol=0.04
    )
    assert any(note.kind == "change_too_late" for note in totals("2024-03-01: +8%")[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("2024-02-01", "has no size"),
        ("2024-02-01: 80%", "needs a sign"),
        ("2024-02-01: +0.08", "needs a sign and a %"),
        ("2024-02-01: -100%", "out of range"),
        ("01/02/2024: +8%", "cannot read"),
        ("2023-12-01: +8%", "would count twice"),
    ],
)
def test_a_forecast_refuses_a_doubtful_change(steady, change, message):
    with pytest.raises(ems.InputError, match=message):
        steady.forecast(changes=change)


@pytest.mark.parametrize(
    ("change", "message"), [("2023-06-01: +8%", "has a size"), ("2025-06-01", "needs a week of calls before")]
)
def test_a_fit_refuses_a_coming_change(change, message):
    with pytest.raises(ems.InputError, match=message):
        ems.fit(CALLS, changes=change)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["map", "nuts"])
def test_past_changes_are_learnt_even_from_four_days(method, cli, tmp_path):
    model = quiet_fit(CALLS, SPEC, changes=DATES, method=method)
    for note, size in zip(
        (note for note in model.notes if note.kind == "past_change"), (0.2, -0.4), strict=True
    ):
        assert note.figures["low"] < size < note.figures["high"] < note.figures["low"] + 0.12
    assert model.converged and not any(note.kind == "recent_shock" for note in model.notes)
    assert model.forecast("1y", paths=200).counts.mean() == pytest.approx(360, rel=0.06)
    model.save(tmp_path / "model.nc")
    done = cli("forecast", tmp_path / "model.nc", f"--{flag_name('changes')}", "2024-03-01: +8%")
    assert done.exit_code == 0 and DATES[1] in done.stderr and "+8%" in done.stderr


@pytest.mark.slow
def test_a_backtest_learns_a_change_after_its_fit_from_the_first_day():
    def forecasts(changes):
        options = {"test_from": CALLS.days[410], "horizon": "1d", "method": "map", "paths": 200}
        return ems.backtest(CALLS, SPEC, changes=changes, **options).to_frame().query("model == 'bayes-ems'")

    known, unknown = (forecasts(changes)["mean"].to_numpy() for changes in (DATES, DATES[0]))
    np.testing.assert_array_equal(known[:7], unknown[:7])
    assert abs(known[7] - 360) < min(abs(unknown[7] - 360), 60)
