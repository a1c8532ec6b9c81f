"""What a plan aims for, and within what limits."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from bayes_ems import arguments
from bayes_ems.arguments import Help
from bayes_ems.errors import InputError
from bayes_ems.findings import setting
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.service.standards import ResponseSettings, Standard, read_floors, response_help
from bayes_ems.simulation.settings import SimulationSettings
from bayes_ems.staffing.allowed_shifts import AllowedShifts

HIGHEST_TARGET = 0.999
_USUAL_PENALTIES = {"predictive": None, "paper": 5.0, "paper-posterior": 5.0}
_ABOUT_RULES = (
    "predictive carries work over between hours and allows for uncertain demand. paper is the paper's rule "
    "at the forecast's mean, and paper-posterior averages it over the forecast's rates."
)
_ABOUT_FLOORS = "A standard that every hour of the day must meet, or a share such as 80% for all."
_help = partial(Help, "Staffing")


@dataclass(frozen=True, kw_only=True)
class StaffingSettings(AllowedShifts, ResponseSettings):
    """The keyword arguments of `staff`, checked. Under a rule that needs a penalty, it is never None."""

    target: Annotated[
        float, _help("The share of each hour's calls to serve in time, as 0.9 or 90%.", "SHARE")
    ] = 0.9
    rule: Annotated[str, _help(_ABOUT_RULES, "RULE")] = "predictive"
    penalty: Annotated[
        float | None,
        _help("Minimise cost instead, at Q unit-hours for a late call. The paper's rule takes 5.", "Q"),
    ] = None
    penalty_on: Annotated[
        str,
        _help(
            "In an hour that misses the target, charge for the shortfall or all late calls.", "shortfall|all"
        ),
    ] = "shortfall"
    budget: Annotated[
        float | None,
        _help("Spread so many unit-hours over the whole plan instead, to serve the most calls.", "HOURS"),
    ] = None
    min_units: Annotated[int, _help("The minimum cover, in each zone.", "N")] = 1
    max_units: Annotated[int | None, _help("The fleet size, in each zone.", "N")] = None
    shrinkage: Annotated[
        float, _help("The share of rostered time lost to breaks, leave and training, as 0.3 or 30%.", "SHARE")
    ] = 0.0
    floors: Annotated[tuple[Standard, ...], response_help(_ABOUT_FLOORS, "STANDARD", list[str])] = ()

    def __post_init__(self) -> None:
        ResponseSettings.__post_init__(self)
        AllowedShifts.__post_init__(self)
        usual_penalty = _USUAL_PENALTIES[arguments.choice("rule", self.rule, _USUAL_PENALTIES)]
        min_units = arguments.whole("min_units", self.min_units, 0, MOST_UNITS)
        arguments.settle(
            self,
            target=_target(self.target),
            penalty=usual_penalty if self.penalty is None else _penalty(self.penalty),
            penalty_on=arguments.penalty_on(self.penalty_on),
            budget=None if self.budget is None else _budget(self.budget),
            min_units=min_units,
            max_units=None if self.max_units is None else _fleet(self.max_units, min_units),
            shrinkage=_shrinkage(self.shrinkage),
            floors=read_floors(self.floors, self.standards),
        )
        self._check_standards()
        if self.budget is not None and self.penalty is not None:
            raise InputError(
                "A budget and a penalty each decide the number of units. "
                "Leave out `budget=`, or leave out `penalty=` and use the predictive rule."
            )

    def _check_standards(self) -> None:
        if self.standards and self.penalty is not None:
            raise InputError(
                "Standards and a penalty each decide the number of units. "
                "Leave out `standards=`, or leave out `penalty=` and use the predictive rule."
            )
        for name in () if self.standards else ("floors", "reserve", "clock", "confidence"):
            if getattr(self, name) != getattr(StaffingSettings, name):
                raise InputError(
                    f"{setting(name)} is for a plan that aims at response times. Add a standard, such as "
                    f"`standards='90% in 12'`, or leave out {setting(name)}."
                )

    def check_budget(self, hours: float) -> None:
        """Refuse a budget that cannot pay for minimum cover of so many hours, counted over all zones."""
        if self.budget is not None and self.budget < (cover := self.min_units * hours):
            raise InputError(
                f"The budget (`budget=`) of {self.budget:,.0f} unit-hours is for the whole plan, "
                f"and minimum cover alone takes {cover:,.0f}. Raise the budget, or lower `min_units=`."
            )

    def for_simulation(self, replications: int) -> SimulationSettings:
        shared = {name: getattr(self, name) for name in (*vars(ResponseSettings()), "target")}
        return SimulationSettings(replications=replications, **shared)

    @property
    def most(self) -> int:
        return MOST_UNITS if self.max_units is None else self.max_units


def _target(value: object) -> float:
    wanted = (
        f"a share above 0 and at most {HIGHEST_TARGET}, such as 0.9 for 90%: no number of units serves "
        "every call in time"
    )
    return arguments.number("target", value, wanted, most=HIGHEST_TARGET, positive=True)


def _penalty(value: object) -> float:
    wanted = "the cost of a late call in unit-hours, from 0 to a million, such as 5"
    return arguments.number("penalty", value, wanted, most=1e6)


def _budget(value: object) -> float:
    wanted = "the unit-hours to spend over the whole plan, as a number above 0"
    return arguments.number("budget", value, wanted, positive=True)


def _fleet(value: object, min_units: int) -> int:
    hint = "and no less than the minimum cover"
    return arguments.whole("max_units", value, max(min_units, 1), MOST_UNITS, hint=hint)


def _shrinkage(value: object) -> float:
    wanted = "the share of rostered time that is lost, from 0 to 0.95, such as 0.3 for 30%"
    return arguments.number("shrinkage", value, wanted, most=0.95)
