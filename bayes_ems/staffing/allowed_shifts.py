"""The shifts that are allowed."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import time
from functools import partial
from typing import Annotated, Any

from bayes_ems import arguments
from bayes_ems.arguments import Help
from bayes_ems.errors import InputError
from bayes_ems.findings import setting

LONGEST_SHIFT = 96
_LONGEST_BREAK = 120
_HOURS = re.compile(r"\s*(?:(\d{1,9})(?:[:h]([0-5]\d)|h)?|(\d{1,9}\.[05])h?)\s*")
_help = partial(Help, "Shifts")
Starts = Annotated[
    Any, _help("The times at which a shift may start, such as 6:30,18:30.", "LIST", str, "any hour")
]
Weekly = Annotated[bool, _help("Use the same shifts in every week.")]


@dataclass(frozen=True, kw_only=True)
class AllowedShifts:
    """Without any `shifts`, a plan is by the hour. Otherwise they and `starts` are tuples of hours."""

    shifts: Annotated[Any, _help("Plan in shifts of these lengths, in hours, such as 8,12.", "LIST", str)] = (
        None
    )
    starts: Starts = None
    weekly: Weekly = False
    max_shifts: Annotated[int | None, _help("The most distinct pairs of start and length.", "N")] = None
    break_minutes: Annotated[int, _help("A break in each shift, placed where it costs least.", "N")] = 0

    def __post_init__(self) -> None:
        if self.shifts is None:
            for name in ("starts", "weekly", "max_shifts", "break_minutes"):
                if getattr(self, name) is not None and (name == "starts" or getattr(self, name)):
                    raise InputError(
                        f"{setting(name)} shapes the shifts. Give their lengths too, as in `shifts='8,12'`."
                    )
            return
        lengths = shift_lengths("shifts", self.shifts)
        longest_break = min(_LONGEST_BREAK, int(20 * lengths[0]))
        arguments.settle(
            self,
            shifts=lengths,
            starts=_hours("starts", range(24) if self.starts is None else self.starts, 0, 23.5, "6:30,18:30"),
            weekly=bool(self.weekly),
            max_shifts=None if self.max_shifts is None else arguments.whole("max_shifts", self.max_shifts, 1),
            break_minutes=arguments.whole(
                "break_minutes", self.break_minutes, 0, longest_break, hint="such as 30"
            ),
        )

    @property
    def within_hours(self) -> bool:
        """Whether the units on duty can change within an hour."""
        return bool(self.break_minutes) or any(
            hours % 1 for hours in (*(self.shifts or ()), *(self.starts or ()))
        )


def shift_lengths(name: str, lengths: object) -> tuple[float, ...]:
    return _hours(name, lengths, 1, LONGEST_SHIFT, "8,10.5,12")


def _hours(name: str, given: Any, least: float, most: float, example: str) -> tuple[float, ...]:
    """Hours in rising order, from numbers or from text such as "6:30,18.5"."""
    items = (
        given.split(",")
        if isinstance(given, str)
        else list(given)
        if isinstance(given, Iterable)
        else [given]
    )
    hours = [_in_hours(item) for item in items]
    if not hours or not all(least <= one <= most and one % 0.5 == 0 for one in hours):
        wanted = f"whole or half hours from {least:g} to {most:g}, such as {example}"
        raise arguments.refusal(name, given, wanted if hours else f"{wanted}, and not an empty list")
    return tuple(sorted({int(one) if one.is_integer() else one for one in hours}))


def _in_hours(given: object) -> float:
    found = _HOURS.fullmatch(str(given).removesuffix(":00") if isinstance(given, time) else str(given))
    return float(found[3] or int(found[1]) + int(found[2] or 0) / 60) if found else math.nan
