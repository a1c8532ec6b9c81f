"""The shifts that are allowed."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from bayes_ems import arguments
from bayes_ems.arguments import Help
from bayes_ems.errors import InputError
from bayes_ems.findings import setting

LONGEST_SHIFT = 96
_help = partial(Help, "Shifts")
Starts = Annotated[Any, _help("The hours at which a shift may start, such as 6,7,18,19.", "LIST", str, "any")]
Weekly = Annotated[bool, _help("Use the same shifts in every week.")]


@dataclass(frozen=True)
class AllowedShifts:
    """Without any `shifts`, a plan is by the hour. Otherwise they and `starts` are lists of hours."""

    shifts: Annotated[
        Any, _help("Cover the plan with shifts of these lengths, such as 8,12.", "LIST", str)
    ] = None
    starts: Starts = None
    weekly: Weekly = False

    def __post_init__(self) -> None:
        if self.shifts is not None:
            arguments.settle(
                self, shifts=shift_lengths("shifts", self.shifts), starts=start_hours(self.starts)
            )
        elif self.starts is not None or self.weekly:
            raise InputError(
                "`starts=` and `weekly=` shape the shifts. Give their lengths too, as in `shifts='8,12'`."
            )


def shift_lengths(name: str, lengths: object) -> list[int]:
    return _hours(name, lengths, 1, LONGEST_SHIFT, "8,10,12")


def start_hours(starts: object) -> list[int]:
    return _hours("starts", range(24) if starts is None else starts, 0, 23, "6,7,18,19")


def _hours(name: str, given: object, least: int, most: int, example: str) -> list[int]:
    if isinstance(given, str):
        found = [re.fullmatch(r"\s*(\d{1,9})(?::00|h)?\s*", word) for word in given.split(",")]
        if not all(found):
            raise InputError(f"{setting(name)}: cannot read {given!r}. Give whole hours, such as {example}.")
        given = [int(match[1]) for match in found if match]
    return arguments.whole_numbers(name, given, least, most, example)
