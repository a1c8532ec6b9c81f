"""The time axis that charts share: its ticks, its holidays and its key."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from bayes_ems.calendar import DAY
from bayes_ems.report import fonts, style
from bayes_ems.report.usual_week import DAYS

# From fine to coarse: where ticks may fall, about how many days apart, and how they read.
_TICKS = (
    *((f"{hours}h", hours / 24, "{0:%H:%M}\n{0:%a} {0.day}") for hours in (1, 3, 6, 12)),
    *((f"{days}D", days, "{0:%a}\n{0.day} {0:%b}") for days in (1, 2)),
    *((f"{weeks}W-MON", 7 * weeks, "{0:%a}\n{0.day} {0:%b}") for weeks in (1, 2)),
    *((f"{months}MS", 30.5 * months, "{0:%b}\n{0:%Y}") for months in (1, 2, 3, 6, 12, 24, 120)),
)
_MOST_TICKS = 12
_TICK_INCHES, _LINE_INCHES, _LETTER_INCHES = 0.58, 0.125, 0.062


def inches(axes: Axes) -> float:
    """About how wide the panel will be, once the figure is laid out."""
    spec = axes.get_subplotspec()
    return axes.figure.bbox.width / axes.figure.dpi / (spec.get_gridspec().ncols if spec else 1) - 0.6


def span(axes: Axes, start: pd.Timestamp, end: pd.Timestamp) -> None:
    """Show from `start` to `end`, with as many round times as there is room to name."""
    least = (end - start) / DAY / min(inches(axes) / _TICK_INCHES, _MOST_TICKS)
    every, _, form = next(tick for tick in _TICKS if tick[1] >= least)
    ticks = pd.date_range(start.normalize(), end, freq=every)
    ticks = ticks[(ticks >= start) & (ticks < end)]
    axes.set_xticks(ticks, [form.format(time) for time in ticks])
    axes.set_xlim(start, end)


def clock(axes: Axes) -> None:
    """Show the hours of one day."""
    hours = range(0, 25, 3 if inches(axes) > 5 else 6)
    axes.set_xticks(hours, [f"{hour:02}:00" for hour in hours])
    axes.set_xlim(0, 24)


def week(axes: Axes) -> None:
    """Show the days of one week, numbered from Monday."""
    axes.set_xticks(np.arange(len(DAYS)) + 0.5, DAYS)
    axes.set_xticks(range(len(DAYS) + 1), minor=True)
    axes.tick_params(axis="x", which="major", length=0, pad=6)
    axes.set_xlim(0, len(DAYS))


def from_zero(axes: Axes) -> None:
    """Count upward from zero, in whole numbers."""
    axes.set_ylim(0, max(1.05 * axes.get_ylim()[1], 1))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def key(axes: Axes) -> None:
    style.legend(axes, 6 if inches(axes) > 5 else 2)


def mark_holidays(
    axes: Axes, holidays: Mapping[pd.Timestamp, str], start: pd.Timestamp, end: pd.Timestamp, above: bool
) -> None:
    """Shade each holiday, and name those that there is room for, `above` the data or below."""
    day_inches = inches(axes) / ((end - start) / DAY)
    level, taken = day_inches > 0.5, -np.inf
    days = sorted(day for day in holidays if start - DAY < day < end)
    for day in days:
        left, right = max(day, start), min(day + DAY, end)
        shade = {"color": style.AMBER, "alpha": 0.16 if day_inches > 0.05 else 0.4, "linewidth": 0}
        axes.axvspan(left, right, zorder=0, label="Holiday or event" * (day == days[0]), **shade)  # type: ignore[arg-type]
        at = (day - start) / DAY * day_inches
        letters = int((right - left) / DAY * day_inches / _LETTER_INCHES) if level else 24
        if day_inches < 0.05 or at - taken < _LINE_INCHES or letters < 8:
            continue
        taken, name = at, fonts.shortened(holidays[day], 3 * letters if level else letters)
        axes.text(
            left + (right - left) / 2,
            0.99 if above else 0.02,
            fonts.wrapped(name, letters),
            fontfamily=fonts.families([name]),
            transform=axes.get_xaxis_transform(),
            rotation=0 if level else 90,
            ha="center",
            va="top" if above else "bottom",
            fontsize=style.TEXT_SIZE - 1.5,
            color=style.GREY,
            parse_math=False,
            in_layout=False,
        )
