"""The public surface as lines of text. `python tests/surface.py` prints those not yet in the list."""

import dataclasses
import inspect
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import pandas as pd
import typer

import bayes_ems as ems
from bayes_ems.cli.commands import build

RELEASED = Path(__file__).parent / "fixtures" / "released-surface.txt"


def arguments(name, function):
    """Each argument with its default, and its place if it can be given by position."""
    yield name
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(parameters):
        if not p.name.startswith("_"):
            yield f"{name}({p.name})"
            if p.kind is p.POSITIONAL_OR_KEYWORD:
                yield f"{name}({p.name}) at {place}"
            if isinstance(p.default, str | int | float | tuple | None):
                yield f"{name}({p.name}={p.default!r})"


def members(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in {*dir(kind), *fields} - set(dir(Exception)):
        value = getattr(kind, member, None)
        if not member.startswith("_"):
            yield from arguments(f"{name}.{member}", value) if callable(value) else [f"{name}.{member}"]


def names():
    for name in ems.__all__:
        value = getattr(ems, name)
        if isinstance(value, type) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[:-2])
            continue
        yield from arguments(name, value)
        if isinstance(value, type):
            yield from members(name, value)


def flags():
    for name, command in typer.main.get_command(build()).commands.items():
        for p in command.params:
            for flag in (*p.opts, *p.secondary_opts):
                if flag.startswith("-"):
                    yield f"bayes-ems {name} {flag}"


def results(folder):
    """The attributes of results whose classes are not exported, and the columns of every table and file."""
    jobs = ems.read_jobs(ems.example_export(start="2024-12-30", days=62), tz="America/Toronto")
    calls, spec = jobs.calls, ems.ModelSpec(factors=3)
    staffing = {"shrinkage": 0.1, "max_units": 99, "standards": "1: 60% in 8:59", "shifts": [12]}
    with mock.patch("bayes_ems.staffing.standards.trials._MOST_REPLICATIONS", 64):
        run = ems.run(jobs, folder / "run", spec=spec, method="map", horizon="2d", **staffing)
    model, plan = run.model, run.plan
    test = ems.backtest(calls, spec, test_from="2025-02-26", method="map", paths=50)
    two_years = ems.example_calls(start="2007-11-25", days=70)
    study = ems.paper_study(two_years, method="map", max_factors=1, replications=2)
    yield from members("run()", type(run))
    yield from members("paper_study()", type(study))
    yield from (f"Plan.settings.{field.name}" for field in dataclasses.fields(plan.settings))
    yield from (f"Model.factors(): {name}" for name in model.factors().variables)
    yield from (f"Model.to_arviz(): {name}" for name in model.to_arviz(log_mu=True).posterior.data_vars)
    tables = {
        "Calls.to_frame()": calls.to_frame(),
        "Jobs.to_frame()": jobs.to_frame(),
        "Model.fitted()": model.fitted(),
        "Model.summary()": model.summary(),
        "Model.summary().index": model.summary().T,
        **{f"Model.components()[{name!r}]": table for name, table in model.components().items()},
        "Forecast.to_frame()": run.forecast.to_frame(),
        "Plan.to_frame()": plan.to_frame(),
        "Plan.curve()": plan.curve(),
        "Plan.responses()": plan.responses(),
        "Plan.prices()": plan.prices(),
        "Simulation.responses()": run.simulation.responses(),
        "Roster.to_frame()": ems.shifts(plan).to_frame(),
        "Simulation.to_frame(detail=True)": run.simulation.to_frame(detail=True),
        "Simulation.summary()": run.simulation.summary(),
        "Simulation.summary().index": run.simulation.summary().T,
        "Simulation.by_replication()": run.simulation.by_replication(),
        "Backtest.to_frame(scores=True)": test.to_frame(scores=True),
        "Backtest.summary(by_lead=True)": test.summary(by_lead=True).reset_index(),
        **{f"paper_study().tables[{name!r}]": table for name, table in study.tables.items()},
        **{path.name: pd.read_csv(path) for path in (folder / "run").glob("*.csv")},
    }
    yield from (f"run writes {path.name}" for path in (folder / "run").iterdir())
    yield from (f"{name}: {column}" for name, table in tables.items() for column in table.columns)


def today():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ems.EmsWarning)
        return {*names(), *flags(), *results(Path(folder))}


def released():
    return set(RELEASED.read_text().splitlines()) if RELEASED.exists() else set()


if __name__ == "__main__":
    print(*sorted(today() - released()), sep="\n")
