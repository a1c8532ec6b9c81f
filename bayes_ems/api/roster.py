"""`shifts` and its `Roster`: the cheapest shifts that cover a plan."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_ems import calendar, progress
from bayes_ems.calendar import HOUR, HOURS_PER_DAY
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.staffing.schedule import Schedule, name_hours, period, read_schedule
from bayes_ems.staffing.settings import MOST_UNITS
from bayes_ems.staffing.shifts import cheapest_cover, coverage, smallest_fleet
from bayes_ems.tables.wall_clock import zone_name
from bayes_ems.wording import as_html
from bayes_ems.zones import stack_zones

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_SHIFT = 96
_SECONDS = 8.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Roster(Schedule):
    """Shifts that cover a plan. The first and last shifts may reach outside its hours.

    Attributes:
        timestamps: The start of each of the plan's hours.
        hours: Each hour's elapsed length: 2 for the hour that the clocks repeat.
        units: The units that the shifts put in each hour.
        needed: The units that the plan asks for.
        paid_hours: The unit-hours of all the shifts.
        surplus: The paid hours beyond the plan's needs.
        gap: At most this share of the cost could still be saved. 0 proves the shifts the cheapest.
        zones: Each zone's roster. The object itself is their sum.
    """

    needed: np.ndarray
    paid_hours: float
    gap: float
    zones: Mapping[str, "Roster"] = field(default_factory=dict)
    _shifts: pd.DataFrame

    @property
    def surplus(self) -> float:
        return self.paid_hours - float(self.needed @ self.hours)

    def to_frame(self) -> pd.DataFrame:
        """One row for each shift: `start` and `end` on the wall clock, and `units`."""
        if self.zones:
            return stack_zones({name: zone.to_frame() for name, zone in self.zones.items()})
        return self._shifts[["start", "end", "units"]].copy()

    def plot(self) -> "Figure":
        """The units on shift above the units needed."""
        from bayes_ems.report import staffing_charts as cover
        from bayes_ems.report import style

        return style.drawn(cover.roster, self.timestamps, self.units, self.needed)

    def describe(self) -> str:
        """The shifts, their surplus and the optimality gap in plain words."""
        needed, outside = self.needed @ self.hours, self.paid_hours - self.units @ self.hours
        mix = ", ".join(
            f"{n:,} of {length:g} h" for length, n in self._shifts.groupby("length").units.sum().items()
        )
        lines = [
            f"{self._shifts.units.sum():,} shifts ({mix or 'none'}) cover the plan {period(self)}, "
            f"with up to {self.units.max():,} units at once.",
            f"They take {self.paid_hours:,.0f} unit-hours where the plan needs {needed:,.0f}: "
            f"a surplus of {self.surplus:,.0f} ({self.surplus / max(needed, 1):.1%})"
            + (f", of which {outside:,.0f} fall before or after the plan." if outside else "."),
            f"The optimality gap is {self.gap:.2%}: "
            + ("at most that much could still be saved." if self.gap else "no allowed shifts are cheaper."),
        ]
        if (self._shifts["start"] < self.timestamps[0]).any():
            lines.append("The first shifts start before the plan, in hours that they do not cover in full.")
        if len(moved := self._shifts.query("length != usual")):
            days = ", ".join(sorted(set(moved["end"].dt.strftime("%Y-%m-%d"))))
            lines.append(
                f"The clocks change under {moved.units.sum():,} shifts that end on {days}. They keep their "
                "usual times, so they are longer or shorter than usual."
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        return (
            f"<Roster: {self._shifts.units.sum():,} shifts, {self.paid_hours:,.0f} unit-hours {period(self)}>"
        )

    def _repr_html_(self) -> str:
        return as_html("Roster", self.describe())


def shifts(
    plan: Schedule | pd.DataFrame | PathLike,
    *,
    lengths: Iterable[int] = (8, 10, 12),
    starts: Iterable[int] | None = None,
    max_units: int | None = None,
    weekly: bool = False,
    tz: str | None = None,
) -> Roster:
    """Find the shifts with the fewest paid hours that cover every hour of a plan.

    Args:
        plan: A Plan, or a table with `timestamp` and `units`. With shrinkage, `rostered` is covered.
        lengths: The lengths allowed, in hours. They are elapsed hours, unless that leaves a hole when the
            clocks change: then shifts keep their times on the clock, as weekly ones always do.
        starts: The hours of the day at which a shift may start. By default, any.
        max_units: The fleet size: the most units on shift at once, in each zone.
        weekly: Use the same shifts in every week.
        tz: The time zone, for a table without `hours`.
    """
    lengths = _whole_numbers(lengths, "lengths", 1, _LONGEST_SHIFT, "8,10,12")
    starts = _whole_numbers(range(HOURS_PER_DAY) if starts is None else starts, "starts", 0, 23, "6,7,18,19")
    if max_units is not None:
        (max_units,) = _whole_numbers([max_units], "max_units", 1, MOST_UNITS, "20")
    tz = None if tz is None else zone_name(tz)
    schedule = read_schedule(plan, tz, rostered=True)
    parts = schedule.zones or {"": schedule}
    # Shifts that last their length can leave a hole when the clocks change, and break a weekly pattern.
    forms = [True] if weekly else [False, True]
    choices = [_allowed_shifts(schedule, lengths, starts, tz, by_the_clock) for by_the_clock in forms]
    rosters = {}
    with progress.task("Choosing shifts", len(parts)) as advance:
        for name, part in parts.items():
            try:
                rosters[name] = _cover(part, choices, max_units, weekly, max(_SECONDS / len(parts), 2.0))
            except InputError as error:
                raise InputError(f"Zone {name}: {error}" if name else str(error)) from None
            advance(1)
    if not schedule.zones:
        return rosters[""]
    paid = sum(roster.paid_hours for roster in rosters.values())
    return Roster(
        timestamps=schedule.timestamps,
        hours=schedule.hours,
        units=np.sum([roster.units for roster in rosters.values()], axis=0),
        needed=schedule.units,
        paid_hours=paid,
        gap=sum(roster.gap * roster.paid_hours for roster in rosters.values()) / max(paid, 1),
        zones=rosters,
        _shifts=pd.concat([roster._shifts for roster in rosters.values()]),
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
) -> Roster:
    need = plan.units.astype(np.int64)
    if most is not None and need.max() > most:
        raise InputError(
            f"The plan needs more than the fleet of {most:,} at {name_hours(plan, need > most)}. "
            f"Raise --max-units to {need.max():,}, or make the plan with the same --max-units."
        )
    for options in choices:
        pattern = pd.factorize(options["in_week"])[0] if weekly else np.arange(len(options))
        covers = coverage(options["first"].to_numpy(), options["after"].to_numpy(), pattern, len(need))
        if (bare := (need > 0) & (covers.sum(axis=1) == 0)).any():
            continue
        costs = np.bincount(pattern, options["length"]).astype(float)
        if not weekly:  # Among equally cheap covers, prefer the one that stays inside the plan.
            costs += (costs - plan.hours @ covers) / (2 * _LONGEST_SHIFT * need.max() + 1)
        if cover := cheapest_cover(covers, costs, need, most, seconds):
            worked = options.assign(units=cover.units[pattern]).query("units > 0").reset_index(drop=True)
            return Roster(
                timestamps=plan.timestamps,
                hours=plan.hours,
                units=covers @ cover.units,
                needed=need,
                paid_hours=float(worked["length"] @ worked["units"]),
                gap=cover.gap,
                _shifts=worked,
            )
    if bare.any():
        times = ", ".join(f"{hour:02}:00" for hour in np.unique(plan.timestamps.hour[bare]))
        raise InputError(
            f"No allowed shift covers {times}, when the plan needs units. "
            "Add a start time (--starts) or a longer shift (--lengths)."
        )
    fleet = smallest_fleet(covers, need, seconds)
    if most is None or fleet is None or fleet <= most:
        raise InputError(
            f"No shifts were found in {seconds:g} seconds. Cover a shorter plan, or allow fewer lengths."
        )
    raise InputError(
        f"The allowed shifts have to overlap, so they need a fleet of {fleet:,}, not {most:,}. "
        "Raise --max-units, or allow more start times (--starts) or lengths (--lengths)."
    )


def _whole_numbers(values: Any, name: str, least: int, most: int, example: str) -> list[int]:
    given = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not given or not all(
        isinstance(n, numbers.Real) and least <= float(n) <= most and n % 1 == 0 for n in given
    ):
        raise InputError(
            f"{name} (--{name.replace('_', '-')}) is {', '.join(map(str, given)) or 'empty'}. "
            f"Give whole numbers from {least} to {most:,}, such as {example}."
        )
    return sorted({int(number) for number in given})
