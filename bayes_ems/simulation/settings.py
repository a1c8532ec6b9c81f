"""`SimulationSettings`: the choices of a simulation, other than its plan, its demand and its jobs."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from bayes_ems import arguments
from bayes_ems.arguments import Help
from bayes_ems.errors import InputError
from bayes_ems.service.standards import ResponseSettings

_MOST_FLEET_HOURS, _MOST_RESULTS = 3_000_000, 5_000_000
_MOST_STEPS, STEPS_AN_HOUR = 10**11, 8  # An hour takes about as long as so many calls.
_STARTS = {
    "warm": "Any jobs from the day before carry over.",
    "empty": "Every unit starts free.",
    "paper": "The queue starts as in the paper.",
}
_help, _cost = partial(Help, "Simulation"), partial(Help, "Cost")


@dataclass(frozen=True, kw_only=True)
class SimulationSettings(ResponseSettings):
    """The arguments of `simulate` of the same names."""

    replications: Annotated[int, _help("How many times to simulate the whole plan.", "N")] = 100
    demand_factor: Annotated[float, _help("1.1 adds 10% more calls, and 0.9 removes 10%.", "X")] = 1.0
    initial: Annotated[
        str,
        _help(
            "Start with the jobs left from the day before, with none, or with the paper's random queue.",
            "warm|empty|paper",
        ),
    ] = "warm"
    discard: Annotated[bool, _help("Drop a job when its unit goes off duty, as the paper does.")] = False
    target: Annotated[
        float, _cost("Penalise the hours that serve less than this share in time.", "SHARE")
    ] = 0.9
    penalty: Annotated[float, _cost("Unit-hours charged for each call penalised.", "Q")] = 5.0
    penalty_on: Annotated[
        str, _cost("Penalise the calls short of the target, or all the hour's late calls.", "shortfall|all")
    ] = "shortfall"

    def __post_init__(self) -> None:
        super().__post_init__()
        a_multiple = "a multiple from 0 to 100, such as 1.1 for 10% more calls"
        arguments.settle(
            self,
            replications=arguments.whole("replications", self.replications, 1, 1_000_000, hint="such as 100"),
            demand_factor=arguments.number("demand_factor", self.demand_factor, a_multiple, most=100),
            initial=arguments.choice("initial", self.initial, _STARTS),
            discard=bool(self.discard),
            target=arguments.number("target", self.target, "a share from 0 to 1, such as 0.9", most=1),
            penalty=arguments.number("penalty", self.penalty, "a number of 0 or more, such as 5", most=1e12),
            penalty_on=arguments.penalty_on(self.penalty_on),
        )

    def check_size(self, hours: int, fleets: int, calls: float = 0, priorities: int = 1) -> None:
        """Refuse a simulation that would not fit in memory, or would run for hours."""
        if hours * fleets > _MOST_FLEET_HOURS:
            raise InputError(
                f"The plan has {hours * fleets:,} hours over all its zones, and the limit for a simulation "
                f"is {_MOST_FLEET_HOURS:,}. Simulate a shorter plan, or fewer zones at a time."
            )
        steps = calls * max(self.demand_factor, 1) + STEPS_AN_HOUR * hours * fleets
        if self.replications > (
            most := max(min(_MOST_RESULTS // (fleets * priorities), int(_MOST_STEPS / steps)), 1)
        ):
            wanted = f"at most {most:,} for a plan of this size, or simulate a shorter one"
            raise arguments.refusal("replications", self.replications, wanted)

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
