"""`shifts` and its `Roster`: the cheapest shifts that cover a plan."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_ems import arguments
from bayes_ems.files import PathLike
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.reader import read_schedule
from bayes_ems.schedules.schedule import Schedule, period
from bayes_ems.staffing.shifts.allowed import shift_lengths, start_hours
from bayes_ems.staffing.shifts.covering import ChosenShifts, choose_shifts
from bayes_ems.tables.wall_clock import zone_name
from bayes_ems.wording import as_html
from bayes_ems.zones import stack_zones

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        from bayes_ems.report import staffing_charts, style

        return style.drawn(staffing_charts.roster, self.timestamps, self.units, self.needed)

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


def shifts_of(roster: Roster) -> pd.DataFrame:
    """The table of `ChosenShifts.worked`, over all zones."""
    return roster._shifts


def shifts(
    plan: Schedule | pd.DataFrame | PathLike,
    *,
    lengths: Iterable[int] | str = (8, 10, 12),
    starts: Iterable[int] | str | None = None,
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
    lengths, starts = shift_lengths("lengths", lengths), start_hours(starts)
    if max_units is not None:
        max_units = arguments.whole("max_units", max_units, 1, MOST_UNITS)
    tz = None if tz is None else zone_name(tz)
    schedule = read_schedule(plan, tz, rostered=True)
    fleets = schedule.zones or {"": schedule}
    chosen = choose_shifts(fleets, lengths, starts, max_units, weekly, tz)
    rosters = {name: _roster(fleets[name], found) for name, found in chosen.items()}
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


def _roster(plan: Schedule, chosen: ChosenShifts) -> Roster:
    return Roster(
        timestamps=plan.timestamps,
        hours=plan.hours,
        units=chosen.units,
        needed=plan.units.astype(np.int64),
        paid_hours=float(chosen.worked["length"] @ chosen.worked["units"]),
        gap=chosen.gap,
        _shifts=chosen.worked,
    )
