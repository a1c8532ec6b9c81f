"""`bayes-ems forecast`."""

from typing import Annotated, Literal

import typer

from bayes_ems.arguments import share
from bayes_ems.cli.command import TableOut, described, say
from bayes_ems.cli.period import ForecastFlags, History, ModelFile
from bayes_ems.errors import InputError
from bayes_ems.workflow.settings.reading import ReadSettings


def forecast(
    model: ModelFile,
    period: ForecastFlags,
    read: ReadSettings,
    seed: int,
    history: History = None,
    by: Annotated[
        Literal["hour", "day", "week", "month", "total"],
        typer.Option(help="The period of each row. total is the whole horizon."),
    ] = "hour",
    quantiles: Annotated[
        str, typer.Option(metavar="LIST", help="The quantiles to give.")
    ] = "0.05,0.25,0.5,0.75,0.95",
    total: Annotated[
        bool, typer.Option("--total", help="With zones, give the whole service instead.")
    ] = False,
    out: TableOut = None,
) -> None:
    """Forecast calls, with intervals, from a saved model."""
    from bayes_ems.forecasting.summaries import quantile_names
    from bayes_ems.tables.writing import check_table_path, write_table

    check_table_path(out, [model, *(history or ()), *period.inputs])
    try:
        levels = [share(level) for level in quantiles.split(",")]
    except InputError:
        raise InputError(f"--quantiles: cannot read {quantiles!r}. Write it as 0.05,0.5,0.95.") from None
    quantile_names(levels)
    result = period.forecast_from(model, history, read, seed)
    write_table(result.to_frame(by, levels, total=total), out)
    say(described(result))
