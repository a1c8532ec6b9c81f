"""Sizes that would not fit in memory, and a plan older than its model, are refused at once."""

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems


def test_a_vast_plan_is_refused_before_the_model_is_opened(cli, tmp_path):
    done = cli("staff", tmp_path / "absent.nc", "--horizon", "5y", "--target", 0.999, "--within", 5)
    assert done.exit_code == 2
    assert "Shorten --horizon to 607d" in done.stderr


def test_a_vast_simulation_is_refused():
    calls = ems.Calls(pd.Timestamp("2024-01-01"), np.full((366, 24), 1500), np.ones((366, 24)))
    plan = pd.DataFrame({"timestamp": calls.timestamps, "units": 2000})
    with pytest.raises(ems.InputError, match=r"`replications=` is 1000000. Give at most 7,549"):
        ems.simulate(plan, calls, replications=10**6)


def test_an_old_plan_is_told_to_replay(cli, steady, tmp_path):
    steady.save(tmp_path / "model.nc")
    (tmp_path / "plan.csv").write_text("timestamp,units\n2001-01-01 00:00,3\n")
    done = cli("simulate", tmp_path / "plan.csv", "--model", tmp_path / "model.nc")
    assert done.exit_code == 2
    assert "The plan runs from 2001-01-01 00:00" in done.stderr
    assert "--calls" in done.stderr
    assert "--start" not in done.stderr
