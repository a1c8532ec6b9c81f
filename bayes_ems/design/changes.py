"""Changes in demand that the planner knows of: a past date, or a coming one with its size."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, TimeLike
from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding, setting
from bayes_ems.model.priors import covering
from bayes_ems.wording import quoted

Changes = TimeLike | Iterable[TimeLike] | None

_NUMBER = r"\d+(?:[.,]\d{1,2})?"
_SIZE = re.compile(rf"([-+]{_NUMBER})(?:%|%?to([-+]{_NUMBER})%)")
_DATED = re.compile(r"\s*(\d{4}-\d\d?-\d\d?)(?:[ T]00:00(?::00)?)?\s*(?::(.*))?", re.DOTALL)
_LOWEST, _HIGHEST = -0.99, 10.0
_DAYS_BEFORE = 7
_FORMS = (
    "Write a past change as '2024-03-01', and a coming one as '2025-06-01: +8%' or '2025-06-01: -10% to -5%'."
)


class ComingChange(NamedTuple):
    """From `date` on, calls change by a share whose 90% range is `low` to `high`. They may be equal."""

    date: pd.Timestamp
    low: float
    high: float

    def factors(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return rng.lognormal(*covering(np.log1p([self.low, self.high])), shape)

    def finding(self, last: pd.Timestamp) -> Finding:
        """`last` is the forecast's last hour."""
        day, figures = f"{self.date:%Y-%m-%d}", self._asdict()
        if self.date > last:
            text = f"The change on {day} comes after the forecast ends. A longer `horizon=` would reach it."
            return Finding("change_too_late", text, **figures)
        low, high = (f"{100 * share:+.4g}%" for share in (self.low, self.high))
        size = low if low == high else f"{low} to {high} (90% range)"
        return Finding("coming_change", f"From {day}, calls change by {size}, as given.", "note", **figures)


def part_changes(changes: Changes) -> tuple[list[str], list[str]]:
    """Those for `fit`, which are dates alone, and those for `forecast`, which have sizes. All are checked."""
    read = [(text, _parsed(text)) for text in _texts(changes)]
    past = [text for text, change in read if not isinstance(change, ComingChange)]
    return past, [text for text, _ in read if text not in past]


def past_changes(changes: Changes, calls: Calls) -> tuple[pd.Timestamp, ...]:
    """The dates, in order, each with calls on both sides of it to learn from."""
    past, coming = part_changes(changes)
    if coming:
        raise InputError(
            f"{setting('changes', coming[0])} has a size, but a fit learns the size of a past change. Give "
            "the date alone, or give a coming change to the forecast."
        )
    dates = sorted({_parts(text)[0] for text in past})
    for date in dates:
        if not calls.start + _DAYS_BEFORE * DAY <= date <= calls.end - DAY:
            raise InputError(
                f"{setting('changes', f'{date:%Y-%m-%d}')} needs a week of calls before it and a day after, "
                f"and they run from {calls.start:%Y-%m-%d} to {calls.end:%Y-%m-%d}. Check the date. A coming "
                f"change is for the forecast, with its size, as in '{date:%Y-%m-%d}: +8%'."
            )
    return tuple(dates)


def coming_changes(changes: Changes, origin: pd.Timestamp) -> list[ComingChange]:
    """`origin` is the end of the calls that the forecast follows on from."""
    found = []
    for text in _texts(changes):
        change = _parsed(text)
        if not isinstance(change, ComingChange):
            raise InputError(
                f"{setting('changes', text)} has no size. Give a coming change one, as in "
                f"'{change:%Y-%m-%d}: +8%'. A past change is for the fit, which learns its size."
            )
        if change.date < origin.normalize():
            raise InputError(
                f"{setting('changes', text)} is before the end of the calls, {origin:%Y-%m-%d}, so they show "
                "it already and it would count twice. Give the date alone to the fit, which learns its size."
            )
        found.append(change)
    return sorted(set(found))


def indicators(dates: Sequence[pd.Timestamp], days: pd.DatetimeIndex) -> np.ndarray:
    """1 from each date on: day x change."""
    return 1.0 * (days.to_numpy()[:, None] >= pd.DatetimeIndex(dates).to_numpy())


def _texts(changes: Changes) -> list[str]:
    if isinstance(changes, Mapping):
        return [f"{date}: {size}" for date, size in changes.items()]
    if changes is None:
        return []
    many = isinstance(changes, Iterable) and not isinstance(changes, str)
    return [str(change) for change in (changes if many else [changes])]  # type: ignore[union-attr]


def _parts(text: str) -> tuple[pd.Timestamp, str | None]:
    if not (dated := _DATED.fullmatch(text)):
        raise InputError(f"`changes=`: cannot read {quoted(text)}. {_FORMS}")
    return calendar.parse_time(dated[1], None, "changes"), dated[2]


def _parsed(text: str) -> pd.Timestamp | ComingChange:
    date, size = _parts(text)
    if size is None:
        return date
    if not (found := _SIZE.fullmatch("".join(size.replace("\N{MINUS SIGN}", "-").split()))):
        raise InputError(f"`changes=`: the size in {quoted(text)} needs a sign and a % mark. {_FORMS}")
    low, high = sorted(float(end.replace(",", ".")) / 100 for end in (found[1], found[2] or found[1]))
    if low < _LOWEST or high > _HIGHEST:
        raise InputError(
            f"`changes=`: the size in {quoted(text)} is out of range. Give {_LOWEST:+.0%} to {_HIGHEST:+.0%}."
        )
    return ComingChange(date, low, high)
