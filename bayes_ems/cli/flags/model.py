"""The flags that say which model to fit, and how."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from bayes_ems.cli.flags.read import DayFirst, Encoding


def _flag(help: str, metavar: str | None = None, **more: Any) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Model", **more)


Events = Annotated[
    Path | None, _flag("Your own special days, past and future: columns date, name and any end.", "FILE")
]
Covariates = Annotated[
    Path | None, _flag("A timestamp column and numeric columns, such as temperature, by hour or day.", "FILE")
]
Method = Annotated[
    Literal["nuts", "map"], _flag("nuts gives full intervals; map is quicker, with slightly narrow ones.")
]


@dataclass(frozen=True)
class ModelFlags:
    spec: Annotated[str, _flag("The model: default, paper or a TOML file.", "NAME|FILE")] = "default"
    method: Method = "nuts"
    holidays: Annotated[
        str | None, _flag("Public holidays of a country or region, such as US-WA.", "REGION")
    ] = None
    events: Events = None
    covariates: Covariates = None
    draws: Annotated[
        int | None,
        _flag("Draws in each of four chains. By default, as many as convergence needs.", "N", min=10),
    ] = None
    scheduler: Annotated[
        str | None, _flag("A Dask scheduler on which to fit zones and refits.", "ADDRESS")
    ] = None
    # The same flags as in `ReadFlags`, so one value reaches both groups.
    encoding: Encoding = None
    day_first: DayFirst = None

    @property
    def inputs(self) -> list[Path | None]:
        return [Path(self.spec), self.events, self.covariates]

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `fit`."""
        from bayes_ems.model.spec import ModelSpec
        from bayes_ems.tables.whole_table import side_file

        spec = ModelSpec.read(self.spec)
        return {
            "spec": spec.replace(holidays=self.holidays or spec.holidays),
            "method": self.method,
            "events": side_file(self.events, self.encoding, self.day_first),
            "covariates": side_file(self.covariates, self.encoding, self.day_first),
            "draws": self.draws,
            "scheduler": self.scheduler,
        }
