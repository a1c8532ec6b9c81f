"""Standards for response times, such as "3: 90% in 10", and the settings that go with them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, NamedTuple

from bayes_ems import arguments, listener
from bayes_ems.arguments import Help
from bayes_ems.errors import InputError
from bayes_ems.findings import setting

ALL_CALLS = "all"
MOST_STANDARDS, HIGHEST_SHARE, LONGEST_LIMIT = 16, 0.999, 24 * 60
_CLOCKS = ("received", "dispatched")
_NUMBER = r"\d*[.,]?\d+"
_SHARE = rf"(?P<percent>{_NUMBER})\s*(?:%|per ?cent)"
_RULE = (
    rf"(?:at least |>=\s*|≥\s*)?{_SHARE}(?: of(?: all)? calls)?(?: reached)?"
    rf"|(?P<percentile>{_NUMBER})\s*(?:st|nd|rd|th)?[- ]*(?:per)?centile|(?P<median>median)|mean|average|avg"
)
_LINK = r"(?:\s*(?:within|in|under|below|less than|at most|at|of|is|response|time|<=|[<≤=:]))*"
_LIMIT = (
    rf"(?P<clock>\d+(?::[0-5]\d){{1,2}})\s*(?:(?P<of_hours>h|hrs?|hours?)|m|mins?|minutes?)?"
    rf"|(?=[.,]?\d)(?:(?P<hours>{_NUMBER})\s*(?:h|hrs?|hours?)\s*)?"
    rf"(?:(?P<minutes>{_NUMBER})\s*(?:(?:m|mins?|minutes?|')\s*|$))?"
    rf"(?:(?P<seconds>{_NUMBER})\s*(?:s|secs?|seconds?|\"|$))?"
)
_WRITTEN = re.compile(
    rf"(?:(?P<priority>.+?)(?:\s*:\s*|\s+-\s+|\s+))??(?:{_RULE}){_LINK}\s*(?:{_LIMIT})", re.IGNORECASE
)
_MAY_BE_HOURS = 4  # Nobody is reached in 2:00, and many a service allows two hours.
_EXAMPLES = (
    "a priority, a share and minutes, as in '3: 90% in 10'; or a mean, as in '2: mean 18'; or '90% in 12' "
    "for all calls"
)
_STANDARDS = "In minutes: '3: 90% in 10', '2: mean 18', '1,2: 90% in 8:59', or '90% in 12' for all calls."
response_help = partial(Help, "Response times")


class Standard(NamedTuple):
    """A `share` of the calls reached within `limit` minutes or, with no share, a mean of at most `limit`.

    With no `priority`, it is of all calls together, and with one such as "1,2", of those priorities together.
    """

    priority: str | None
    limit: float
    share: float | None

    def __str__(self) -> str:
        rule = "mean" if self.share is None else f"{100 * self.share:.10g}% in"
        return f"{'' if self.priority is None else f'{self.priority}: '}{rule} {self.minutes}"

    @property
    def minutes(self) -> str:
        """The limit as it would be written: 8.5, but 8:59."""
        seconds = round(60 * self.limit)
        if round(self.limit, 2) != self.limit and abs(60 * self.limit - seconds) < 1e-6:
            return f"{seconds // 60}:{seconds % 60:02}"
        return f"{self.limit:.10g}"

    def constraint_ratio(self, late: Any, minutes: Any) -> Any:
        """The share late over the share allowed, or the mean response over its limit.

        The standard is met up to 1. It is an average over calls, so it can be added up by hour or priority.
        """
        return minutes / self.limit if self.share is None else late / (1 - self.share)


@dataclass(frozen=True, kw_only=True)
class ResponseSettings:
    """The arguments of these names that `staff`, `simulate` and `run` share, checked."""

    standards: Annotated[tuple[Standard, ...], response_help(_STANDARDS, "STANDARD", list[str])] = ()
    clock: Annotated[
        str, response_help("Whether a response runs from the call or from dispatch.", "received|dispatched")
    ] = "received"
    reserve: Annotated[
        int, response_help("Hold all but the most urgent calls while N or fewer units are free.", "N")
    ] = 0
    confidence: Annotated[
        float, response_help("The chance wanted of meeting every standard over the plan.", "SHARE")
    ] = 0.8

    def __post_init__(self) -> None:
        a_chance = "the chance of meeting the standards, from 0.05 to 0.99, such as 0.8"
        arguments.settle(
            self,
            standards=read_standards(self.standards),
            clock=arguments.choice("clock", self.clock, _CLOCKS),
            reserve=arguments.whole("reserve", self.reserve, 0, 10_000, hint="such as 2"),
            confidence=arguments.number("confidence", self.confidence, a_chance, least=0.05, most=0.99),
        )


def read_standards(given: Any, name: str = "standards") -> tuple[Standard, ...]:
    standards = tuple(dict.fromkeys(_standard(item, name) for item in _each(given)))
    if len(standards) > MOST_STANDARDS:
        raise InputError(f"{setting(name)} has {len(standards):,} standards. Give at most {MOST_STANDARDS}.")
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
    return read_standards(floors, "floors")


def _each(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | Standard) else [given]


def _standard(given: Any, name: str) -> Standard:
    if isinstance(given, Standard):
        standard, given = given, str(given)
    elif isinstance(given, str) and (parts := _WRITTEN.fullmatch(given.strip())):
        percent = parts["percent"] or parts["percentile"] or (parts["median"] and "50")
        standard = Standard(parts["priority"], _limit(parts), _share(percent) if percent else None)
        _say_back(given, standard, parts)
    else:
        raise arguments.refusal(name, given, _EXAMPLES)
    if standard.share is not None and not 0.01 <= standard.share <= HIGHEST_SHARE:
        wanted = "a share from 1% to 99.9%, such as 90%: no number of units reaches every call in time"
        raise arguments.refusal(name, given, wanted)
    if not 0 < standard.limit <= LONGEST_LIMIT:
        raise arguments.refusal(name, given, f"minutes above 0 and up to {LONGEST_LIMIT:,}, such as 10")
    return standard


def _limit(parts: re.Match[str]) -> float:
    written = [parts["hours"], parts["minutes"], parts["seconds"]]
    if parts["clock"]:
        clock = parts["clock"].split(":")
        written = [*clock, None][:3] if parts["of_hours"] else [None, *clock][-3:]
    hours, minutes, seconds = (float((number or "0").replace(",", ".")) for number in written)
    return 60 * hours + minutes + seconds / 60


def _say_back(given: str, standard: Standard, parts: re.Match[str]) -> None:
    text = f"The standard {given!r} is read as '{standard} minutes'."
    first, *rest = (parts["clock"] or "").split(":")
    if len(rest) == 1 and parts.end("clock") == parts.end() and 0 < int(first) < _MAY_BE_HOURS:
        listener.warn("standard_read", f"{text} If hours are meant, write '{parts['clock']} hours'.")
    elif given.strip() != str(standard):
        listener.current().on_account(text)


def _share(percent: str) -> float:
    return float(f"{percent.replace(',', '.')}e-2")
