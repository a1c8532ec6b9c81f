"""`bayes-ems demo`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bayes_ems import files
from bayes_ems.cli.command import say
from bayes_ems.listener import listening
from bayes_ems.workflow import example
from bayes_ems.workflow.settings.fitting import Method
from bayes_ems.workflow.settings.run_settings import RunSettings


def demo(
    seed: int,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the results and their inputs.")
    ] = Path("out"),
    method: Method = "nuts",
) -> None:
    """Plan four weeks for a built-in synthetic service, to see what run gives."""
    from bayes_ems.api.example_export import example_export, true_shifts
    from bayes_ems.workflow.fit import fit
    from bayes_ems.workflow.plan import plan
    from bayes_ems.workflow.prepare import Problem, prepare
    from bayes_ems.workflow.publish import folder, run_text

    def settings(export: object, roster: object) -> RunSettings:
        inputs = {"files": [export], "current": roster, "on_duty": roster}
        return RunSettings.of(example.SETTINGS | inputs | {"out": out, "method": method, "seed": seed})

    tables = {
        out / example.EXPORT: example_export(seed=seed),
        out / example.ROSTER: true_shifts(),
    }
    files.check_outputs(tables)
    with listening(on_account=lambda text: None):  # The report has it.
        problem = prepare(settings(*tables.values()))
    assert isinstance(problem, Problem)
    say(f"Read a synthetic dispatch export of {problem.calls.counts.sum():,} calls.")
    result = plan(problem, fit(problem))
    with files.together():  # The inputs are saved with the results, so that settings.toml can repeat the run.
        for path, table in tables.items():
            with files.replacing(path) as draft:
                table.to_csv(draft, index=False)
        folder.publish(replace(result, problem=replace(problem, settings=settings(*tables))))
    say(f"\n{run_text.summary(result)}\nFor your own calls: bayes-ems run EXPORT.csv --tz ZONE --out DIR")
