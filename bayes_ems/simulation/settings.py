"""`Settings`: the choices of a simulation, other than its plan, its demand and its jobs."""

import numbers
from dataclasses import dataclass
from typing import Any

from bayes_ems.errors import InputError

_STARTS = {
    "warm": "Any jobs from the day before carry over.",
    "empty": "Every unit starts free.",
    "paper": "The queue starts as in the paper.",
}


@dataclass(frozen=True)
class Settings:
    """The arguments of `simulate` of the same names."""

    replications: int
    demand_factor: float
    initial: str
    discard: bool
    target: float
    penalty: float
    penalty_on: str
    seed: int

    def __post_init__(self) -> None:
        whole, real = numbers.Integral, numbers.Real
        self._require("replications", whole, 1, 1_000_000, "a whole number from 1 to 1,000,000, such as 100")
        self._require("seed", whole, 0, 2**64, "a whole number of 0 or more")
        self._require(
            "demand_factor", real, 0, 100, "a multiple from 0 to 100, such as 1.1 for 10% more calls"
        )
        self._require("target", real, 0, 1, "a share from 0 to 1, such as 0.9")
        self._require("penalty", real, 0, 1e12, "a number of 0 or more, such as 5")
        if self.initial not in tuple(_STARTS):
            raise self._refusal("initial", "warm, empty or paper")
        if self.penalty_on not in ("shortfall", "all"):
            raise self._refusal("penalty_on", "shortfall or all")

    def describe(self, replay: bool) -> str:
        """What was assumed, in plain words."""
        calls = "The recorded calls are replayed" if replay else "Calls are drawn from the forecast"
        if self.demand_factor != 1:
            change = self.demand_factor - 1
            calls += f", with {round(100 * abs(change), 2):g}% {'more' if change > 0 else 'fewer'}"
        crews = (
            "Jobs are dropped when their units go off duty." if self.discard else "Crews finish their jobs."
        )
        return f"{calls}. {_STARTS[self.initial]} {crews}"

    def pricing(self) -> str:
        target = f"{100 * self.target:g}%"
        if self.penalty_on == "all":
            return f"unit-hours, plus {self.penalty:g} for each late call in an hour that misses {target}"
        return f"unit-hours, plus {self.penalty:g} for each call by which an hour falls short of {target}"

    def _require(self, name: str, kind: Any, least: float, most: float, remedy: str) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, kind) or not least <= value <= most:
            raise self._refusal(name, remedy)

    def _refusal(self, name: str, remedy: str) -> InputError:
        return InputError(f"{name} (--{name.replace('_', '-')}) is {getattr(self, name)!r}. Give {remedy}.")
