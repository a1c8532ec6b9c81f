import errno
import io
import os
import subprocess
import sys

import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.cli.commands import COMMANDS
from bayes_ems.tables import writing

FIT = ("--method", "map", "--spec", "paper")


@pytest.fixture
def export(steady, tmp_path):
    steady.history.to_frame().to_csv(tmp_path / "calls.csv", index=False)
    return tmp_path / "calls.csv"


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done


def test_help_loads_no_numeric_library():
    code = """
import sys
from typer.testing import CliRunner
from bayes_ems.cli.commands import COMMANDS, build
for name in COMMANDS:
    assert "--quiet" in CliRunner().invoke(build(), [name, "--help"]).stdout, name
print([name for name in ("jax", "numpy", "pandas") if name in sys.modules])
"""
    assert len(COMMANDS) == 12
    assert python(code, NO_COLOR="1", TERM="dumb").stdout.strip() == "[]"


def test_importing_every_name_starts_no_back_end_and_changes_no_setting():
    python("""
import jax
before = dict(jax.config.values)
from bayes_ems import *
assert all(jax.config.values[name] == value for name, value in before.items())
jax.config.update("jax_num_cpu_devices", 3)  # Refused once a back end has started.
""")


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_is_harmless(tmp_path):
    (tmp_path / "file").write_text("")
    code = "from bayes_ems import runtime; runtime.prepare(); import jax; print(jax.jit(lambda x: x + 1)(1))"
    done = python(code, BAYES_EMS_CACHE=str(tmp_path / "file/cache"))
    assert (done.stdout.strip(), done.stderr) == ("2", "")
    python(code, BAYES_EMS_CACHE=str(tmp_path / "cache"))
    assert any((tmp_path / "cache").iterdir())


def test_fit_then_forecast_with_newer_calls(cli, export, tmp_path):
    model = tmp_path / "model.nc"
    done = cli(
        "fit", export, *FIT, "--until", "2024-01-10", "--out", model, "--fitted", tmp_path / "fitted.csv"
    )
    assert done.exit_code == 0 and done.stdout == "" and "s.e." in done.stderr
    columns = ["timestamp", "calls", "mu", "eta", "lambda", "mu_calendar", "mu_adjusted"]
    assert list(pd.read_csv(tmp_path / "fitted.csv")) == columns
    done = cli("forecast", model, "--history", export, "--by", "day", "--quantiles", "0.1,0.5", "--quiet")
    table = pd.read_csv(io.StringIO(done.stdout))
    assert done.stderr == "" and list(table) == ["timestamp", "hours", "mean", "q10", "q50"]
    assert len(table) == 28 and table.timestamp[0] == "2024-01-17 00:00"
    for quantiles in ("95", "half"):
        assert cli("forecast", model, "--quantiles", quantiles).exit_code == 2


def test_no_output_replaces_an_input(cli, export, tmp_path):
    before = export.read_bytes()
    (tmp_path / "link.csv").symlink_to(export)
    for flags in (["--out", export], ["--out", tmp_path / "model.nc", "--fitted", tmp_path / "link.csv"]):
        done = cli("fit", export, *FIT, *flags)
        assert done.exit_code == 2 and "would overwrite an input" in done.stderr
    assert export.read_bytes() == before


@pytest.mark.parametrize(("fault", "status"), [(OSError(errno.ENOSPC, ""), 2), (KeyboardInterrupt(), 130)])
def test_earlier_outputs_survive_a_failed_write(cli, export, tmp_path, monkeypatch, fault, status):
    def fail(frame, stream):
        stream.write("timestamp")
        raise fault

    monkeypatch.setattr(writing, "_write_csv", fail)
    for name in ("model.nc", "fitted.csv"):
        (tmp_path / name).write_text("earlier")
    done = cli("fit", export, *FIT, "--out", tmp_path / "model.nc", "--fitted", tmp_path / "fitted.csv")
    assert done.exit_code == status and "Earlier outputs are unchanged" in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir() if path != export} == dict.fromkeys(
        ("model.nc", "fitted.csv"), "earlier"
    )


def test_the_example_has_the_published_volume():
    calls = ems.example_calls()
    assert calls.counts.sum() / calls.exposure.sum() == pytest.approx(24.4, abs=0.4)
    assert "Synthetic" in calls.summary()
