"""The settings that say which model to fit, and what to forecast."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from bayes_ems.arguments import Help
from bayes_ems.workflow.settings.reading import DayFirst, Encoding

_help, period_help = partial(Help, "Model"), partial(Help, "Period ahead")


Events = Annotated[
    Any, _help("Your own special days, past and future: columns date, name and any end.", "FILE", Path)
]
Covariates = Annotated[
    Any, _help("A timestamp column and numeric columns, such as temperature, by hour or day.", "FILE", Path)
]
_CHANGE = "A past DATE on which demand changed for good, by an amount to be learnt."
_COMING = "A coming change: 'DATE: +8%', or its 90% range, 'DATE: +5% to +10%'."
Changes = Annotated[Any, _help(f"{_CHANGE} For run, also: {_COMING}", "CHANGE", list[str] | None)]
ComingChanges = Annotated[Any, period_help(_COMING, "CHANGE", list[str] | None)]
Method = Annotated[
    Literal["nuts", "map"], _help("nuts gives full intervals; map is quicker, with slightly narrow ones.")
]
Start = Annotated[Any, period_help("The first hour.", "TIME", str, "the hour after the history")]
Horizon = Annotated[Any, period_help("How far ahead, such as 48h, 28d or 1y.", "LENGTH", str)]


@dataclass(frozen=True)
class ModelSettings:
    spec: Annotated[Any, _help("The model: default, paper or a TOML file.", "NAME|FILE", str)] = "default"
    method: Method = "nuts"
    holidays: Annotated[
        str | None, _help("Public holidays of a country or region, such as US-WA.", "REGION")
    ] = None
    events: Events = None
    covariates: Covariates = None
    changes: Changes = None
    draws: Annotated[
        int | None,
        _help("Draws in each of four chains. By default, as many as convergence needs.", "N"),
    ] = None
    scheduler: Annotated[
        str | None, _help("A Dask scheduler on which to fit zones and refits.", "ADDRESS")
    ] = None
    # The same settings as in `ReadSettings`, so one value reaches both groups.
    encoding: Encoding = None
    day_first: DayFirst = None

    @property
    def inputs(self) -> list[Any]:
        return [self.spec, self.events, self.covariates]

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `fit`."""
        from bayes_ems.api.fitting import as_spec
        from bayes_ems.tables.whole_table import side_file

        spec = as_spec(self.spec)
        return {
            "spec": spec.replace(holidays=self.holidays or spec.holidays),
            "method": self.method,
            "events": side_file(self.events, self.encoding, self.day_first),
            "covariates": side_file(self.covariates, self.encoding, self.day_first),
            "changes": self.changes,
            "draws": self.draws,
            "scheduler": self.scheduler,
        }
