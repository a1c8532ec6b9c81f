"""The settings that say how long jobs take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bayes_ems.arguments import Help
from bayes_ems.errors import InputError

if TYPE_CHECKING:
    from bayes_ems.service.service import Service


_help = partial(Help, "Jobs")
_ABOUT_CV = "Standard deviation of job lengths over their mean: 1 is exponential, 0 fixed, others lognormal."


@dataclass(frozen=True)
class JobLengthSettings:
    service: Annotated[
        Any, _help("A service file, from bayes-ems jobs or written by hand.", "FILE", Path)
    ] = None
    service_minutes: Annotated[
        float | None, _help("Mean minutes that a job keeps a unit busy.", "MINUTES", default="60")
    ] = None
    service_cv: Annotated[float | None, _help(_ABOUT_CV, "CV", default="1")] = None
    service_times: Annotated[
        Path | None, _help("Draw job lengths from the 'minutes' column of this table.", "FILE")
    ] = None
    service_columns: Annotated[
        str | None, _help("Take job lengths from two time columns of the export.", "START,END")
    ] = None
    handover_minutes: Annotated[
        float | None,
        _help("What if the mean time at hospital were this, in place of the service's own?", "N"),
    ] = None
    within: Annotated[
        float | None,
        _help(
            "A call is served in time if it gets a unit within this wait.",
            "MINUTES",
            default="0, or the service file's",
        ),
    ] = None

    @property
    def inputs(self) -> list[Any]:
        return [source for source in (self.service, self.service_times) if source]

    def described(self, exports: Sequence[Any], read_options: Mapping[str, Any]) -> "Service":
        """The service that all the settings describe."""
        from bayes_ems.service.service import Service, adjusted

        given = self.lengths(exports, read_options) or Service()
        return adjusted(given, within=self.within, handover=self.handover_minutes)

    def lengths(self, exports: Sequence[Any], read_options: Mapping[str, Any]) -> "Service | None":
        """The job lengths, if any are given. The export is for `service_columns`."""
        from bayes_ems.service.service import Service, as_service
        from bayes_ems.tables.whole_table import side_file

        shape = {"minutes": self.service_minutes, "cv": self.service_cv}
        given = {name: value for name, value in shape.items() if value is not None}
        ways = [given or None, self.service, self.service_times, self.service_columns]
        if sum(way is not None for way in ways) > 1:
            raise InputError(
                "Job lengths are given in more than one way. Choose one of `service=`, `service_minutes=` "
                "(with `service_cv=`), `service_times=` and `service_columns=`."
            )
        if self.service is not None:
            return (
                Service.read(self.service)
                if isinstance(self.service, str | PathLike)
                else as_service(self.service)
            )
        if self.service_columns is not None:
            return Service(times=_between(self.service_columns, exports, read_options))
        times = side_file(self.service_times, read_options.get("encoding"), None)
        return Service(**given, times=times) if given or times else None


def _between(names: str, exports: Sequence[Any], read_options: Mapping[str, Any]) -> Any:
    from bayes_ems.service.jobs.reader import read_lengths

    columns = [name.strip() for name in names.split(",")]
    if len(columns) != 2 or not all(columns):
        raise InputError(
            f"`service_columns=` is {names!r}. Name the column where a job starts and "
            "the one where it ends, as in `service_columns='DISPATCHED,CLEARED'`."
        )
    if not exports:
        raise InputError(
            "`service_columns=` needs an export to take the columns from, and none was given. "
            "Give the export too, or use `service_minutes=` or `service_times=`."
        )
    return read_lengths(exports, columns[0], columns[1], read_options)
