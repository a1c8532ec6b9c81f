"""Charts of units on duty, and of the service that they give."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from bayes_ems.calendar import DAY, HOUR, HOURS_PER_DAY, WEEK_HOURS
from bayes_ems.report import style, timeline
from bayes_ems.schedules.schedule import QUARTERS
from bayes_ems.simulation.experiment import by_hour_of_day

_MOST_HOURS = 62 * 24


def plan(axes: Axes, times: pd.DatetimeIndex, units: np.ndarray, rate: np.ndarray, fleet: int | None) -> None:
    if fleet is not None and fleet <= 1.5 * units.max():
        axes.axhline(fleet, color=style.ORANGE, linestyle="--", linewidth=1, label="Fleet size", zorder=3)
    _steps(axes, pd.DataFrame({"Units on duty": units, "Calls expected an hour": rate}, times))


def roster(axes: Axes, times: pd.DatetimeIndex, units: np.ndarray, needed: np.ndarray) -> None:
    _steps(axes, pd.DataFrame({"Units on shift": units, "Units needed": needed}, times))


def shift_week(axes: Axes, week: pd.DataFrame) -> None:
    """By quarter hour of the week from Monday: the first column as an area, and any other as a line."""
    slots = QUARTERS * WEEK_HOURS
    week, edges = week.reindex(range(slots)), np.linspace(0, WEEK_HOURS / HOURS_PER_DAY, slots + 1)
    area, *lines = week.columns
    axes.stairs(week[area].fillna(0), edges, fill=True, color=style.SKY, alpha=0.6, linewidth=0, label=area)
    for name in lines:
        axes.stairs(week[name], edges, baseline=None, color=style.INK, linewidth=1, label=name)
    timeline.week(axes)
    timeline.from_zero(axes)
    timeline.key(axes)
    style.label(axes, y="Units on duty")


def curve(axes: Axes, table: pd.DataFrame, unit_hours: float, level: float) -> None:
    """The service that each number of unit-hours buys, with the plan's own marked."""
    axes.plot(table["unit_hours"], table["service_level"], color=style.BLUE, marker="o", markersize=3.5)
    axes.plot(unit_hours, level, "D", color=style.ORANGE, markersize=7, markeredgecolor="white")
    right = unit_hours <= table["unit_hours"].quantile(0.9)
    axes.annotate(
        "This plan",
        (unit_hours, level),
        (9 if right else 0, -13 if right else -17),
        textcoords="offset points",
        ha="left" if right else "right",
        color=style.ORANGE,
        fontsize=style.TEXT_SIZE,
    )
    axes.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    _shares(axes, min(table["service_level"].min(), level))
    style.label(axes, x="Unit-hours", y="Calls served in time")


def service(axes: Axes, hourly: pd.DataFrame, target: float | None) -> None:
    """`hourly` is a simulation's table."""
    level = by_hour_of_day(hourly)
    shown = level.reindex(np.arange(24))
    axes.plot(shown.index + 0.5, shown, color=style.BLUE, marker="o", markersize=3.5)
    if target is not None:
        axes.axhline(target, color=style.ORANGE, linestyle="--", linewidth=1, label="Target")
        style.inner_legend(axes)
    timeline.clock(axes)
    _shares(axes, min([*level, target or 1]))
    style.label(axes, x="Hour of the day", y="Calls served in time")


def _steps(axes: Axes, hourly: pd.DataFrame) -> None:
    """The first column as a line, and the second as an area. A long period shows the peak of each day."""
    by_day = len(hourly) > _MOST_HOURS
    table = hourly.resample("D").max() if by_day else hourly
    edges = table.index.insert(len(table), table.index[-1] + (DAY if by_day else HOUR))
    line, area = table.columns
    width = 1.5 if len(edges) < 250 else 0.9
    axes.stairs(table[line], edges, baseline=None, color=style.BLUE, linewidth=width, label=line, zorder=2)
    axes.stairs(table[area], edges, fill=True, color=style.BLUE, alpha=0.18, linewidth=0, label=area)
    timeline.span(axes, edges[0], edges[-1])
    timeline.from_zero(axes)
    timeline.key(axes)
    style.label(axes, y="At the day's peak" if by_day else "In each hour")


def _shares(axes: Axes, least: float) -> None:
    axes.set_ylim(max(least - 0.07, 0), 1.01)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter("{x:.0%}")
