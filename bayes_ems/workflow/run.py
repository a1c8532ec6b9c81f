"""`run`: prepare, fit, plan and publish."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec

from bayes_ems import toml_files
from bayes_ems.api.jobs import Jobs
from bayes_ems.api.model import Model
from bayes_ems.api.roster import Roster
from bayes_ems.calendar import DurationLike, TimeLike
from bayes_ems.calls.grid import Calls
from bayes_ems.design.changes import Changes
from bayes_ems.design.inputs import TableLike
from bayes_ems.files import PathLike
from bayes_ems.model.spec import ModelSpec
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.schedules.reader import RosterLike
from bayes_ems.service.service import Service
from bayes_ems.staffing.allowed_shifts import AllowedShifts
from bayes_ems.tables.sources import Source
from bayes_ems.wording import as_html
from bayes_ems.workflow.fit import Fitted, fit
from bayes_ems.workflow.plan import Result, plan
from bayes_ems.workflow.planner import Option
from bayes_ems.workflow.prepare import Problem, prepare
from bayes_ems.workflow.publish import forecast_alone, run_text
from bayes_ems.workflow.publish.folder import publish
from bayes_ems.workflow.settings import settings_file
from bayes_ems.workflow.settings.run_settings import SETTINGS, RunSettings

Arguments = ParamSpec("Arguments")


class ShiftPlan(NamedTuple):
    """The shifts that were `allowed`, those chosen, and the units that they leave on duty."""

    allowed: AllowedShifts
    roster: Roster
    worked: Option
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Published(Fitted):
    """The `model` and `forecast` of `run`, its `checks` and `findings`. Daily totals give no more."""

    @property
    def folder(self) -> Path:
        return self.problem.settings.out

    def describe(self) -> str:
        """The answer, its checks and its cautions in plain words."""
        return run_text.summary(self) if isinstance(self, Result) else forecast_alone.summary(self)

    def __repr__(self) -> str:
        return f"<Run: {getattr(self, 'plan', self.forecast)!r}, in {self.folder}>"

    def _repr_html_(self) -> str:
        return as_html("Run", self.describe())


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result, Published):
    """With the `plan` and its `simulation`."""

    @property
    def roster(self) -> Roster | None:
        """The shifts, if any were asked for."""
        return self.plan.roster

    @property
    def shifts(self) -> ShiftPlan | None:
        worked = Option(self.plan, self.simulation, self.performance)
        return ShiftPlan(self.plan.settings, self.roster, worked) if self.roster else None


def _over_the_file(function: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
    """Take the arguments that were not passed from the file `settings`. Only a wrapper can tell which."""

    @functools.wraps(function)
    def wrapper(*first: Any, **given: Any) -> Any:
        if (path := given.pop("settings", None)) is None:
            return function(*first, **given)
        given |= dict(zip(("calls", "out"), first, strict=False))
        given["files"] = given.pop("calls", None)
        given = {name: one for name, one in given.items() if one is not None or name not in ("files", "out")}
        values = settings_file.beneath(path, given)
        return function(values.pop("files", None), **values)

    return wrapper


@_over_the_file
def run(
    calls: Calls | Jobs | Source | None = None,
    out: PathLike | None = None,
    *,
    spec: ModelSpec | PathLike | None = None,
    method: str = "nuts",
    events: TableLike | None = None,
    covariates: TableLike | None = None,
    draws: int | None = None,
    scheduler: str | None = None,
    start: TimeLike | None = None,
    horizon: DurationLike = "28d",
    service: Service | PathLike | None = None,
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
    shifts: Iterable[float] | str | None = None,
    starts: Iterable[float] | str | None = None,
    weekly: bool = False,
    standards: str | Sequence[str] | None = (),
    clock: str = "received",
    reserve: int = 0,
    confidence: float = 0.8,
    floors: str | Sequence[str] | None = (),
    max_shifts: int | None = None,
    break_minutes: int = 0,
    unit_hour_cost: float | None = None,
    crew: float | None = None,
    contract_hours: float | None = None,
    settings: PathLike | None = None,
    model: Model | PathLike | None = None,
    changes: Changes = None,
    **options: Any,
) -> Published:
    """Fit, forecast, staff, simulate and report.

    The arguments not listed are those of `fit`, `Model.forecast` and `staff`. All are checked
    before the fit.

    Args:
        calls: An export, or from `read_calls` or `read_jobs`.
        out: The folder for report.html, plan.xlsx, plan.csv, forecast.csv, simulation.csv, settings.toml and
            model.nc; and where they apply forecast_total.csv, service.toml, responses.csv, shifts.csv and
            roster.csv. They are written together or not at all.
        service: By default it is measured from `Jobs`, or from an export whose stages are clear. Otherwise
            it is a guess, `Service()`.
        title: The name of the service, for the top of the report.
        current: The roster worked today, to compare with, in any form that `simulate` takes. By default it
            is inferred from the export, where that can be done.
        unit_hour_cost: The cost of a paid unit-hour, to show money.
        crew: The people on a unit, to show staff. If only one is given, it is 2 and `contract_hours` are 42.
        settings: An earlier run's settings.toml, for every argument that is not passed.
        model: Plan from this model, with no fit. Any `calls` are its newer history.
        changes: Past dates, as in `fit`, and coming ones with their sizes, as in `Model.forecast`.
        options: The command's other flags, such as `tz`, `daily`, `where`, `holidays` and `on_duty`.

    Returns:
        An object with the `model`, `forecast`, `plan`, `simulation` and any `roster`, and `describe()`.
        Daily totals give only the model, the forecast, and a report and a workbook of that.
    """
    given = {**locals(), **options, "files": calls, "spec": spec or "default"}
    for name in options:
        if name not in SETTINGS or name == "files":
            raise TypeError(f"run() has no argument {name!r}. {toml_files.nearest(name, SETTINGS)}")
    problem = prepare(RunSettings.of(given))
    fitted = fit(problem)
    result = Run(**vars(plan(problem, fitted))) if isinstance(problem, Problem) else Published(**vars(fitted))
    publish(result)
    return result
