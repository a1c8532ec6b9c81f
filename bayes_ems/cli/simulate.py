"""`bayes-ems simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayes_ems.cli.command import TableOut, described, say
from bayes_ems.cli.period import History
from bayes_ems.cli.tables import check_table_paths, write_beside
from bayes_ems.errors import InputError
from bayes_ems.service.standards import response_help
from bayes_ems.simulation.settings import SimulationSettings
from bayes_ems.workflow.settings.fitting import ComingChanges, Covariates, Events, period_help
from bayes_ems.workflow.settings.job_lengths import JobLengthSettings
from bayes_ems.workflow.settings.reading import ReadSettings

if TYPE_CHECKING:
    from bayes_ems.api.forecast import Forecast
    from bayes_ems.api.model import Model
    from bayes_ems.schedules.schedule import Schedule

_MOST_PATHS, _MOST_PATH_VALUES = 2000, 100_000_000


def simulate(
    plan: Annotated[
        Path,
        typer.Argument(
            metavar="PLAN",
            help="A plan (timestamp, units), shifts (start, end, units), or a standing week (weekday, hour, "
            "units, or a grid of 7 days by 24 hours).",
            show_default=False,
        ),
    ],
    job_lengths: JobLengthSettings,
    settings: SimulationSettings,
    read: ReadSettings,
    seed: int,
    calls: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Replay these recorded calls. Repeatable.")
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Draw the calls from this model's forecast."),
    ] = None,
    start: Annotated[
        str | None, period_help("The first hour to forecast. By default, the plan's.", "TIME")
    ] = None,
    horizon: Annotated[
        str | None, period_help("How far, such as 28d. By default, to the plan's end, or 28d.", "LENGTH")
    ] = None,
    history: History = None,
    events: Events = None,
    covariates: Covariates = None,
    changes: ComingChanges = None,
    detail: Annotated[
        bool, typer.Option("--detail", help="Add units busy, overtime, calls served at once and errors.")
    ] = False,
    out: TableOut = None,
    responses: Annotated[
        Path | None, response_help("Also write a table of response times by priority.", "FILE")
    ] = None,
) -> None:
    """Test a plan or shifts against recorded calls or a model's forecast."""
    from bayes_ems.api.simulation import simulate_with
    from bayes_ems.calendar import WEEK_HOURS
    from bayes_ems.calls.grid import require_hours
    from bayes_ems.schedules.reader import read_roster
    from bayes_ems.schedules.schedule import StandingWeek
    from bayes_ems.service.response import check_known, fitted_to
    from bayes_ems.tables.whole_table import SideFile, side_file

    if bool(calls) == bool(model):
        raise InputError(
            "Give either --calls FILE, to replay recorded calls, or --model MODEL, to forecast them."
        )
    if calls and (start or horizon or history or events or covariates or changes):
        raise InputError(
            "--start, --horizon, --history, --events, --covariates and --change shape a forecast and need "
            "--model. To replay only some of the calls, use --since and --until."
        )
    exports = calls or history or []
    check_table_paths(
        {"--out": out, "--responses": responses},
        [plan, model, events, covariates, *exports, *job_lengths.inputs],
    )
    service = job_lengths.described(exports, read.options())
    fitted_to(service, settings)
    if responses:
        check_known(service)
    planned = SideFile(plan, read.encoding, read.day_first)
    if model:
        from bayes_ems.api.model import load
        from bayes_ems.forecasting.horizon import forecast_hours

        fitted = load(model)
        require_hours(fitted.history, "A simulation")
        roster = read_roster(planned, read.tz or fitted.tz)
        settings.check_size(
            WEEK_HOURS if isinstance(roster, StandingWeek) else len(roster.units), max(len(roster.zones), 1)
        )
        newer = read.read(history, tz=fitted.tz) if history else None
        days, values = (side_file(path, read.encoding, read.day_first) for path in (events, covariates))
        fitted = fitted.update(newer, events=days, covariates=values)
        if isinstance(roster, StandingWeek):
            roster = roster.over(forecast_hours(fitted.history, horizon or "28d", start), fitted.tz)
        forecast = _forecast_for(roster, fitted, start, horizon, changes, settings.replications, seed)
        result = simulate_with(roster, forecast, service, settings, seed)
    else:
        result = simulate_with(planned, read.read(exports), service, settings, seed)
    write_beside(result.to_frame(detail=detail), out, (result.responses(), responses) if responses else None)
    say(described(result))


def _forecast_for(
    schedule: "Schedule",
    model: "Model",
    start: str | None,
    horizon: str | None,
    changes: list[str] | None,
    replications: int,
    seed: int,
) -> "Forecast":
    """A forecast with a path for each replication, or enough to share. By default, of the plan's hours."""
    from bayes_ems.calendar import HOUR, parse_hours, parse_time
    from bayes_ems.schedules.schedule import period
    from bayes_ems.wording import stamp

    known_from, end = model.history.start, schedule.timestamps[-1] + HOUR
    if start is None and schedule.timestamps[0] <= known_from:
        rest = f", or simulate the rest with --start '{stamp(known_from + HOUR)}'" * (end > known_from + HOUR)
        raise InputError(
            f"The plan runs {period(schedule)}, but the model's calls only begin on {stamp(known_from)}, so "
            "it cannot forecast the plan's first hours. Replay the calls of those dates with --calls, or "
            f"give the plan later dates{rest}."
        )
    first = schedule.timestamps[0] if start is None else parse_time(start, model.tz, "start")
    length = horizon or max((end - first).ceil("h"), HOUR)
    values_each = max(parse_hours(length, "horizon"), len(schedule.units)) * (len(model.zones) + 1)
    paths = min(replications, _MOST_PATHS, max(_MOST_PATH_VALUES // values_each, 1))
    return model.forecast(length, start=first, paths=paths, seed=seed, changes=changes)
