"""Charts of response times."""

import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from bayes_ems.report import fonts, style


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
