"""Charts of what drives demand, from the tables of `Model.components`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ems.calendar import DAY, HOURS_PER_DAY, WEEKDAYS
from bayes_ems.report import fonts, formats, style, timeline

Components = Mapping[str, pd.DataFrame]

_MOST_BARS = 8
_DAYS: tuple[tuple[tuple[str, ...], dict[str, Any]], ...] = (
    (WEEKDAYS[1:5], {"label": "Mon to Thu", "color": style.BLUE}),
    (("Fri",), {"label": "Fri", "color": style.GREEN, "linestyle": "-."}),
    (("Sat",), {"label": "Sat", "color": style.ORANGE, "linestyle": "--"}),
    (("Sun",), {"label": "Sun", "color": style.INK, "linestyle": ":"}),
)


def event_changes(parts: Components) -> pd.DataFrame:
    """Each event's change to a `day` of calls, largest first, and its `peak` multiplier and `hour`."""
    usual = parts["week"].groupby("hour")["mean"].mean()
    hourly = parts["events"].pivot(index="name", columns="hour", values="mean").reindex(columns=usual.index)
    table = pd.DataFrame(
        {"day": hourly @ usual / usual.sum() - 1, "peak": hourly.max(axis=1), "hour": hourly.idxmax(axis=1)}
    )
    return table.sort_values("day", key=abs, ascending=False)


def covariate_changes(parts: Components) -> pd.DataFrame:
    """Each covariate's `low` and `high` values, and the `change` in calls between them, largest first."""
    by_name = parts["covariates"].groupby("name", sort=False)
    low, high = by_name.first(), by_name.last()
    table = pd.DataFrame(
        {"low": low["value"], "high": high["value"], "change": high["mean"] / low["mean"] - 1}
    )
    return table.sort_values("change", key=abs, ascending=False)


def week(axes: Axes, parts: Components) -> None:
    rates = parts["week"].pivot(index="hour", columns="weekday", values="mean")
    if len(rates) == 1:
        names = [*WEEKDAYS[1:], WEEKDAYS[0]]
        axes.bar(names, HOURS_PER_DAY * rates[names].iloc[0], 0.6, color=style.BLUE)
        style.label(axes, y="Calls a day")
        return
    for days, line in _DAYS:
        axes.plot(rates.index + 0.5, rates[list(days)].mean(axis=1), linewidth=1.6, **line)
    timeline.clock(axes)
    axes.set_ylim(0)
    style.inner_legend(axes, ncols=2, loc="lower right")
    style.label(axes, y="Calls an hour")


def season(axes: Axes, parts: Components) -> None:
    change = parts["season"].set_index("week") - 1
    _line(axes, np.linspace(0, 12, len(change)), change)
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.set_xticks(np.arange(0.5, 12, 2), ["Jan", "Mar", "May", "Jul", "Sep", "Nov"])
    reach = max(0.11, 1.1 * change.abs().max().max())  # A slight season should look slight.
    axes.set(xlim=(0, 12), ylim=(-reach, reach))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda change, _: formats.change(change))
    style.label(axes, y="Against the year's average")


def trend(axes: Axes, parts: Components) -> None:
    level = parts["trend"].set_index("date")
    _line(axes, level.index, level)
    timeline.span(axes, level.index[0], level.index[-1] + DAY)
    middle = level["mean"].mean()
    axes.set_ylim(
        min(0.85 * middle, 0.98 * level["q05"].min()), max(1.15 * middle, 1.02 * level["q95"].max())
    )
    style.label(axes, y="Calls a day")


def events(axes: Axes, parts: Components) -> None:
    change = event_changes(parts)["day"].rename(lambda name: fonts.shortened(name, 22))
    _bars(axes, change)
    style.label(axes, x="Change in the day's calls" if len(change) else "None in the history")


def covariates(axes: Axes, parts: Components) -> None:
    table = covariate_changes(parts)
    names = [
        f"{fonts.shortened(str(name), 14)}, {row.low:.4g} to {row.high:.4g}" for name, row in table.iterrows()
    ]
    _bars(axes, table["change"].set_axis(names))
    style.label(axes, x="Change in the day's calls")


def overview(parts: Components) -> Figure:
    shape = "Daily shape" if parts["week"]["hour"].any() else "Days of the week"
    charts = {shape: week, "Season": season, "Trend": trend, "Holidays and events": events}
    if "covariates" in parts:
        charts["Covariates"] = covariates
    rows = -(-len(charts) // 2)
    chart, panels = style.figure(rows, 2, size=(9, 2.8 * rows))
    for axes, (title, draw) in zip(panels, charts.items(), strict=False):
        draw(axes, parts)
        style.label(axes, title, axes.get_xlabel(), axes.get_ylabel())
    for axes in panels[len(charts) :]:
        axes.remove()
    return chart


def _bars(axes: Axes, largest_first: pd.Series) -> None:
    change = largest_first.iloc[:_MOST_BARS].sort_values()
    rows = np.arange(len(change))
    bars = axes.barh(rows, change, 0.6, color=[style.BLUE if value > 0 else style.ORANGE for value in change])
    axes.bar_label(bars, [formats.change(value) for value in change], padding=3, fontsize=8, color=style.GREY)
    names = list(change.index)
    axes.set_yticks(rows, names, parse_math=False, fontfamily=fonts.families(names))
    low, high = min([-0.1, *change]), max([0.1, *change])
    room = 0.25 * (high - low)
    axes.set(xlim=(low - room, high + room), ylim=(len(rows) - 0.5 - max(len(rows), 5), len(rows) - 0.5))
    axes.set_xticks([])
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    axes.spines["bottom"].set_visible(False)
    axes.grid(False)


def _line(axes: Axes, at: np.ndarray | pd.Index, band: pd.DataFrame) -> None:
    axes.fill_between(at, band["q05"], band["q95"], color=style.BLUE, alpha=0.15, linewidth=0)
    axes.plot(at, band["mean"], color=style.BLUE, linewidth=1.6)
