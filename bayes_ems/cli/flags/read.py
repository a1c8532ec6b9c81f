"""The flags that say how to read calls."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_ems.cli.command import say

if TYPE_CHECKING:
    from bayes_ems.calls.grid import Calls


def _flag(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(
        *names, help=help, metavar=metavar, rich_help_panel="Reading calls", show_default=False
    )


DayFirst = Annotated[
    bool | None, _flag("Whether 01/02/2024 is in February or in January.", None, "--day-first/--month-first")
]
Encoding = Annotated[str | None, _flag("The text encoding, such as cp1252 or gbk.", "NAME")]


@dataclass(frozen=True)
class ReadFlags:
    tz: Annotated[str | None, _flag("The service's time zone, such as America/New_York.", "ZONE")] = None
    time: Annotated[
        str | None,
        _flag("The column with the time of the call, or a date column and a time column.", "COL[,COL]"),
    ] = None
    count: Annotated[
        str | None, _flag("The column with the number of calls, or 'none' if each row is a call.", "COL")
    ] = None
    id: Annotated[
        str | None, _flag("The column that identifies a call, or 'none' to count every row.", "COL")
    ] = None
    zone: Annotated[str | None, _flag("Split the calls by this column.", "COL")] = None
    where: Annotated[
        list[str] | None,
        _flag(
            "Keep only these rows. Also COL!=VALUE, or <, <=, > or >= with a number. Repeatable.", "COL=VALUE"
        ),
    ] = None
    day_first: DayFirst = None
    sheet: Annotated[str | None, _flag("The sheet of a workbook, or 'all'.", "NAME")] = None
    encoding: Encoding = None
    since: Annotated[str | None, _flag("Use calls from this date or time on.", "DATE")] = None
    until: Annotated[str | None, _flag("Use calls before this date or time.", "DATE")] = None
    exclude: Annotated[
        list[str] | None,
        _flag("Leave out a day, or a period up to but not including END. Repeatable.", "START[..END]"),
    ] = None
    absent: Annotated[
        str | None,
        _flag("What an hour with no row means. Inferred if not given.", "zero|unrecorded"),
    ] = None
    keep_outages: Annotated[
        bool, _flag("Take improbably empty hours as real, rather than as outages.", None, "--keep-outages")
    ] = False
    local_times: Annotated[
        bool,
        _flag("Use the times as written, though labelled Z, UTC or with an offset.", None, "--local-times"),
    ] = False

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `read_calls`."""
        return asdict(self)

    def read(self, files: Sequence[Path] | Path, *, tz: str | None = None) -> "Calls":
        """Read the calls and show the account of it. `tz` applies if `--tz` was not given."""
        from bayes_ems.calls.reader import read_calls

        calls = read_calls(files, **replace(self, tz=self.tz or tz).options())
        say(calls.summary())
        return calls
