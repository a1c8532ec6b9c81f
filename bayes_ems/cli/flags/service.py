"""The flags that say how long jobs take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_ems.errors import InputError

if TYPE_CHECKING:
    from bayes_ems.service.service import Service


def _flag(help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Jobs", **more)


@dataclass(frozen=True)
class ServiceFlags:
    service_file: Annotated[
        Path | None,
        _flag("A service file, from bayes-ems jobs or written by hand.", "--service", metavar="FILE"),
    ] = None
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
    handover_minutes: Annotated[
        float | None,
        _flag("What if the mean time at hospital were this, in place of the service's own?", metavar="N"),
    ] = None
    within: Annotated[
        float | None,
        _flag(
            "A call is served in time if it gets a unit within this wait.",
            metavar="MINUTES",
            show_default="0, or the service file's",
        ),
    ] = None

    @property
    def inputs(self) -> list[Path]:
        return [path for path in (self.service_file, self.service_times) if path]

    def service(
        self, export_files: Sequence[Path] = (), read_options: Mapping[str, Any] | None = None
    ) -> "Service":
        """The service that all the flags describe."""
        from bayes_ems.service.service import Service, adjusted

        given = self.lengths(export_files, read_options) or Service()
        return adjusted(given, within=self.within, handover=self.handover_minutes)

    def lengths(
        self, export_files: Sequence[Path] = (), read_options: Mapping[str, Any] | None = None
    ) -> "Service | None":
        """The job lengths, if any are given. The export is for `--service-columns`."""
        from bayes_ems.service.service import Service
        from bayes_ems.tables.whole_table import side_file

        shape = {"minutes": self.service_minutes, "cv": self.service_cv}
        given = {name: value for name, value in shape.items() if value is not None}
        ways = [given or None, self.service_file, self.service_times, self.service_columns]
        if sum(way is not None for way in ways) > 1:
            raise InputError(
                "Job lengths are given in more than one way. Choose one of --service, --service-minutes "
                "(with --service-cv), --service-times and --service-columns."
            )
        if self.service_file is not None:
            return Service.read(self.service_file)
        if self.service_columns is not None:
            return Service(times=_between(self.service_columns, export_files, read_options or {}))
        times = side_file(self.service_times, (read_options or {}).get("encoding"), None)
        return Service(**given, times=times) if given or times else None


def _between(names: str, export_files: Sequence[Path], read_options: Mapping[str, Any]) -> Any:
    from bayes_ems.service.durations import read_durations

    columns = [name.strip() for name in names.split(",")]
    if len(columns) != 2 or not all(columns):
        raise InputError(
            f"--service-columns is {names!r}. Name the column where a job starts and "
            "the one where it ends, as in --service-columns DISPATCHED,CLEARED."
        )
    if not export_files:
        raise InputError(
            "--service-columns needs an export to take the columns from, and none was given. "
            "Give the export too, or use --service-minutes or --service-times."
        )
    return read_durations(export_files, columns[0], columns[1], **read_options)
