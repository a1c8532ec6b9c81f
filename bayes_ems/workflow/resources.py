"""What a roster takes: paid hours and vehicles, and staff and money where their figures are given."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, NamedTuple

from bayes_ems import arguments
from bayes_ems.arguments import Help

_USUAL_CREW, _USUAL_CONTRACT, _WEEK_HOURS = 2, 42, 168
_help = partial(Help, "Staff and money")


class Resources(NamedTuple):
    """`vehicles` are for the crews left after shrinkage. `staff` are whole-time equivalents."""

    paid_hours: float
    vehicles: int
    staff: float | None
    cost: float | None


@dataclass(frozen=True)
class Tariff:
    unit_hour_cost: Annotated[float | None, _help("The cost of a paid unit-hour.", "X")] = None
    crew: Annotated[float | None, _help("The people on a unit, to count staff.", "N", default="2")] = None
    contract_hours: Annotated[
        float | None, _help("Their contracted hours a week.", "HOURS", default="42")
    ] = None

    def __post_init__(self) -> None:
        for name, most in {"unit_hour_cost": 1e12, "crew": 20, "contract_hours": _WEEK_HOURS}.items():
            if (value := getattr(self, name)) is not None:
                arguments.number(
                    name, value, f"a number above 0 and up to {most:,.0f}", most=most, positive=True
                )
        if self.crew or self.contract_hours:
            arguments.settle(
                self, crew=self.crew or _USUAL_CREW, contract_hours=self.contract_hours or _USUAL_CONTRACT
            )

    def of(self, paid_hours: float, vehicles: int, plan_hours: float) -> Resources:
        """Paid hours include those lost to shrinkage, so staff allow for that absence."""
        weekly = paid_hours * _WEEK_HOURS / plan_hours
        staff = weekly * self.crew / self.contract_hours if self.crew and self.contract_hours else None
        return Resources(
            paid_hours, vehicles, staff, self.unit_hour_cost and self.unit_hour_cost * paid_hours
        )
