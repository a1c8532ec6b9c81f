"""`RunSettings`: everything that a run is told, as one checked object."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from bayes_ems import arguments
from bayes_ems.arguments import Help
from bayes_ems.errors import InputError
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.workflow.resources import Tariff
from bayes_ems.workflow.settings.fitting import Horizon, ModelSettings, Start
from bayes_ems.workflow.settings.job_lengths import JobLengthSettings
from bayes_ems.workflow.settings.reading import ReadSettings

_help, _roster = partial(Help, "The run"), partial(Help, "Rosters", form="ROSTER", kind=Path)
OnDuty = Annotated[Any, _roster("The units that were on duty in the export: a roster, or a number.")]
Seed = Annotated[int, _help("Seed of the random numbers.", "N")]


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """`files` may also be `Calls` or `Jobs`, and any other file may be the object that it would hold."""

    files: Annotated[Any, _help("Dispatch exports or tables of counts.", "FILE", list[Path])] = None
    out: Annotated[Any, _help("The folder for report.html, the tables and the model file.", "DIR", Path)] = (
        None
    )
    model: Annotated[
        Any, _help("Plan from this model, with no fit. Any export is its newer history.", "MODEL", Path)
    ] = None
    title: Annotated[str | None, _help("The service's name, for the top of the report.", "NAME")] = None
    seed: Seed = DEFAULT_SEED
    start: Start = None
    horizon: Horizon = "28d"
    reading: ReadSettings
    stages: JobColumnNames
    fitting: ModelSettings
    job_lengths: JobLengthSettings
    staffing: StaffingSettings
    tariff: Tariff
    current: Annotated[Any, _roster("The roster worked today, to compare with: a roster, or a number.")] = (
        None
    )
    on_duty: OnDuty = None
    _given: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.files is None and self.model is None:
            raise InputError("There are no calls to plan from. Give an export, or `model=`, or `settings=`.")
        if self.out is None:
            raise InputError("Give `out=`, the folder for the results.")
        arguments.settle(self, out=Path(self.out), seed=arguments.seed(self.seed))

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "RunSettings":
        """From the values of any of `SETTINGS`."""
        given = {name: list(one) if isinstance(one, Iterator) else one for name, one in given.items()}
        return arguments.gather(cls, given | {"_given": given})

    def as_given(self) -> dict[str, Any]:
        """Each of `SETTINGS` before it was checked, so that a floor of "80%" still follows the standards."""
        return {name: self._given.get(name, parameter.default) for name, parameter in SETTINGS.items()}


SETTINGS = arguments.parameters(RunSettings)
