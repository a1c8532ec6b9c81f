"""The checks on the values of a `Service`, whether they come as arguments or from a file."""

import math
import os
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from bayes_ems import arguments
from bayes_ems.calendar import HOURS_PER_DAY, WEEKDAYS, weekday_number
from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.service.parts import VARYING, Days, FreeUnits, Priority, ResponseTimes
from bayes_ems.service.shapes import PERCENTILES
from bayes_ems.wording import listed

Record = TypeVar("Record")

USUAL_MINUTES, USUAL_CV = 60.0, 1.0
MOST_CV, MOST_UNITS_SENT, MOST_PRIORITIES, MOST_ERROR = 10, 100, 50, 0.5
LEAST_FACTOR, MOST_FACTOR = 0.05, 20
LONGEST_MINUTES = 7 * 24 * 60
_PARTS_OF_A_DAY = (1, 2, 3, 4, 6, 8, 12, 24)
_ROUNDING = 0.011  # How far from 1 shares may add up, as 0.33 three times does.


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Every value of a `Service`."""
    values = _lengths(given)
    wait = "the wait allowed in minutes, such as 0 or 5"
    values["within"] = arguments.number("within", given.get("within", 0), wait)
    for name, check in _OPTIONAL.items():
        values[name] = None if given.get(name) is None else check(name, given[name])
    transported, at_hospital = values["transported"], values["hospital_minutes"]
    if (transported is None) != (at_hospital is None):
        raise InputError("`transported` and `hospital_minutes` go together. Give both or neither.")
    if transported and transported * at_hospital >= values["minutes"]:
        raise InputError(
            f"With {transported:.0%} of jobs at hospital for {at_hospital:g} minutes, no time is left of a "
            f"mean job of {values['minutes']:g}. `minutes` is the whole job, with the time at hospital."
        )
    if values["times"] and values["shape"]:
        raise InputError("`times` and `shape` each give the form of the job lengths. Leave one out.")
    _check_responses(values)
    return values


def _check_responses(values: Mapping[str, Any]) -> None:
    if values["responses"] is None:
        if values["travel_by_hour"] or values["free_units"]:
            raise InputError(
                "`travel_by_hour` and `free_units` need the travel times in `responses`. Add them."
            )
        return
    named = [times.priority for times in values["responses"]]
    names = [priority.name for priority in values["priorities"] or ()]
    if len(set(named)) < len(named):
        raise InputError("`responses` has two entries for the same priority. Leave one out.")
    if unknown := [name for name in named if name not in (None, *names)]:
        raise InputError(
            f"`responses` has times for priority {listed(unknown)}, which `priorities` lacks. Add it there, "
            "or leave it out here."
        )
    if None not in named and (missing := [name for name in names if name not in named]):
        raise InputError(
            f"`responses` has no times for priority {listed(missing)}. Add them, or an entry with no "
            "`priority` for all the others."
        )


def _lengths(given: Mapping[str, Any]) -> dict[str, Any]:
    times = given.get("times")
    minutes = arguments.number(
        "minutes",
        given.get("minutes", USUAL_MINUTES),
        "the mean length of a job as a number above 0, such as 60",
        positive=True,
    )
    cv = arguments.number(
        "cv",
        given.get("cv", USUAL_CV),
        "the standard deviation of job lengths divided by their mean, such as 0.5, and not in minutes or "
        "percent",
        most=MOST_CV if times is None else math.inf,
    )
    if times is not None:
        sample = _sample(times)
        mean, spread = float(sample.mean()), float(sample.std() / sample.mean())
        if minutes not in (USUAL_MINUTES, mean) or cv not in (USUAL_CV, spread):
            warn(
                "setting_unused",
                "With observed job lengths, `minutes` and `cv` are not used. Change `times` instead.",
            )
        minutes, cv, times = mean, spread, tuple(sample.tolist())
    if minutes > LONGEST_MINUTES:
        raise InputError(
            f"Jobs would take {minutes:,.6g} minutes on average, which is more than a week. "
            "Check that the lengths are in minutes rather than seconds."
        )
    return {"minutes": minutes, "cv": cv, "times": times}


def _sample(times: Any) -> np.ndarray:
    """Observed lengths in minutes, sorted."""
    source = "The observed job lengths (times)"
    if isinstance(times, str | os.PathLike):
        from bayes_ems.tables.lengths import read_minutes

        source = f"The job lengths in {times}"
        times = read_minutes(times)
    try:
        given = np.asarray(times)
        sample = given / np.timedelta64(1, "m") if given.dtype.kind == "m" else given.astype(float)
    except (TypeError, ValueError):
        sample = np.empty(0)
    if sample.ndim != 1 or not len(sample):
        raise InputError(f"{source} are not a list of numbers. Give the minutes that each job took.")
    if len(bad := np.flatnonzero(~np.isfinite(sample) | (sample < 0))):
        raise InputError(
            f"{source} include {sample[bad[0]]:g}, at position {bad[0] + 1}. "
            "Remove the lengths that are missing or negative."
        )
    if not sample.any():
        raise InputError(f"{source} are all 0. Give the minutes that each job took.")
    return np.sort(sample)


def _number(wanted: str, least: float, most: float) -> Callable[[str, Any], float]:
    return lambda name, value: arguments.number(name, value, wanted, least=least, most=most)


_share = _number("a share from 0 to 1, such as 0.7 for 70%", 0, 1)
_error = _number("a standard error as a share of the estimate, such as 0.03", 0, MOST_ERROR)
_length = _number("a number of minutes, up to a week", 0, LONGEST_MINUTES)
_factor = _number(
    f"a multiple from {LEAST_FACTOR} to {MOST_FACTOR}, such as 1.1 for 10% more", LEAST_FACTOR, MOST_FACTOR
)


def _list(name: str, given: Any, sizes: Container[int], wanted: str) -> list[Any]:
    if not isinstance(given, Iterable) or isinstance(given, str | Mapping):
        raise arguments.refusal(name, given, f"a list of {wanted}")
    items = list(given)
    if len(items) not in sizes:
        raise InputError(f"{name} has {len(items):,} values. Give a list of {wanted}.")
    return items


def _by_hour(name: str, given: Any) -> tuple[float, ...]:
    wanted = "24 multiples from midnight on, or of 12, 8, 6, 4, 3 or 2 for equal parts of the day"
    items = _list(name, given, _PARTS_OF_A_DAY, wanted)
    hours = range(0, HOURS_PER_DAY, HOURS_PER_DAY // len(items))
    return tuple(_factor(f"{name} at {hour:02}:00", value) for hour, value in zip(hours, items, strict=True))


def _by_weekday(name: str, given: Any) -> tuple[tuple[str, float], ...]:
    wanted = "each day by name, such as {Sat = 0.9, Sun = 0.8}"
    try:
        days = dict(given)
    except (TypeError, ValueError):
        raise arguments.refusal(name, given, wanted) from None
    factors = {weekday_number(day): _factor(f"{name} on {day}", value) for day, value in days.items()}
    if None in factors or len(factors) < len(days):
        raise arguments.refusal(name, given, f"{wanted}, and only once")
    return tuple((day, factors.get(number, 1.0)) for number, day in enumerate(WEEKDAYS))


def _shape(name: str, given: Any) -> tuple[tuple[float, ...], ...]:
    wanted = "rows of percentiles, in double brackets: one row, or one for each equal part of the day"
    return tuple(_percentiles(f"A row of {name}", row) for row in _list(name, given, _PARTS_OF_A_DAY, wanted))


def _percentiles(name: str, given: Any, *, flat: bool = False) -> tuple[float, ...]:
    wanted = f"{len(PERCENTILES)} rising lengths, at the percentiles {', '.join(map(str, PERCENTILES))}"
    items = _list(name, given, [len(PERCENTILES)], wanted)
    lengths = [_length(name, value) for value in items]
    if lengths != sorted(lengths) or (lengths[0] == lengths[-1] and not flat):
        raise arguments.refusal(name, lengths, wanted)
    return tuple(lengths)


def _units_sent(name: str, given: Any) -> tuple[float, ...]:
    wanted = "the shares of calls that are sent no unit, one, two and so on, such as [0, 0.9, 0.1]"
    items = _list(name, given, range(2, MOST_UNITS_SENT + 2), wanted)
    shares = tuple(_share(f"A share in {name}", value) for value in items)
    if abs(sum(shares) - 1) > _ROUNDING or not any(shares[1:]):
        raise arguments.refusal(name, list(shares), f"{wanted}, which add up to 1")
    return shares


def _record(kind: type[Record], name: str, given: Any, wanted: str) -> Record:
    try:
        return kind(**given) if isinstance(given, Mapping) else kind(*given)
    except TypeError:
        raise arguments.refusal(name, given, wanted) from None


def _priorities(name: str, given: Any) -> tuple[Priority, ...]:
    wanted = "a `name`, a `share` and, if it differs, a `length` for each priority, the most urgent first"
    found = []
    for item in _list(name, given, range(1, MOST_PRIORITIES + 1), f"up to {MOST_PRIORITIES}: {wanted}"):
        label, share, length = _record(Priority, "A priority", item, wanted)
        whose = f"of priority {label}"
        found.append(
            Priority(str(label), _share(f"The share {whose}", share), _factor(f"The length {whose}", length))
        )
    if len({priority.name for priority in found}) < len(found):
        raise InputError("Two priorities have the same name. Give each its own.")
    if abs((total := sum(priority.share for priority in found)) - 1) > _ROUNDING:
        raise InputError(f"The shares of the priorities add up to {total:g}. Make them add up to 1.")
    return tuple(found)


def _responses(name: str, given: Any) -> tuple[ResponseTimes, ...]:
    wanted = 'minutes of `handling` and `travel` for each priority, as in { priority = "1", travel = 7 }'
    found = []
    for item in _list(name, given, range(1, MOST_PRIORITIES + 2), wanted):
        label, handling, travel, error = _record(ResponseTimes, "An entry of responses", item, wanted)
        whose = "in responses" if label is None else f"of priority {label}"
        found.append(
            ResponseTimes(
                None if label is None else str(label),
                _mean_or_percentiles(f"The handling {whose}", handling),
                _mean_or_percentiles(f"The travel {whose}", travel),
                _error(f"The error {whose}", error),
            )
        )
    return tuple(found)


def _mean_or_percentiles(name: str, given: Any) -> float | tuple[float, ...]:
    is_row = isinstance(given, Iterable) and not isinstance(given, str)
    return _percentiles(name, given, flat=True) if is_row else _length(name, given)


def _free_units(name: str, given: Any) -> FreeUnits:
    wanted = "the `usual` number free and, if known, their `effect`, its `error` and the range `seen`"
    usual, effect, error, seen = _record(FreeUnits, name, given, wanted)
    count = _number("a number of units from 1 to 100,000", 1, 100_000)
    if seen is not None:
        ends = _list(f"seen in {name}", seen, [2], "the fewest and the most, such as [2, 20]")
        fewest, most = sorted(count(f"seen in {name}", value) for value in ends)
        seen = (fewest, most)
    return FreeUnits(
        count(f"usual in {name}", usual),
        _number("a power from -1 to 0, such as -0.15", -1, 0)(f"effect in {name}", effect),
        _number("the standard error of `effect`, such as 0.05", 0, MOST_ERROR)(f"error in {name}", error),
        seen,
    )


def _days(name: str, given: Any) -> Days:
    wanted = "a table such as { travel = [0.04, 0.03], together = 0.4 }, or {} for the defaults"
    days, spread = _record(Days, name, given, wanted), _number("a share, such as 0.04 for 4%", 0, MOST_ERROR)

    def spreads(part: str) -> tuple[float, float]:
        pair = "standard deviations, from day to day and in spells, such as [0.04, 0.03]"
        daily, lasting = _list(f"{part} in {name}", getattr(days, part), [2], f"two {pair}")
        return spread(f"{part} in {name}", daily), spread(f"{part} in {name}", lasting)

    travel, handling, job = map(spreads, VARYING)
    return Days(
        travel,
        handling,
        job,
        _number("a correlation from 0 to 1, such as 0.4", 0, 1)(f"together in {name}", days.together),
        _number("a number of days from 1 to 365", 1, 365)(f"spell_days in {name}", days.spell_days),
        None if days.seen is None else arguments.whole(f"seen in {name}", days.seen, 1, 100_000),
    )


def _switch(name: str, given: Any) -> bool | None:
    if not isinstance(given, bool | np.bool):
        raise arguments.refusal(name, given, "true or false")
    return bool(given) or None


_OPTIONAL: dict[str, Callable[[str, Any], Any]] = {
    "shape": _shape,
    "error": _error,
    "by_hour": _by_hour,
    "by_weekday": _by_weekday,
    "cv_by_hour": _by_hour,
    "units_sent": _units_sent,
    "transported": _share,
    "hospital_minutes": _length,
    "priorities": _priorities,
    "responses": _responses,
    "travel_by_hour": _by_hour,
    "free_units": _free_units,
    "days": _days,
    "whole_minutes": _switch,
}
