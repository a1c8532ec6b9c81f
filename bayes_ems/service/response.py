"""A service's response model, as the arrays that staffing and the simulator take.

    response = handling + wait for a unit + travel
    travel   = a draw for the priority x a multiple for the hour x (free units / usual) ** effect

The unit that is sent counts as free.
"""

import re
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from jaxtyping import Bool, Float

from bayes_ems.errors import InputError
from bayes_ems.service import shapes
from bayes_ems.service.jobs.determinants import LEVELS
from bayes_ems.service.parts import Days, FreeUnits, ResponseTimes
from bayes_ems.service.service import Service, each_hour, priority_mix
from bayes_ems.service.standards import ALL_CALLS, ResponseSettings, Standard
from bayes_ems.tables import cells
from bayes_ems.wording import listed, quoted

Settings = TypeVar("Settings", bound=ResponseSettings)

_CV_OF_A_MEAN = 0.5  # For a time that is given by its mean alone.
_BEYOND_THE_HISTORY = 1.5  # Free units shorten travel up to so many times the most seen, and no further.
_MOST_FOR_USUAL = 2  # The most free units that a history is taken to have had, if they are unknown.
_NO_MODEL = (
    "Response times need the time that units take to arrive, which is not known. Measure it from an export "
    "with `on_scene='COLUMN'` (`bayes-ems jobs` writes it to a service file), or add a line such as "
    "`responses = [{ handling = 2, travel = 7 }]` to the service file."
)


class ResponseModel(NamedTuple):
    """Times are equally likely minutes in rising order, with the usual number of units free.

    Attributes:
        errors: The standard error of each priority's times, as a share of them.
        most_free: More free units than this shorten no journey.
    """

    names: tuple[str, ...]
    shares: Float[np.ndarray, " priorities"]
    handling: Float[np.ndarray, "priorities points"]
    travel: Float[np.ndarray, "priorities points"]
    errors: Float[np.ndarray, " priorities"]
    by_hour: Float[np.ndarray, " 24"]
    free: FreeUnits
    most_free: float
    days: Days | None
    whole_minutes: bool

    @classmethod
    def of(cls, service: Service, part: float = 1.0) -> "ResponseModel":
        """For a fleet with this `part` of the calls, which usually has as large a part of the free units.

        A service that knows no response times has calls that take none.
        """
        names = priority_names(service)
        given = {times.priority: times for times in service.responses or [ResponseTimes()]}
        times = [given.get(name) or given[None] for name in names]
        free = service.free_units or FreeUnits(1.0, 0.0, 0.0)
        most_free = _BEYOND_THE_HISTORY * (free.seen[1] if free.seen else _MOST_FOR_USUAL * free.usual)
        part = max(part, 1 / most_free)  # However small a zone is, its travel is never shorter than the best.
        free = free._replace(
            usual=part * free.usual, seen=free.seen and (part * free.seen[0], part * free.seen[1])
        )
        return cls(
            names,
            priority_mix(service)[1],
            np.stack([_points(one.handling) for one in times]),
            np.stack([_points(one.travel) for one in times]),
            np.array([one.error for one in times]),
            each_hour(service.travel_by_hour),
            free,
            max(part * most_free, 1.0),
            service.days,
            bool(service.whole_minutes),
        )

    def travel_multiple(self, free: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
        return np.asarray((np.clip(free, 1, self.most_free) / self.free.usual) ** self.free.effect)


def priority_names(service: Service) -> tuple[str, ...]:
    """The most urgent first."""
    return tuple(priority.name for priority in service.priorities) if service.priorities else (ALL_CALLS,)


def covered(standard: Standard, names: tuple[str, ...]) -> Bool[np.ndarray, " priorities"]:
    """The priorities that count towards a standard that has been through `fitted_to`."""
    if standard.priority is None or standard.priority in names:
        return np.array([standard.priority in (None, name) for name in names], bool)
    return np.array([f",{name}," in f",{standard.priority}," for name in names], bool)


def fitted_to(service: Service, settings: Settings) -> Settings:
    """The settings, if the service can be judged by them, with each priority spelt as the service does."""
    if settings.reserve and len(priority_names(service)) < 2:
        raise InputError(
            "`reserve=` holds the less urgent calls, and the service has no priorities to tell them by. "
            "Measure them from an export with `priority='COLUMN'`, or add `priorities` to the service file."
        )
    spelt: dict[str, Any] = {
        name: [_for_service(standard, service) for standard in getattr(settings, name)]
        for name in ("standards", "floors")
        if hasattr(settings, name)
    }
    return replace(settings, **spelt)


def check_known(service: Service) -> None:
    if service.responses is None:
        raise InputError(_NO_MODEL)


def _for_service(standard: Standard, service: Service) -> Standard:
    check_known(service)
    names = [priority.name for priority in service.priorities or ()]
    if standard.priority is None or standard.priority in names:
        return standard
    if found := _priorities_meant(standard.priority, names):
        return standard._replace(priority=",".join(found))
    if cells.fold(standard.priority) in (ALL_CALLS, "all calls", "overall"):
        return standard._replace(priority=None)
    whole = quoted(standard._replace(priority=None))
    known = (
        f"The priorities are {listed(names, 20)}. Use one of them"
        if names
        else "The service has no priorities. Measure them from an export with `priority='COLUMN'`"
    )
    raise InputError(
        f"`standards=`: {quoted(standard)} is for a priority {quoted(standard.priority)}. {known}, or write "
        f"{whole} for all calls."
    )


def _priorities_meant(written: str, names: list[str]) -> list[str]:
    """The names that a priority, or a list of them, stands for. A group must be listed whole."""
    for same in (cells.fold, _bare):
        if len(found := [name for name in names if same(name) == same(written)]) == 1:
            return found
    listing = re.sub(r"(?<!\d)(\d)\s*(?:-|to)\s*(\d)\b", _spelt_range, written)
    wanted = set(map(_bare, re.split(r"[,+&/]|\band\b", listing)))
    members = {name: set(map(_bare, name.split("+"))) for name in names}
    found = [name for name, own in members.items() if own <= wanted]
    return found if sorted(one for name in found for one in members[name]) == sorted(wanted) else []


def _spelt_range(ends: re.Match[str]) -> str:
    return ",".join(map(str, range(int(ends[1]), int(ends[2]) + 1)))


def _bare(priority: str) -> str:
    """P1, Cat 1 and 1 are the same priority, and so are Echo and E."""
    text = re.sub(
        r"^(?:(?:priorit(?:y|ies)|prio|categor(?:y|ies)|cat|code)\W*|[pc]\W*(?=\d))", "", cells.fold(priority)
    )
    return next((letter.lower() for letter, level in LEVELS.items() if text == level), text)


def _points(minutes: float | tuple[float, ...]) -> Float[np.ndarray, " points"]:
    if isinstance(minutes, tuple):
        return shapes.through_percentiles(minutes)
    sigma = np.sqrt(np.log1p(_CV_OF_A_MEAN**2))
    return minutes * np.exp(sigma * (shapes.normal_scores(shapes.LEVELS) - sigma / 2))
