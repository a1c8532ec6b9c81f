"""The look of every figure. Nothing here touches pyplot or matplotlib's global settings."""

import io
from collections.abc import Callable
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ems.listener import library_warnings

# Okabe and Ito's colours, which stay distinct under every common form of colour blindness.
BLUE, ORANGE, GREEN, PURPLE, SKY, AMBER = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"
INK, GREY, RULE = "#1c2733", "#5b6773", "#e3e7eb"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, AMBER, INK)
TEXT_SIZE = 9
_KEY: dict[str, Any] = {"frameon": False, "fontsize": TEXT_SIZE, "labelcolor": GREY}


class Chart(Figure):
    """A figure that Jupyter shows by itself, which a plain one does only once pyplot is loaded."""

    def draw(self, renderer: Any) -> None:
        with library_warnings():  # A letter that no font has shows as a box, which says as much.
            super().draw(renderer)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=200)
        return image.getvalue(), {"width": round(100 * self.get_figwidth())}


def figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (9, 3.2), **grid: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `size` inches and its axes, row by row. `grid` goes to `Figure.subplots`."""
    chart = Chart(figsize=size, layout="constrained", facecolor="white")
    panels = list(chart.subplots(rows, columns, squeeze=False, **grid).flat)
    for axes in panels:
        axes.set(facecolor="white", axisbelow=True)
        axes.set_prop_cycle(color=PALETTE)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.spines["bottom"].set_color(GREY)
        axes.grid(False)
        axes.grid(axis="y", color=RULE, linewidth=0.8)
        axes.tick_params(colors=GREY, labelsize=TEXT_SIZE)
        axes.tick_params(axis="y", length=0)
        axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.6g}"))
    return chart, panels


def drawn(draw: Callable[..., None], *data: Any, size: tuple[float, float] = (9, 3.2)) -> Figure:
    """A figure of one panel, on which `draw(axes, *data)` has drawn."""
    chart, (axes,) = figure(size=size)
    draw(axes, *data)
    return chart


def label(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    """Name a panel and its axes. Dollar signs in a user's text are not read as mathematics."""
    axes.set_title(title, loc="left", color=INK, fontsize=TEXT_SIZE + 1, parse_math=False)
    axes.set_xlabel(x, color=GREY, fontsize=TEXT_SIZE, parse_math=False)
    axes.set_ylabel(y, color=GREY, fontsize=TEXT_SIZE, parse_math=False)


def legend(axes: Axes, columns: int = 4, **more: Any) -> None:
    """One key for the whole figure, below it, from the labelled artists of `axes`."""
    handles, names = axes.get_legend_handles_labels()
    look: dict[str, Any] = {"loc": "outside lower center", "handlelength": 1.5, "columnspacing": 1.4} | more
    axes.figure.legend(handles, names, ncols=columns, **_KEY | look)


def inner_legend(axes: Axes, **placing: Any) -> None:
    """A key inside one panel."""
    axes.legend(**_KEY | placing)
