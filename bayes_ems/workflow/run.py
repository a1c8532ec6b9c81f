"""`run`: from calls to a model, a forecast, a plan, its simulation and a report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayes_ems import arguments, calendar, files, progress
from bayes_ems.api.fitting import as_spec, fit
from bayes_ems.api.jobs import Jobs
from bayes_ems.api.roster import Roster
from bayes_ems.calendar import DurationLike, TimeLike
from bayes_ems.calls.closures import closed_at
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.reader import read_calls
from bayes_ems.design import preparing
from bayes_ems.design.inputs import TableLike, read_covariates, read_events
from bayes_ems.errors import warn
from bayes_ems.files import PathLike
from bayes_ems.forecasting.horizon import forecast_hours
from bayes_ems.model.spec import ModelSpec
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.schedules.weekly import RosterLike
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.response import fitted_to
from bayes_ems.service.service import Service, as_service
from bayes_ems.staffing.planning import check_service, check_size
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.standards.reach import check_reachable
from bayes_ems.staffing.standards.trials import check_effort
from bayes_ems.storage import checkpoints
from bayes_ems.tables.sources import Source, each_source
from bayes_ems.tables.writing import write_table, write_workbook
from bayes_ems.wording import as_html
from bayes_ems.workflow import service_choice, shift_plan, today
from bayes_ems.workflow.checks import busy_check, forecast_check, response_check
from bayes_ems.workflow.checks.reading_check import read_rightly
from bayes_ems.workflow.planner import Planner
from bayes_ems.workflow.publish import run_tables, run_text, workbook
from bayes_ems.workflow.service_choice import Basis
from bayes_ems.workflow.steps import Steps

_OUTPUTS = ("report.html", "plan.xlsx", "plan.csv", "forecast.csv", "simulation.csv", "model.nc")
_TOTAL, _SERVICE, _SHIFTS, _RESPONSES = "forecast_total.csv", "service.toml", "shifts.csv", "responses.csv"
# Many zones or years get fewer paths, to hold the forecast to about half a gigabyte.
_PATHS, _FEWEST_PATHS, _PATH_VALUES = 2000, 200, 60_000_000


class ModelChoice(NamedTuple):
    """The arguments that `run` hands on to `fit`."""

    spec: ModelSpec | PathLike | None
    method: str
    events: TableLike | None
    covariates: TableLike | None
    draws: int | None
    scheduler: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Run(Steps):
    """The `model`, `forecast`, `plan` and `simulation` of `run`, its `checks` and its `folder`."""

    @property
    def roster(self) -> Roster | None:
        """The shifts, if any were asked for."""
        return self.shifts.roster if self.shifts else None

    def describe(self) -> str:
        """The answer, its checks and its cautions in plain words."""
        return run_text.summary(self)

    def __repr__(self) -> str:
        return f"<Run: {self.plan!r}, in {self.folder}>"

    def _repr_html_(self) -> str:
        return as_html("Run", self.describe())


def run(
    calls: Calls | Jobs | Source,
    out: PathLike,
    *,
    spec: ModelSpec | PathLike | None = None,
    method: str = "nuts",
    events: TableLike | None = None,
    covariates: TableLike | None = None,
    draws: int | None = None,
    scheduler: str | None = None,
    start: TimeLike | None = None,
    horizon: DurationLike = "28d",
    service: Service | None = None,
    target: float = 0.9,
    rule: str = "predictive",
    penalty: float | None = None,
    penalty_on: str = "shortfall",
    budget: float | None = None,
    min_units: int = 1,
    max_units: int | None = None,
    shrinkage: float = 0.0,
    title: str | None = None,
    seed: int = DEFAULT_SEED,
    current: RosterLike | None = None,
    shifts: Iterable[int] | None = None,
    starts: Iterable[int] | None = None,
    weekly: bool = False,
    standards: str | Sequence[str] | None = (),
    clock: str = "received",
    reserve: int = 0,
    confidence: float = 0.8,
    floors: str | Sequence[str] | None = (),
) -> Run:
    """Fit, forecast, staff, simulate and report.

    The arguments not listed are those of `fit`, `Model.forecast`, `staff` and `shifts`. All are checked
    before the fit.

    Args:
        calls: From `read_calls` or `read_jobs`, or an export that needs no options to be read.
        out: The folder for report.html, plan.xlsx, plan.csv, forecast.csv, simulation.csv and model.nc;
            and where they apply forecast_total.csv, service.toml, responses.csv and shifts.csv. They are
            written together or not at all.
        service: By default it is measured from `Jobs`, or from an export whose stages are clear. Otherwise
            it is a guess, `Service()`.
        title: The name of the service, for the top of the report.
        current: The roster worked today, to compare with, in any form that `simulate` takes. By default it
            is inferred from the export, where that can be done.
        shifts: The lengths allowed, in hours, such as (8, 12), to cover the plan with shifts.

    Returns:
        An object with the `model`, `forecast`, `plan`, `simulation` and any `roster`, and `describe()`.
    """
    settings = arguments.gather(StaffingSettings, locals())
    service = None if service is None else as_service(service)
    sources = [] if isinstance(calls, Calls | Jobs) else each_source(calls)
    allowed = shift_plan.allowed(shifts, starts, weekly)
    inputs = [*sources, spec, events, covariates, current]
    check_folder(
        Path(out),
        inputs,
        measuring=service is None,
        shifts=allowed is not None,
        standards=bool(settings.standards),
    )
    found: Jobs | str | None = None
    if isinstance(calls, Jobs):
        found = calls
        calls = found.calls
    elif not isinstance(calls, Calls):
        calls = read_calls(sources)
        found = service_choice.find_jobs(sources, calls, JobColumnNames(), {})
    return run_with(
        calls,
        Path(out),
        ModelChoice(spec, method, events, covariates, draws, scheduler),
        service_choice.choose(service, found),
        settings,
        start=start,
        horizon=horizon,
        title=title,
        seed=seed,
        current=current,
        shifts=allowed,
    )


def run_with(
    calls: Calls,
    folder: Path,
    choice: ModelChoice,
    basis: Basis,
    settings: StaffingSettings,
    *,
    start: TimeLike | None,
    horizon: DurationLike,
    title: str | None,
    seed: int,
    current: RosterLike | None = None,
    shifts: shift_plan.Allowed | None = None,
) -> Run:
    """`run`, given its settings as objects."""
    service, seed = check_service(basis.planned), arguments.seed(seed)
    settings = fitted_to(service, settings)
    events, covariates = choice.events, choice.covariates
    spec = as_spec(choice.spec)
    times = forecast_hours(calls, horizon, start)
    fleets, is_open = max(len(calls.zones), 1), ~closed_at(calls.closed, times)
    settings.check_budget(calendar.clock_hours(times, calls.tz) @ is_open * fleets)
    check_size(len(times), fleets, service, settings)
    if settings.standards:
        check_reachable(service, settings, calls.counts.sum(axis=0, dtype=float))
        check_effort(calls.counts.sum() / max(calls.exposure.sum(), 1), len(times), fleets, service)
    if current is None:
        worked = today.inferred_roster(basis, calls, times)
    else:
        worked = today.given_roster(current, calls, times, settings.shrinkage)
    if worked and worked.schedule.zones:
        check_size(len(times), fleets, service, today.on_a_budget(settings, 1))
    if shifts:
        shift_plan.check(shifts, calls, times)
    if covariates is not None:  # The fit would not notice a hole ahead, or no season to draw from.
        tables = read_events(events, calls.tz), read_covariates(covariates, calls.tz)
        preparing.prepare(spec, calls, *tables)[0].data(calls, times)

    with checkpoints.beside(folder / "model.nc") as unfinished:
        model = fit(calls, **choice._asdict(), resume=unfinished, seed=seed)
        paths = np.clip(_PATH_VALUES // (len(times) * (len(model.zones) + 1)), _FEWEST_PATHS, _PATHS)
        forecast = model.forecast(horizon, start=start, paths=paths, seed=seed)
        planner = Planner(forecast, service, settings, seed)
        plan = planner.staff()
        planned = planner.tried(plan)
        as_shifts = shift_plan.cover(plan, shifts, planner) if shifts else None
        comparison = today.compare(worked, planner, planned) if worked else None
        against_actual, busy = busy_check.busy_units(basis, seed)
        of_responses, reached = response_check.response_times(basis, settings, seed)
        holds_up = response_check.standards_met if settings.standards else forecast_check.simulated
        verdicts = (
            read_rightly(calls),
            *forecast_check.recent_weeks(model, len(times), events, covariates, seed),
            forecast_check.convergence(model),
            *against_actual,
            *of_responses,
            holds_up(plan, planned.simulation),
        )
        basis = basis._replace(busy=busy, reached=reached)
        result = Run(
            model, forecast, plan, planned.simulation, verdicts, folder, basis, comparison, as_shifts
        )
        _write(result, title)
    return result


def check_folder(
    out: Path, inputs: Iterable[object], *, measuring: bool, shifts: bool, standards: bool
) -> None:
    """Refuse a folder in which the outputs cannot be written, or would replace one of `inputs`."""
    names = [*_OUTPUTS, _TOTAL, *[_SERVICE] * measuring, *[_SHIFTS] * shifts, *[_RESPONSES] * standards]
    files.check_outputs([out / name for name in names], inputs)


def _write(result: Run, title: str | None) -> None:
    from bayes_ems.workflow.publish.sections.report_content import html

    folder, page, tables = result.folder, html(result, title), run_tables.csv_files(result)
    with progress.task("Writing the files"), files.together():
        with files.replacing(folder / "report.html") as draft:
            draft.write_text(page, encoding="utf-8", errors="replace")
        write_workbook(workbook.sheets(result, title), folder / "plan.xlsx")
        for name, table in tables.items():
            write_table(table(), folder / name)
        if result.basis.measured:
            result.basis.today.save(folder / _SERVICE)
        result.model.save(folder / "model.nc")
    for name, lacking in ((_TOTAL, "zones"), (_SHIFTS, "shifts"), (_RESPONSES, "standards")):
        if name not in tables and (folder / name).exists():
            warn(
                f"{folder / name} is not from this run, which has no {lacking}. "
                "Delete it if it is out of date."
            )
