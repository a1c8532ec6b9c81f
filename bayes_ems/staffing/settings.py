"""What a plan aims for, and within what limits."""

from dataclasses import dataclass

from bayes_ems import arguments
from bayes_ems.errors import InputError
from bayes_ems.schedules.limits import HIGHEST_TARGET, MOST_UNITS
from bayes_ems.service.standards import ResponseSettings, Standard, read_floors


@dataclass(frozen=True, kw_only=True)
class StaffingSettings(ResponseSettings):
    """The keyword arguments of `staff`, checked. Under a rule that needs a penalty, it is never None."""

    target: float = 0.9
    rule: str = "predictive"
    penalty: float | None = None
    penalty_on: str = "shortfall"
    budget: float | None = None
    min_units: int = 1
    max_units: int | None = None
    shrinkage: float = 0.0
    floors: tuple[Standard, ...] = ()

    def __post_init__(self) -> None:
        from bayes_ems.staffing.aims.availability import (
            RULES,  # Late, since `--help` reads the defaults above.
        )

        super().__post_init__()
        rule = RULES[arguments.choice("rule", self.rule, RULES)]
        min_units = arguments.whole("min_units", self.min_units, 0, MOST_UNITS)
        arguments.settle(
            self,
            target=_target(self.target),
            penalty=rule.usual_penalty if self.penalty is None else _penalty(self.penalty),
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
                "Leave out --budget, or leave out --penalty and use the predictive rule."
            )

    def _check_standards(self) -> None:
        if self.standards and self.penalty is not None:
            raise InputError(
                "Standards and a penalty each decide the number of units. "
                "Leave out --standard, or leave out --penalty and use the predictive rule."
            )
        given = {"--floor": self.floors, "--reserve": self.reserve}
        given |= {
            f"--{name}": getattr(self, name) != getattr(ResponseSettings, name)
            for name in ("clock", "confidence")
        }
        if not self.standards and (flag := next(filter(given.get, given), None)):
            raise InputError(
                f"{flag} is for a plan that aims at response times. Add a standard, such as --standard "
                f"'90% in 12', or leave out {flag}."
            )

    def check_budget(self, hours: float) -> None:
        """Refuse a budget that cannot pay for minimum cover of so many hours, counted over all zones."""
        if self.budget is not None and self.budget < (cover := self.min_units * hours):
            raise InputError(
                f"The budget (--budget) of {self.budget:,.0f} unit-hours is for the whole plan, "
                f"and minimum cover alone takes {cover:,.0f}. Raise the budget, or lower --min-units."
            )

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
