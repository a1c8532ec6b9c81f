"""Standards for response times, such as "3: 90% in 10", and the settings that go with them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from bayes_ems import arguments
from bayes_ems.errors import InputError

ALL_CALLS = "all"
MOST_STANDARDS, HIGHEST_SHARE, LONGEST_LIMIT = 16, 0.999, 24 * 60
_CLOCKS = ("received", "dispatched")
_MINUTES = r"(?P<minutes>\d*\.?\d+)(?::(?P<seconds>[0-5]\d))?\s*(?:m|mins?|minutes?)?"
_SHARE = r"(?P<percent>\d*\.?\d+)\s*%"
_WRITTEN = re.compile(
    rf"\s*(?:(?P<priority>.+?)\s*:\s*)??(?:{_SHARE}\s*(?:in|within)|mean)\s*{_MINUTES}\s*", re.IGNORECASE
)
_EXAMPLES = (
    "a priority, a share and minutes, as in '3: 90% in 10'; or a mean, as in '2: mean 18'; or '90% in 12' "
    "for all calls"
)


class Standard(NamedTuple):
    """A `share` of the calls reached within `limit` minutes or, with no share, a mean of at most `limit`.

    With no `priority`, it is of all calls together.
    """

    priority: str | None
    limit: float
    share: float | None

    def __str__(self) -> str:
        rule = "mean" if self.share is None else f"{100 * self.share:.4g}% in"
        return f"{'' if self.priority is None else f'{self.priority}: '}{rule} {round(self.limit, 2):g}"

    def constraint_ratio(self, late: Any, minutes: Any) -> Any:
        """The share late over the share allowed, or the mean response over its limit.

        The standard is met up to 1. It is an average over calls, so it can be added up by hour or priority.
        """
        return minutes / self.limit if self.share is None else late / (1 - self.share)


@dataclass(frozen=True, kw_only=True)
class ResponseSettings:
    """The arguments of these names that `staff`, `simulate` and `run` share, checked."""

    standards: tuple[Standard, ...] = ()
    clock: str = "received"
    reserve: int = 0
    confidence: float = 0.8

    def __post_init__(self) -> None:
        a_chance = "the chance of meeting the standards, from 0.05 to 0.99, such as 0.8"
        arguments.settle(
            self,
            standards=read_standards(self.standards),
            clock=arguments.choice("clock", self.clock, _CLOCKS),
            reserve=arguments.whole("reserve", self.reserve, 0, 10_000, hint="such as 2"),
            confidence=arguments.number("confidence", self.confidence, a_chance, least=0.05, most=0.99),
        )


def read_standards(given: Any, name: str = "standards", flag: str = "--standard") -> tuple[Standard, ...]:
    standards = tuple(dict.fromkeys(_standard(item, name, flag) for item in _each(given)))
    if len(standards) > MOST_STANDARDS:
        raise InputError(f"{flag} is given {len(standards):,} times. Give at most {MOST_STANDARDS}.")
    return standards


def read_floors(given: Any, standards: Iterable[Standard]) -> tuple[Standard, ...]:
    """Floors are written as standards are. A share alone is for the calls and limit of each with a share."""
    with_shares, floors = [standard for standard in standards if standard.share is not None], []
    for item in _each(given):
        percent = re.fullmatch(rf"\s*{_SHARE}\s*", item) if isinstance(item, str) else None
        if percent and with_shares:
            floors += [standard._replace(share=_share(percent["percent"])) for standard in with_shares]
        else:
            floors.append(item)
    return read_standards(floors, "floors", "--floor")


def _each(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | Standard) else [given]


def _standard(given: Any, name: str, flag: str) -> Standard:
    if isinstance(given, Standard):
        standard, given = given, str(given)
    elif isinstance(given, str) and (parts := _WRITTEN.fullmatch(given)):
        minutes = float(parts["minutes"]) + int(parts["seconds"] or 0) / 60
        standard = Standard(
            parts["priority"], minutes, _share(parts["percent"]) if parts["percent"] else None
        )
    else:
        raise arguments.refusal(name, given, _EXAMPLES, flag)
    if standard.share is not None and not 0.01 <= standard.share <= HIGHEST_SHARE:
        wanted = "a share from 1% to 99.9%, such as 90%: no number of units reaches every call in time"
        raise arguments.refusal(name, given, wanted, flag)
    if not 0 < standard.limit <= LONGEST_LIMIT:
        raise arguments.refusal(name, given, f"minutes above 0 and up to {LONGEST_LIMIT:,}, such as 10", flag)
    return standard


def _share(percent: str) -> float:
    return float(f"{percent}e-2")
