"""The settings that say how to read calls."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from bayes_ems import listener
from bayes_ems.arguments import Help
from bayes_ems.findings import setting

if TYPE_CHECKING:
    from bayes_ems.calls.grid import Calls


_help = partial(Help, "Reading calls")
DayFirst = Annotated[bool | None, _help("Whether 01/02/2024 is in February or in January.")]
Encoding = Annotated[str | None, _help("The text encoding, such as cp1252 or gbk.", "NAME")]


@dataclass(frozen=True)
class ReadSettings:
    tz: Annotated[str | None, _help("The service's time zone, such as America/New_York.", "ZONE")] = None
    time: Annotated[
        str | None,
        _help("The column with the time of the call, or a date column and a time column.", "COL[,COL]"),
    ] = None
    count: Annotated[
        str | None, _help("The column with the number of calls, or 'none' if each row is a call.", "COL")
    ] = None
    id: Annotated[
        str | None, _help("The column that identifies a call, or 'none' to count every row.", "COL")
    ] = None
    zone: Annotated[str | None, _help("Split the calls by this column.", "COL")] = None
    where: Annotated[
        list[str] | None,
        _help("Keep only these rows. Also COL!=VALUE, or <, <=, > or >= with a number.", "COL=VALUE"),
    ] = None
    day_first: DayFirst = None
    sheet: Annotated[str | None, _help("The sheet of a workbook, or 'all'.", "NAME")] = None
    encoding: Encoding = None
    since: Annotated[str | None, _help("Use calls from this date or time on.", "DATE")] = None
    until: Annotated[str | None, _help("Use calls before this date or time.", "DATE")] = None
    exclude: Annotated[
        list[str] | None,
        _help("Leave out a day, or a period up to but not including END.", "START[..END]"),
    ] = None
    absent: Annotated[
        str | None,
        _help("What an hour with no row means. Inferred if not given.", "zero|unrecorded"),
    ] = None
    keep_outages: Annotated[bool, _help("Take improbably empty hours as real, rather than as outages.")] = (
        False
    )
    local_times: Annotated[
        bool,
        _help("Use the times as written, though labelled Z, UTC or with an offset."),
    ] = False
    daily: Annotated[
        bool, _help("Count by day: the table has daily totals, or calls with dates and no times.")
    ] = False

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `read_calls`."""
        return dict(vars(self))

    def read(self, files: Any, *, tz: str | None = None) -> "Calls":
        """Read the calls and show the account of it. `tz` applies if none was given."""
        from bayes_ems.calls.reader import read_calls

        calls = read_calls(files, **replace(self, tz=self.tz or tz).options())
        listener.current().on_account(calls.summary())
        return calls

    def warn_of_unused(self, reason: str, used: Mapping[str, Any]) -> None:
        """Name the settings that were given in vain, unless they have the values in `used`."""
        idle = ReadSettings().options()
        if names := [
            name for name, value in self.options().items() if value not in (idle[name], used.get(name))
        ]:
            listener.warn("setting_unused", f"Not used, since {reason}: {', '.join(map(setting, names))}.")
