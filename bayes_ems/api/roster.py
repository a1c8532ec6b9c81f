"""`shifts` and its `Roster`: the cheapest shifts that cover a plan."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_ems import arguments
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.schedules.chosen_shifts import ChosenShifts
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.reader import read_schedule
from bayes_ems.schedules.schedule import Schedule, StandingWeek, from_quarters, on_shift, period, with_zones
from bayes_ems.schedules.writer import roster_table
from bayes_ems.staffing.allowed_shifts import AllowedShifts, shift_lengths
from bayes_ems.staffing.shifts.covering import cover
from bayes_ems.tables.wall_clock import zone_name
from bayes_ems.wording import as_html, plural
from bayes_ems.zones import stack_zones

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Roster(Schedule):
    """Shifts that cover a plan, or were chosen for its aim. The first and last may reach outside its hours.

    Attributes:
        timestamps: The start of each of the plan's hours.
        hours: Each hour's elapsed length: 2 for the hour that the clocks repeat.
        units: The fewest units that the shifts have on duty in each hour.
        quarters: The units in each quarter of each hour, if the shifts change them within any.
        needed: The units that the plan asks for. If the shifts were chosen directly, their own.
        paid_hours: The unit-hours of all the shifts.
        surplus: The paid hours beyond the plan's needs.
        gap: At most this share of the cost could still be saved. 0 proves the shifts the cheapest. It is NaN
            for shifts from `staff`, which also weighs plainness.
        zones: Each zone's roster. The object itself is their sum.
    """

    needed: np.ndarray
    paid_hours: float
    gap: float
    zones: Mapping[str, "Roster"] = field(default_factory=dict)
    _shifts: pd.DataFrame
    _week: StandingWeek | None = None

    @property
    def surplus(self) -> float:
        return self.paid_hours - float(self.needed @ self.hours)

    def to_frame(self, *, extra: bool = False) -> pd.DataFrame:
        """One row for each shift: `start` and `end` on the wall clock, `units`, and the times of any break.

        With `extra`, only the shifts for holidays and events that come on top of a weekly pattern.
        """
        if self.zones:
            return stack_zones({name: zone.to_frame(extra=extra) for name, zone in self.zones.items()})
        shifts = self._shifts[self._shifts["extra"] | (not extra)]
        return shifts.filter(["start", "end", "units", "break_start", "break_end"]).reset_index(drop=True)

    def pattern(self) -> pd.DataFrame:
        """The weekly pattern as `days, start, end, units`, which `simulate` and `current` read."""
        if self._week is None:
            raise InputError("These shifts have no weekly pattern. Choose them with `weekly=True`.")
        return roster_table(self._week)

    def plot(self) -> "Figure":
        """The units on shift above the units needed."""
        from bayes_ems.report import staffing_charts, style

        return style.drawn(staffing_charts.roster, self.timestamps, self.units, self.needed)

    def describe(self) -> str:
        """The shifts, their surplus and the optimality gap in plain words."""
        needed, outside = self.needed @ self.hours, self.paid_hours - paid_within(self)
        mix = ", ".join(
            f"{n:,} of {length:g} h" for length, n in self._shifts.groupby("length").units.sum().items()
        )
        beyond = f", of which {outside:,.0f} fall before or after the plan." if outside else "."
        lines = [
            f"{self._shifts.units.sum():,} shifts ({mix or 'none'}) of "
            f"{plural(self._shifts['kind'].nunique(), 'kind')} cover the plan {period(self)}, with up to "
            f"{vehicles(self):,} units at once."
        ]
        if np.isnan(self.gap):
            lines.append(f"They take {self.paid_hours:,.0f} paid hours{beyond}")
        else:
            lines += [
                f"They take {self.paid_hours:,.0f} unit-hours where the plan needs {needed:,.0f}: "
                f"a surplus of {self.surplus:,.0f} ({self.surplus / max(needed, 1):.1%}){beyond}",
                f"The optimality gap is {self.gap:.2%}: "
                + (
                    "at most that much could still be saved."
                    if self.gap
                    else "no allowed shifts are cheaper."
                ),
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


def shifts_of(roster: Roster) -> pd.DataFrame:
    """The table of `ChosenShifts.worked`, over all zones."""
    return roster._shifts


def paid_within(roster: Roster) -> float:
    """The paid hours that fall within the plan."""
    return float(roster._shifts["inside"] @ roster._shifts["units"])


def vehicles(roster: Roster) -> int:
    """The most units on shift at once, with those on a break."""
    return int(on_shift(roster._shifts[["start", "end", "units"]], roster.timestamps).max())


def shifts(
    plan: Schedule | pd.DataFrame | PathLike,
    *,
    lengths: Iterable[float] | str = (8, 10, 12),
    starts: Iterable[float] | str | None = None,
    max_units: int | None = None,
    weekly: bool = False,
    tz: str | None = None,
) -> Roster:
    """Find the shifts with the fewest paid hours that cover every hour of a plan.

    Args:
        plan: A Plan, or a table with `timestamp` and `units`. With shrinkage, `rostered` is covered.
        lengths: The lengths allowed, in whole or half hours. They are elapsed, unless that leaves a hole when
            the clocks change: then shifts keep their times on the clock, as weekly ones always do.
        starts: The times at which a shift may start, such as (6.5, 18.5). By default, any whole hour.
        max_units: The fleet size: the most units on shift at once, in each zone.
        weekly: Use the same shifts in every week.
        tz: The time zone, for a table without `hours`.
    """
    allowed = AllowedShifts(shifts=shift_lengths("lengths", lengths), starts=starts, weekly=weekly)
    if max_units is not None:
        max_units = arguments.whole("max_units", max_units, 1, MOST_UNITS)
    tz = None if tz is None else zone_name(tz)
    schedule = read_schedule(plan, tz, rostered=True)
    fleets = schedule.zones or {"": schedule}
    chosen = cover(fleets, allowed, max_units, tz)
    each = {
        name: roster_of(fleets[name], found._replace(needed=fleets[name].units))
        for name, found in chosen.items()
    }
    return of_zones(each) if schedule.zones else each[""]


def roster_of(hours: Schedule, chosen: ChosenShifts) -> Roster:
    on_duty = from_quarters(hours.timestamps, hours.hours, on_shift(chosen.worked, hours.timestamps))
    return Roster(
        **vars(on_duty),
        needed=(on_duty.units if chosen.needed is None else chosen.needed).astype(np.int64),
        paid_hours=float(chosen.worked["length"] @ chosen.worked["units"]),
        gap=chosen.gap,
        _shifts=chosen.worked,
        _week=chosen.week() if chosen.weekly else None,
    )


def of_zones(zones: dict[str, Roster]) -> Roster:
    paid, weeks = (
        sum(zone.paid_hours for zone in zones.values()),
        {name: zone._week for name, zone in zones.items() if zone._week},
    )
    return Roster(
        **vars(with_zones(next(iter(zones.values())), zones)),
        needed=np.sum([zone.needed for zone in zones.values()], axis=0),
        paid_hours=paid,
        gap=sum(zone.gap * zone.paid_hours for zone in zones.values()) / max(paid, 1),
        _shifts=pd.concat([zone._shifts for zone in zones.values()]),
        _week=StandingWeek.of_zones(weeks) if weeks else None,
    )
