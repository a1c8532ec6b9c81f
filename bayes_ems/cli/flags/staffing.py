"""The flags that say what a plan aims for."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from bayes_ems.staffing.settings import RULES, Settings


def _flag(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Staffing")


@dataclass(frozen=True)
class StaffingFlags:
    target: Annotated[float, _flag("The share of each hour's calls to serve in time.", "SHARE")] = (
        Settings.target
    )
    rule: Annotated[
        str,
        _flag(
            f"One of {', '.join(RULES)}. The first carries work over between hours and allows for uncertain "
            "demand. The others are the paper's rule, at the forecast's mean or averaged over its rates.",
            "RULE",
        ),
    ] = Settings.rule
    penalty: Annotated[
        float | None,
        _flag("Minimise cost instead, at Q unit-hours for a late call. The paper's rule takes 5.", "Q"),
    ] = None
    penalty_on: Annotated[
        str,
        _flag(
            "In an hour that misses the target, charge for the shortfall or all late calls.", "shortfall|all"
        ),
    ] = Settings.penalty_on
    budget: Annotated[
        float | None,
        _flag("Spread so many unit-hours over the whole plan instead, to serve the most calls.", "HOURS"),
    ] = None
    min_units: Annotated[int, _flag("The minimum cover, in each zone.", "N")] = Settings.min_units
    max_units: Annotated[int | None, _flag("The fleet size, in each zone.", "N")] = None
    shrinkage: Annotated[
        float, _flag("The share of rostered time lost to breaks, leave and training, such as 0.3.", "SHARE")
    ] = Settings.shrinkage

    def __post_init__(self) -> None:
        Settings(**self.options())

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `staff`."""
        return asdict(self)
