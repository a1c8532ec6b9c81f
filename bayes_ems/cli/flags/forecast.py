"""The flags that say what to forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_ems.cli.flags.model import Covariates, Events
from bayes_ems.cli.flags.read import ReadFlags
from bayes_ems.errors import warn

if TYPE_CHECKING:
    from bayes_ems.api.forecast import Forecast


def _flag(help: str, metavar: str, **more: Any) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Period ahead", **more)


ModelFile = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file from fit or run.", show_default=False)
]
History = Annotated[list[Path] | None, _flag("Newer calls, taken in without a refit. Repeatable.", "FILE")]
Start = Annotated[str | None, _flag("The first hour. By default, the hour after the history.", "TIME")]
Horizon = Annotated[str, _flag("How far ahead, such as 48h, 28d or 1y.", "LENGTH")]


@dataclass(frozen=True)
class ForecastFlags:
    start: Start = None
    horizon: Horizon = "28d"
    events: Events = None
    covariates: Covariates = None

    @property
    def inputs(self) -> list[Path | None]:
        return [self.events, self.covariates]

    def forecast_from(
        self, path: Path, history: Sequence[Path] | None, read: ReadFlags, seed: int
    ) -> "Forecast":
        from bayes_ems.api.model import load
        from bayes_ems.tables.whole_table import side_file

        model = load(path)
        if not history:
            self._warn_of_unused(read, model.tz)
        return model.forecast(
            self.horizon,
            start=self.start,
            history=read.read(history, tz=model.tz) if history else None,
            events=side_file(self.events, read.encoding, read.day_first),
            covariates=side_file(self.covariates, read.encoding, read.day_first),
            seed=seed,
        )

    def _warn_of_unused(self, read: ReadFlags, tz: str | None) -> None:
        used = ("encoding", "day_first") if any(self.inputs) else ()
        idle = (ReadFlags().options(), ReadFlags(tz=tz).options())
        unused = [
            f"--{name.replace('_', '-')}"
            for name, value in read.options().items()
            if name not in used and all(value != options[name] for options in idle)
        ]
        if unused:
            warn(
                f"Not used without --history, whose calls they describe: {', '.join(unused)}. To change the "
                "model, fit again."
            )
