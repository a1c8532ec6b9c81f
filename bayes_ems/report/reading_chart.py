"""The calls as read, by hour of the day or by date, for a planner to compare with what they know."""

import numpy as np
from matplotlib.axes import Axes

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.judging.daily_pattern import DailyPattern
from bayes_ems.report import style, timeline


def day_as_read(axes: Axes, calls: Calls) -> None:
    if calls.daily:
        axes.plot(
            calls.days, np.where(calls.exposure > 0, calls.counts, np.nan), color=style.BLUE, linewidth=0.8
        )
        timeline.span(axes, calls.start, calls.end)
        style.label(axes, y="Calls a day")
        return
    rates = DailyPattern(calls.counts, calls.exposure).rates
    axes.bar(np.arange(HOURS_PER_DAY) + 0.5, rates, width=0.85, color=style.BLUE)
    ticks = range(0, HOURS_PER_DAY + 1, 6)
    axes.set_xticks(ticks, [f"{hour:02}:00" for hour in ticks])
    axes.set_xlim(0, HOURS_PER_DAY)
    style.label(axes, y="Calls an hour")
