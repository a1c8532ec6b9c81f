"""What a plan aims for, and within what limits."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from bayes_ems.errors import InputError

MOST_UNITS = 100_000
RULES = ("predictive", "paper", "paper-posterior")
_PAPER_PENALTY = 5.0
_HIGHEST_TARGET = 0.999


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keyword arguments of `staff`, checked. Under the paper's rule, `penalty` is never None."""

    target: float = 0.9
    rule: str = "predictive"
    penalty: float | None = None
    penalty_on: str = "shortfall"
    budget: float | None = None
    min_units: int = 1
    max_units: int | None = None
    shrinkage: float = 0.0

    def __post_init__(self) -> None:
        def require(name: str, valid: bool, remedy: str) -> None:
            if not valid:
                flag = "--" + name.replace("_", "-")
                raise InputError(f"{name} ({flag}) is {getattr(self, name)!r}. {remedy}.")

        require(
            "target",
            _is_number(self.target) and 0 < self.target <= _HIGHEST_TARGET,
            f"Give a share above 0 and at most {_HIGHEST_TARGET}, such as 0.9 for 90%: no number of units "
            "serves every call in time",
        )
        require("rule", self.rule in RULES, f"Choose {', '.join(RULES[:-1])} or {RULES[-1]}")
        require("penalty_on", self.penalty_on in ("shortfall", "all"), "Choose shortfall or all")
        require(
            "penalty",
            self.penalty is None or (_is_number(self.penalty) and 0 <= self.penalty <= 1e6),
            "Give the cost of a late call in unit-hours, from 0 to a million, such as 5",
        )
        require(
            "budget",
            self.budget is None or (_is_number(self.budget) and self.budget > 0),
            "Give the unit-hours to spend over the whole plan, as a number above 0",
        )
        require("min_units", _is_count(self.min_units, 0), f"Give a whole number from 0 to {MOST_UNITS:,}")
        least = max(self.min_units, 1)
        require(
            "max_units",
            self.max_units is None or _is_count(self.max_units, least),
            f"Give a whole number from {least} to {MOST_UNITS:,}, and no less than the minimum cover",
        )
        require(
            "shrinkage",
            _is_number(self.shrinkage) and 0 <= self.shrinkage <= 0.95,
            "Give the share of rostered time that is lost, from 0 to 0.95, such as 0.3 for 30%",
        )
        for name in ("target", "penalty", "budget", "shrinkage", "min_units", "max_units"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, int(value) if name.endswith("units") else float(value))
        if self.rule != "predictive" and self.penalty is None:
            object.__setattr__(self, "penalty", _PAPER_PENALTY)
        if self.budget is not None and self.penalty is not None:
            raise InputError(
                "A budget and a penalty each decide the number of units. "
                "Leave out --budget, or leave out --penalty and use the predictive rule."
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


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _is_count(value: Any, least: int) -> bool:
    return _is_number(value) and value == int(value) and least <= value <= MOST_UNITS
