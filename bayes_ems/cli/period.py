"""The flags that say what to forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayes_ems.workflow.settings.fitting import ComingChanges, Covariates, Events, Horizon, Start, period_help
from bayes_ems.workflow.settings.reading import ReadSettings

if TYPE_CHECKING:
    from bayes_ems.api.forecast import Forecast


ModelFile = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file from fit or run.", show_default=False)
]
History = Annotated[list[Path] | None, period_help("Newer calls, taken in without a refit.", "FILE")]


@dataclass(frozen=True)
class ForecastFlags:
    start: Start = None
    horizon: Horizon = "28d"
    events: Events = None
    covariates: Covariates = None
    changes: ComingChanges = None

    @property
    def inputs(self) -> list[Path | None]:
        return [self.events, self.covariates]

    def forecast_from(
        self, path: Path, history: Sequence[Path] | None, read: ReadSettings, seed: int
    ) -> "Forecast":
        from bayes_ems.api.model import load
        from bayes_ems.tables.whole_table import side_file

        model = load(path)
        if not history:
            for_others = {"encoding": read.encoding, "day_first": read.day_first} if any(self.inputs) else {}
            read.warn_of_unused(
                "there is no --history for them to describe",
                {"tz": model.tz, "daily": model.history.daily, **for_others},
            )
        return model.forecast(
            self.horizon,
            start=self.start,
            history=replace(read, daily=read.daily or model.history.daily).read(history, tz=model.tz)
            if history
            else None,
            events=side_file(self.events, read.encoding, read.day_first),
            covariates=side_file(self.covariates, read.encoding, read.day_first),
            seed=seed,
            changes=self.changes,
        )
