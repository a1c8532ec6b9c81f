"""`bayes-ems backtest`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from bayes_ems.cli.command import Exports, TableOut, described, say
from bayes_ems.workflow.settings.fitting import ModelSettings
from bayes_ems.workflow.settings.reading import ReadSettings


def backtest(
    files: Exports,
    test_from: Annotated[
        str, typer.Option(metavar="DATE", help="Fit to the calls before this, and test on the rest.")
    ],
    read: ReadSettings,
    flags: ModelSettings,
    seed: int,
    horizon: Annotated[str, typer.Option(metavar="LENGTH", help="How far each forecast reaches.")] = "48h",
    every: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="The time between forecasts: 12h, or one period of --by."),
    ] = None,
    by: Annotated[
        Literal["hour", "day", "month", "total"],
        typer.Option(help="Score hours, whole days, whole months, or the total of each horizon."),
    ] = "hour",
    refit: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Fit again this often, such as 13w.")
    ] = None,
    covariate_days: Annotated[
        int | None,
        typer.Option(metavar="N", help="The days of covariates that each forecast knows. By default, all."),
    ] = None,
    out: TableOut = None,
    scores: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the scores by lead time.")
    ] = None,
) -> None:
    """Measure how forecasts would have done, beside two simple baselines."""
    from bayes_ems.api import backtest as api
    from bayes_ems.files import check_outputs, together
    from bayes_ems.tables.writing import check_table_path, write_table

    check_outputs([out, scores])
    for path in (out, scores):
        check_table_path(path, [*files, *flags.inputs])
    options = flags.options()
    result = api.backtest(
        read.read(files),
        **options,
        test_from=test_from,
        horizon=horizon,
        every=every,
        by=by,
        refit=refit,
        seed=seed,
        covariate_days=covariate_days,
    )
    by_lead = result.summary(by_lead=True)
    with together():
        write_table(result.to_frame(), out)
        if scores:
            write_table(by_lead.reset_index(), scores)
    brief = "zone" in by_lead.index.names or by == "total"
    for table in [result.summary()] if brief else [by_lead, result.summary()]:
        say(table.to_string(float_format="{:.4f}".format) + "\n")
    say(described(result))
