"""Figures 1, 2, 3, 5 and 6: the calls and the fitted model. Each shows the year that the paper's does."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from bayes_ems import calendar
from bayes_ems.calendar import HOURS_PER_DAY, WEEKDAYS, WEEKS_PER_YEAR
from bayes_ems.report import style
from bayes_ems.study import accuracy
from bayes_ems.study.results import Results
from bayes_ems.study.years import weekday_means

HOURS = np.arange(HOURS_PER_DAY)
LAGS = 50
EIGHTH_WEEK = 7


def weekdays(results: Results) -> Figure:
    chart, (axes,) = style.figure(size=(9, 3.8))
    for name, means in zip(
        WEEKDAYS, weekday_means(*(fit.calls for fit in results.fits.values())), strict=True
    ):
        axes.plot(HOURS, means, label=name, linewidth=1.5)
    _by_hour(axes, " and ".join(map(str, results.years)), "Calls an hour")
    style.legend(axes, 7)
    return chart


def factors(results: Results) -> Figure:
    year, fit = results.years[1], results.fits[results.years[1]]
    chart, (shapes, weeks, whole) = style.figure(3, size=(9, 8))
    days, shift = fit.calls.days, round(2 * fit.L[..., 0].mean()) / 2
    for k in range(fit.F.shape[-1]):
        look = {"color": style.PALETTE[k % len(style.PALETTE)], "linestyle": "-" if k < 7 else "--"}
        loading = fit.L[..., k] - shift * (k == 0)
        _line(shapes, HOURS, fit.F[..., k], label=f"Factor {k + 1}", **look)
        _line(weeks, days[:28], loading[:, :28], marker="o", markersize=3, **look)
        _line(whole, days, loading, linewidth=0.7, **look)
    _by_hour(shapes, f"(a) Factors, {year}", "F")
    loading = f"L (the first {'-' if shift >= 0 else '+'} {abs(shift):g})"
    style.label(weeks, "(b) Loadings in the first four weeks", y=loading)
    style.label(whole, "(c) Loadings through the year", y=loading)
    _by_date(weeks, dates.WeekdayLocator((dates.SU, dates.WE)), "%a\n%d %b")
    _by_date(whole, dates.MonthLocator(), "%b")
    style.legend(shapes, 6)
    return chart


def every_day(results: Results) -> Figure:
    year, fit = results.years[1], results.fits[results.years[1]]
    chart, (daily, typical) = style.figure(1, 2, size=(9, 4.2), sharey=True)
    mu = fit.mu.reshape(len(fit.mu), -1, HOURS_PER_DAY)
    weekday, week = calendar.weekday(fit.calls.days), calendar.week_of_year(fit.calls.days)
    curves = np.stack(np.broadcast_arrays(HOURS, mu.mean(axis=0)), axis=-1)
    colours = [style.PALETTE[day] for day in weekday]
    shades = 0.1 + 0.6 * week / WEEKS_PER_YEAR
    daily.add_collection(LineCollection(list(curves), colors=colours, alpha=shades, linewidths=0.5))
    for day, name in enumerate(WEEKDAYS):
        _line(typical, HOURS, mu[:, weekday == day].mean(axis=1), color=style.PALETTE[day], label=name)
    typical.set_ylim(0, 1.05 * curves[..., 1].max())
    _by_hour(daily, f"(a) Every day of {year}", "Calls an hour")
    _by_hour(typical, "(b) Each weekday's mean", "")
    style.legend(typical, 7)
    return chart


def autocorrelations(results: Results) -> Figure:
    year, fit = results.years[0], results.fits[results.years[0]]
    chart, panels = style.figure(2, 2, size=(9, 5.6), sharex=True)
    calls, residual, standardised = (
        accuracy.autocorrelation(fit.calls, rates, LAGS)
        for rates in (np.ones_like(fit.mu[:1]), fit.mu, fit.rate)
    )
    shown = {
        f"(a) Calls, {year}": calls,
        "(b) Calls / mu": residual,
        "(c) Calls / mu, partial": accuracy.partial(residual),
        "(d) Calls / lambda, with IntGARCH": standardised,
    }
    lags, limit = np.arange(LAGS) + 1, 1.96 / np.sqrt((fit.calls.exposure > 0).sum())
    for axes, (title, values) in zip(panels, shown.items(), strict=True):
        axes.bar(lags, values.mean(axis=0), 0.6, color=style.BLUE)
        if len(values) > 1:
            axes.vlines(lags, *_interval(values), color=style.INK, linewidth=0.9)
        axes.hlines([-limit, limit], 0, LAGS + 1, color=style.ORANGE, linestyle="--", linewidth=0.9)
        axes.set(xlim=(0, LAGS + 1), xticks=range(0, LAGS, 12))
        style.label(axes, title, x="Lag in hours" if axes in panels[2:] else "")
    limits = np.array([axes.get_ylim() for axes in panels[1:]])
    for axes in panels[1:]:
        axes.set_ylim(limits.min(), limits.max())
    return chart


def two_weeks(results: Results) -> Figure:
    year, fit = results.years[0], results.fits[results.years[0]]
    chart, (rates, inflation) = style.figure(2, size=(9, 5.4), sharex=True, height_ratios=(2, 1))
    week = calendar.week_of_year(fit.calls.days)
    first = min(int(np.argmax(week >= EIGHTH_WEEK)), len(week) - 14)
    shown = slice(first * HOURS_PER_DAY, (first + 14) * HOURS_PER_DAY)
    times, exposure = fit.calls.timestamps[shown], fit.calls.exposure.ravel()[shown]
    observed = fit.calls.counts.ravel()[shown] / np.where(exposure > 0, exposure, np.nan)
    rates.plot(times, observed, "o", color=style.GREY, markersize=2, label="Calls")
    _line(rates, times, fit.mu[:, shown], color=style.BLUE, label="Factor model, mu")
    _line(rates, times, fit.rate[:, shown], color=style.ORANGE, linewidth=1, label="With IntGARCH, lambda")
    inflation.axhline(1, color=style.GREY, linewidth=0.8)
    _line(inflation, times, fit.eta[:, shown], color=style.ORANGE)
    style.label(rates, f"(a) {times[0]:%d %B} to {times[-1]:%d %B} {year}", y="Calls an hour")
    style.label(inflation, "(b) The conditional intensity inflation rate", y="eta")
    _by_date(inflation, dates.DayLocator(), "%a\n%d")
    rates.set_ylim(bottom=0)
    style.legend(rates, 3)
    return chart


def _line(axes: Axes, x: Any, draws: np.ndarray, **look: Any) -> None:
    """The posterior mean, in its band if there are several draws."""
    look.setdefault("linewidth", 1.4)
    axes.plot(x, draws.mean(axis=0), **look)
    if len(draws) > 1:
        axes.fill_between(x, *_interval(draws), color=look["color"], alpha=0.22, linewidth=0)


def _interval(draws: np.ndarray) -> np.ndarray:
    return np.quantile(draws, [0.05, 0.95], axis=0)


def _by_hour(axes: Axes, title: str, y: str) -> None:
    axes.set_xticks(HOURS[::3], [f"{hour:02}:00" for hour in HOURS[::3]])
    axes.set_xlim(0, HOURS[-1])
    style.label(axes, title, y=y)


def _by_date(axes: Axes, locator: dates.DateLocator, form: str) -> None:
    axes.xaxis.set(major_locator=locator, major_formatter=dates.DateFormatter(form))
    axes.margins(x=0.005)
