import io

import pandas as pd
import pytest

from bayes_ems.cli.period import ForecastFlags
from tests.staffing.cases import forecast_of


def test_staff_then_shifts(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(ForecastFlags, "forecast_from", lambda *_: forecast_of(6))
    plan, curve = tmp_path / "plan.csv", tmp_path / "curve.csv"
    done = cli(
        "staff", "model.nc", "--target", 0.95, "--service-minutes", 45, "--out", plan, "--curve", curve
    )
    assert done.exit_code == 0
    assert "45 minutes" in done.stderr
    hours = pd.read_csv(plan)
    assert hours.service_level.min() >= 0.95
    assert pd.read_csv(curve, index_col="target").unit_hours[0.95] == hours.units.sum()

    done = cli("shifts", plan, "--lengths", "12", "--starts", "7,19:00")
    shifts = pd.read_csv(io.StringIO(done.stdout), parse_dates=["start", "end"])
    assert set(shifts.start.dt.hour) == {7, 19}
    assert f"surplus of {12 * shifts.units.sum() - hours.units.sum()}" in done.stderr
    assert "optimality gap" in done.stderr
    assert "overwrite an input" in cli("shifts", plan, "--out", plan).stderr


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("staff absent.nc --target 1", "--target"),
        ("staff absent.nc --service-minutes -5", "--service-minutes"),
        ("staff absent.nc --min-units 9 --max-units 3", "--max-units"),
        ("staff absent.nc --out a.csv --curve a.csv", "--curve"),
        ("shifts absent.csv --lengths eight", "--lengths"),
        ("shifts absent.csv --starts 6:20", "whole or half hours"),
    ],
)
def test_bad_flags_are_refused_before_any_file_is_read(cli, words, named):
    done = cli(*words.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert named in done.stderr
