from datetime import timedelta

import pytest

from bayes_ems import InputError
from bayes_ems.arguments import share
from bayes_ems.calendar import parse_hours


@pytest.mark.parametrize(
    ("length", "message"),
    [
        ("28", "has no unit. Write 28d for days, or 28h for hours"),
        (28, "has no unit"),
        ("0", "the least is one hour"),
        ("0d", "the least is one hour"),
        ("-3d", "the least is one hour"),
        (timedelta(0), "the least is one hour"),
        ("1.5h", "part of an hour"),
        ("3 months", "hours, days, weeks or years"),
        ("9" * 400 + "y", "more than 100 years"),
        (timedelta.max, "more than 100 years"),
    ],
)
def test_a_length_is_refused_for_its_real_cause(length, message):
    with pytest.raises(InputError, match=message):
        parse_hours(length, "horizon")


def test_a_percentage_is_exactly_its_share():
    assert [share(text) for text in ("90%", " 99.9 %", "0.3", 0.9)] == [0.9, 0.999, 0.3, 0.9]


def test_flags_take_percentages(cli, steady, tmp_path):
    steady.save(tmp_path / "model.nc")
    staff = ("staff", tmp_path / "model.nc", "--horizon", "6h", "--rule", "paper")
    done = cli(*staff, "--target", "80%", "--shrinkage", "30%")
    assert done.exit_code == 0 and done.stdout == cli(*staff, "--target", "0.8", "--shrinkage", "0.3").stdout
    done = cli(*staff, "--target", "high")
    assert done.exit_code == 2 and "90%" in done.stderr
    done = cli("forecast", tmp_path / "model.nc", "--horizon", "6h", "--quantiles", "5%,97.5%")
    assert done.stdout.startswith("timestamp,hours,mean,q05,q97.5\n")
