"""The flags that say how long jobs take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_ems.errors import InputError

if TYPE_CHECKING:
    from bayes_ems.service.service import Service


def _flag(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Jobs", **more)


@dataclass(frozen=True)
class ServiceFlags:
    service_minutes: Annotated[
        float | None,
        _flag("Mean minutes that a job keeps a unit busy.", metavar="MINUTES", show_default="60"),
    ] = None
    service_cv: Annotated[
        float | None,
        _flag(
            "Standard deviation of job lengths over their mean: 1 is exponential, 0 fixed, others lognormal.",
            metavar="CV",
            show_default="1",
        ),
    ] = None
    service_times: Annotated[
        Path | None, _flag("Draw job lengths from the 'minutes' column of this table.", metavar="FILE")
    ] = None
    service_columns: Annotated[
        str | None, _flag("Take job lengths from two time columns of the export.", metavar="START,END")
    ] = None
    within: Annotated[
        float, _flag("A call is served in time if it gets a unit within this wait.", metavar="MINUTES")
    ] = 0

    @property
    def inputs(self) -> list[Path]:
        return [self.service_times] if self.service_times else []

    def service(
        self, export_files: Sequence[Path] = (), read_options: Mapping[str, Any] | None = None
    ) -> "Service":
        """`export_files` and `read_options` say where `--service-columns` are and how to read them."""
        from bayes_ems.service.service import Service

        shape = {"minutes": self.service_minutes, "cv": self.service_cv}
        given = {name: value for name, value in shape.items() if value is not None}
        if bool(given) + (self.service_times is not None) + (self.service_columns is not None) > 1:
            raise InputError(
                "Job lengths are given in more than one way. Choose one of --service-minutes (with "
                "--service-cv), --service-times and --service-columns."
            )
        if self.service_columns is None:
            return Service(**given, times=self.service_times, within=self.within)
        columns = [name.strip() for name in self.service_columns.split(",")]
        if len(columns) != 2 or not all(columns):
            raise InputError(
                f"--service-columns is {self.service_columns!r}. Name the column where a job starts and "
                "the one where it ends, as in --service-columns DISPATCHED,CLEARED."
            )
        if not export_files:
            raise InputError(
                "--service-columns needs an export to take the columns from, and none was given. "
                "Give the export too, or use --service-minutes or --service-times."
            )
        from bayes_ems.service.durations import read_durations

        minutes = read_durations(export_files, columns[0], columns[1], **(read_options or {}))
        return Service(times=minutes, within=self.within)
