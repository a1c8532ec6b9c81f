"""Shifts on the wall clock: those that cover a plan most cheaply."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_ems import calendar, progress
from bayes_ems.calendar import HOUR, HOURS_PER_DAY
from bayes_ems.errors import InputError
from bayes_ems.schedules.schedule import Schedule, name_hours, on_shift
from bayes_ems.staffing.shifts.allowed import LONGEST_SHIFT
from bayes_ems.staffing.shifts.integer_program import cheapest_cover, coverage, lowest_peak, smallest_fleet

_SECONDS, _LEAST_SECONDS = 8.0, 2.0  # For the solver: shared among the zones, and the least for one.
# Of a plan, and of all the shifts allowed in it. On larger problems the solver overruns its time by far.
_MOST_DAYS, _MOST_SHIFT_HOURS = 5 * 366, 1_500_000


class ChosenShifts(NamedTuple):
    """One fleet's shifts.

    Attributes:
        worked: A row for each shift: `start`, `end`, `units`, its elapsed `length` and its `usual` one,
            and when it was `due` to start, had the clocks not skipped that hour.
        units: The units that they put in each hour of the plan.
        gap: At most this share of the cost could still be saved.
    """

    worked: pd.DataFrame
    units: np.ndarray
    gap: float


def choose_shifts(
    fleets: Mapping[str, Schedule],
    lengths: list[int],
    starts: list[int],
    most: int | None,
    weekly: bool,
    tz: str | None,
) -> dict[str, ChosenShifts]:
    """The shifts of each fleet, by its zone's name or by "" if there is one. All have the same hours."""
    any_fleet = next(iter(fleets.values()))
    _check_size(any_fleet, lengths, starts)
    # Shifts that last their length can leave a hole when the clocks change, and break a weekly pattern.
    forms = [True] if weekly else [False, True]
    choices = [_allowed_shifts(any_fleet, lengths, starts, tz, by_the_clock) for by_the_clock in forms]
    chosen, seconds = {}, max(_SECONDS / len(fleets), _LEAST_SECONDS)
    with progress.task("Choosing shifts", len(fleets)) as advance:
        for name, fleet in fleets.items():
            try:
                chosen[name] = _cover(fleet, choices, most, weekly, seconds)
            except InputError as error:
                raise InputError(f"Zone {name}: {error}" if name else str(error)) from None
            advance(1)
    return chosen


def check_shifts(plan: Schedule, lengths: list[int], starts: list[int], tz: str | None) -> None:
    """What `choose_shifts` would refuse, as far as that can be told without solving."""
    _check_size(plan, lengths, starts)
    options = _allowed_shifts(plan, lengths, starts, tz, by_the_clock=True)
    _refuse_bare(plan, (plan.units > 0) & (on_shift(options.assign(units=1), plan.timestamps)[:, 0] == 0))


def _refuse_bare(plan: Schedule, bare: np.ndarray) -> None:
    if bare.any():
        times = ", ".join(f"{hour:02}:00" for hour in np.unique(plan.timestamps.hour[bare]))
        raise InputError(
            f"No allowed shift covers {times}, when the plan needs units. "
            "Add a start time (`starts=`) or a longer shift."
        )


def _check_size(plan: Schedule, lengths: list[int], starts: list[int]) -> None:
    days = (plan.timestamps[-1] - plan.timestamps[0]).days + 1
    most = min(_MOST_DAYS, _MOST_SHIFT_HOURS // (len(starts) * sum(lengths)))
    if days > most:
        raise InputError(
            f"The plan spans {days:,} days, and these shifts can be chosen for at most {most:,} at a time. "
            "Cover it in parts"
            + ("." if days > _MOST_DAYS else ", or allow fewer lengths or starts (`starts=`).")
        )


def _allowed_shifts(
    plan: Schedule, lengths: list[int], starts: list[int], tz: str | None, by_the_clock: bool
) -> pd.DataFrame:
    """Every shift that touches the plan, with the rows `first` up to `after` that it holds.

    A shift lasts its length in elapsed time, or `by_the_clock` keeps its usual times when the clocks change.
    """
    margin = max(lengths) + 2
    span = (plan.timestamps[-1] - plan.timestamps[0]) // HOUR + 1
    slots = calendar.slots(plan.timestamps[0] - margin * HOUR, span + 2 * margin)
    hours = calendar.clock_hours(slots, tz)
    hours[margin : margin + span] = 0
    hours[slots.get_indexer(plan.timestamps)] = plan.hours
    elapsed = np.append(0, hours.cumsum())
    allowed = np.flatnonzero(slots.hour[: margin + span].isin(starts))
    slot, usual = np.repeat(allowed, len(lengths)), np.tile(lengths, len(allowed))
    begin = elapsed[slot]
    end = elapsed[slot + usual] if by_the_clock else begin + usual
    start_times, end_times = (
        slots[np.searchsorted(elapsed, time, side="right") - 1] for time in (begin, end)
    )
    options = pd.DataFrame(
        {
            "start": start_times,
            "end": end_times,
            "length": end - begin,
            "usual": usual,
            "due": slots[slot],
            "in_week": slot % (7 * HOURS_PER_DAY) * margin + usual,
            "first": plan.timestamps.searchsorted(start_times),
            "after": plan.timestamps.searchsorted(end_times),
        }
    )
    # An end inside the repeated hour cannot be written on the wall clock, and a skipped start never comes.
    possible = np.isin(end, elapsed) & (by_the_clock | (hours[slot] > 0))
    return options[possible & (options["after"] > options["first"])]


def _cover(
    plan: Schedule, choices: list[pd.DataFrame], most: int | None, weekly: bool, seconds: float
) -> ChosenShifts:
    need = plan.units.astype(np.int64)
    if most is not None and need.max() > most:
        raise InputError(
            f"The plan needs more than the fleet of {most:,} at {name_hours(plan, need > most)}. "
            f"Raise `max_units=` to {need.max():,}, or make the plan with the same `max_units=`."
        )
    for options in choices:
        pattern = pd.factorize(options["in_week"])[0] if weekly else np.arange(len(options))
        covers = coverage(options["first"].to_numpy(), options["after"].to_numpy(), pattern, len(need))
        if (bare := (need > 0) & (covers.sum(axis=1) == 0)).any():
            continue
        costs = np.bincount(pattern, options["length"]).astype(float)
        if not weekly:  # Among equally cheap covers, prefer the one that stays inside the plan.
            costs += (costs - plan.hours @ covers) / (2 * LONGEST_SHIFT * need.max() + 1)
        if cover := cheapest_cover(covers, costs, need, most, seconds):
            units = _without_spikes(cover.units, covers, costs, need) if weekly else cover.units
            worked = options.assign(units=units[pattern]).query("units > 0").reset_index(drop=True)
            return ChosenShifts(worked, covers @ units, cover.gap)
    _refuse_bare(plan, bare)
    fleet = smallest_fleet(covers, need, seconds)
    if most is None or fleet is None or fleet <= most:
        raise InputError(
            f"No shifts were found in {seconds:g} seconds. Cover a shorter plan, or allow fewer lengths."
        )
    raise InputError(
        f"The allowed shifts have to overlap, so they need a fleet of {fleet:,}, not {most:,}. "
        "Raise `max_units=`, or allow more start times (`starts=`) or lengths."
    )


def _without_spikes(
    units: np.ndarray, covers: sparse.csr_array, costs: np.ndarray, need: np.ndarray
) -> np.ndarray:
    """Of covers as cheap, one that needs fewer vehicles. The solver would as soon pile up its surplus."""
    peak = (covers @ units).max()
    flatter = (
        lowest_peak(covers, costs, need, float(costs @ units), _LEAST_SECONDS) if peak > need.max() else None
    )
    return flatter if flatter is not None and (covers @ flatter).max() < peak else units
