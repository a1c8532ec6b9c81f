"""Charts of jobs: their length through the day, and the units that they keep busy."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.report import style, timeline


def lengths(axes: Axes, minutes: np.ndarray) -> None:
    """The mean job for the calls of each hour of the day."""
    axes.plot(np.arange(HOURS_PER_DAY) + 0.5, minutes, color=style.BLUE, marker="o", markersize=3.5)
    timeline.clock(axes)
    axes.set_ylim(0, 1.1 * minutes.max())
    style.label(axes, x="Hour of the call", y="Mean minutes")


def busy_week(axes: Axes, table: pd.DataFrame, part_hours: int) -> None:
    """The mean `actual` and `modelled` units busy in each part of the week, from Monday."""
    times = table["timestamp"].dt
    middle = times.day_of_week + (times.hour // part_hours + 0.5) * part_hours / HOURS_PER_DAY
    week = table.groupby(middle)[["actual", "modelled"]].mean()
    axes.plot(week["actual"], color=style.INK, marker="o", markersize=2.5, linewidth=0.8, label="Actual")
    axes.plot(week["modelled"], color=style.BLUE, linewidth=2, alpha=0.8, label="Modelled")
    timeline.week(axes)
    axes.set_ylim(0, 1.1 * week.to_numpy().max())
    axes.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    timeline.key(axes)
    style.label(axes, y="Units busy")
