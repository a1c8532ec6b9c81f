"""The flags that say what a plan aims for."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bayes_ems.cli.flags.shares import share
from bayes_ems.cli.flags.standards import StandardFlags, response_flag
from bayes_ems.staffing.settings import StaffingSettings


def _flag(help: str, metavar: str, **more: Any) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Staffing", **more)


@dataclass(frozen=True, kw_only=True)
class StaffingFlags(StandardFlags, StaffingSettings):
    target: Annotated[
        float, _flag("The share of each hour's calls to serve in time, as 0.9 or 90%.", "SHARE", parser=share)
    ] = StaffingSettings.target
    rule: Annotated[
        str,
        _flag(
            "predictive carries work over between hours and allows for uncertain demand. paper is the "
            "paper's rule at the forecast's mean, and paper-posterior averages it over the forecast's rates.",
            "RULE",
        ),
    ] = StaffingSettings.rule
    penalty: Annotated[
        float | None,
        _flag("Minimise cost instead, at Q unit-hours for a late call. The paper's rule takes 5.", "Q"),
    ] = None
    penalty_on: Annotated[
        str,
        _flag(
            "In an hour that misses the target, charge for the shortfall or all late calls.", "shortfall|all"
        ),
    ] = StaffingSettings.penalty_on
    budget: Annotated[
        float | None,
        _flag("Spread so many unit-hours over the whole plan instead, to serve the most calls.", "HOURS"),
    ] = None
    min_units: Annotated[int, _flag("The minimum cover, in each zone.", "N")] = StaffingSettings.min_units
    max_units: Annotated[int | None, _flag("The fleet size, in each zone.", "N")] = None
    shrinkage: Annotated[
        float,
        _flag(
            "The share of rostered time lost to breaks, leave and training, as 0.3 or 30%.",
            "SHARE",
            parser=share,
        ),
    ] = StaffingSettings.shrinkage
    floors: Annotated[
        list[str],
        response_flag(
            "A standard that every hour of the day must meet, or a share such as 80% for all. Repeatable.",
            "STANDARD",
            "--floor",
            show_default=False,
        ),
    ] = ()  # type: ignore[assignment]
