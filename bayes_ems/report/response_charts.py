"""Charts of response times."""

from typing import Any

import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from bayes_ems.report import fonts, style
from bayes_ems.service.standards import Standard

_MOST_TICKS = 5


def reached(axes: Axes, curves: pd.DataFrame) -> None:
    """The `actual` and `modelled` shares reached within so many `minutes`, for each kind of `calls`."""
    for colour, (calls, curve) in zip(style.PALETTE, curves.groupby("calls", sort=False), strict=False):
        name = fonts.shortened(str(calls), 30).replace("$", r"\$")
        axes.plot(curve["minutes"], curve["modelled"], color=colour, linewidth=2, alpha=0.8, label=name)
        axes.plot(curve["minutes"], curve["actual"], color=style.INK, linewidth=1, linestyle=(0, (2, 2)))
    axes.lines[-1].set_label("Actual")
    axes.set(xlim=(0, curves["minutes"].max()), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    style.inner_legend(axes, loc="lower right")
    style.label(axes, x="Minutes", y="Calls reached")


def weeks(axes: Axes, standard: Standard, table: pd.DataFrame) -> None:
    """Each `week`'s `actual` figure, on the model's range from `low` to `high`."""
    high = table["high"].clip(upper=None if standard.share is None else 1)
    band: dict[str, Any] = {"color": style.SKY, "alpha": 0.45, "linewidth": 0, "label": "Modelled 80% range"}
    axes.bar(table["week"], high - table["low"], width=5, bottom=table["low"], **band)
    axes.plot(table["week"], table["actual"], "o", color=style.INK, markersize=4, label="Actual")
    axes.axhline(standard.share or standard.limit, color=style.ORANGE, linewidth=1, label="The standard")
    axes.use_sticky_edges = False
    marked = table["week"].iloc[:: len(table) // _MOST_TICKS + 1]
    axes.set_xticks(marked, [f"{week.day} {week:%b}" for week in marked])
    if standard.share is not None:
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    style.legend(axes, 3)
    style.label(axes, x="Week from", y="Mean minutes" if standard.share is None else "Reached in time")
