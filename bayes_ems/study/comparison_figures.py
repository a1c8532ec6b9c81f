"""Figures 4, 7, 8 and 9: the choice of K, and the staffing study."""

from fractions import Fraction
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ems.report import style
from bayes_ems.study.accuracy import MEASURES, NEGLIGIBLE_GAIN
from bayes_ems.study.queueing import PLANS
from bayes_ems.study.results import Results
from bayes_ems.study.settings import NAMES, SMOOTH

MARKERS = "os^D"
PLAN_NAMES = NAMES | {SMOOTH: "Factor model"}


def scree(results: Results) -> Figure:
    chart, panels = style.figure(1, 2, sharey=True)
    for axes, year in zip(panels, results.years, strict=True):
        rows = results.rows("in_sample", year=year, model=SMOOTH).iloc[1:]
        steps = [f"{k - 1} to {k}" for k in rows["factors"]]
        for name, marker in zip(MEASURES, MARKERS, strict=True):
            label = name.upper() if name.startswith("rms") else name.title()
            axes.plot(steps, rows[f"{name}_gain"], marker=marker, markersize=4, linewidth=1.2, label=label)
        axes.axhline(NEGLIGIBLE_GAIN, color=style.GREY, linestyle="--", linewidth=0.9, label="Negligible")
        _compress(axes, 1)
        style.label(axes, str(year), "Factors", "Improvement, %" if axes is panels[0] else "")
    style.legend(panels[0], 5)
    return chart


def held_out(results: Results) -> Figure:
    chart, panels = style.figure(1, 2 if len(results.tables["loo"]) else 1, sharey=True)
    for offset, year, colour in zip((-0.04, 0.04), results.years, style.PALETTE, strict=False):
        look: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 4, "linewidth": 1.2}
        rows = results.rows("table1", fit_year=year, model=SMOOTH)
        score = rows["log_score"] * rows["hours"]
        panels[0].plot(rows["factors"] + offset, score.max() - score, label=f"Fitted to {year}", **look)
        if len(rows := results.rows("loo", year=year)):
            panels[1].errorbar(rows["factors"] + offset, rows["behind_best"], rows["se"], **look)
    titles = ("Log score on the other year", "Leave one day out, with one standard error")
    for axes, title in zip(panels, titles, strict=False):
        _compress(axes, 10)
        axes.set_xticks(range(1, results.settings.max_factors + 1))
        style.label(axes, title, "Factors", "Log density behind the best" if axes is panels[0] else "")
    style.legend(panels[0], 2)
    return chart


def cost(results: Results) -> Figure:
    return _by_setting(results, "cost", "Cost an hour")


def served(results: Results) -> Figure:
    return _by_setting(results, "served_percent", "Served at once, %")


def _compress(axes: Axes, linear_up_to: float) -> None:
    """The first factors gain so much that a linear scale would hide the choice among the others."""
    axes.set_yscale("symlog", linthresh=linear_up_to)
    axes.yaxis.set_major_locator(ticker.SymmetricalLogLocator(subs=(1, 3), linthresh=linear_up_to, base=10))
    axes.yaxis.set_major_formatter("{x:,g}")


def _by_setting(results: Results, measure: str, y: str) -> Figure:
    chart, panels = style.figure(2, 4, size=(9, 5.8), sharex=True, sharey="col")
    cases = results.tables["staffing"].groupby(["test_year", "theta", "nu"], sort=False)
    for place, (axes, ((year, theta, nu), rows)) in enumerate(zip(panels, cases, strict=True)):
        for plan, marker in zip(PLANS, MARKERS, strict=True):
            q, mean, spread = rows.loc[rows["plan"] == plan, ["q", measure, f"{measure}_sd"]].to_numpy().T
            axes.errorbar(
                q, mean, spread, marker=marker, markersize=3.5, linewidth=1.1, label=PLAN_NAMES[plan]
            )
        axes.set_xticks(q)
        axes.tick_params(labelleft=True)
        title = f"{year}: theta {theta:g}, nu {Fraction(nu).limit_denominator(10)}"
        style.label(axes, title, "Penalty q" if place >= 4 else "", "" if place % 4 else y)
    style.legend(panels[0])
    return chart
