"""Charts of calls over time: a forecast joined to its history, and past forecasts beside what happened."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ems.calendar import DAY, HOUR
from bayes_ems.calls.closures import closed_at
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.evaluation.backtest import EMPIRICAL, OURS, SIMPLE
from bayes_ems.forecasting.summaries import full_hours
from bayes_ems.report import style, timeline

_LENGTHS = {"hour": HOUR, "day": DAY, "week": 7 * DAY, "month": 30 * DAY}
# The fewest and most periods shown.
_HISTORY = {"hour": (24, 7 * 24), "day": (14, 120), "week": (8, 52), "month": (24, 36), "total": (4, 4)}
_MOST_DOTS, _MOST_HOURS = 130, 14 * 24
_MODELS: dict[str, dict[str, Any]] = {
    OURS: {"label": "Forecast", "color": style.BLUE, "linewidth": 1.8},
    SIMPLE: {"label": "Moving average", "color": style.ORANGE, "linestyle": "--", "linewidth": 1.2},
    EMPIRICAL: {"label": "Last 52 weeks", "color": style.GREEN, "linestyle": ":", "linewidth": 1.5},
}


def whole_periods(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """A forecast's rows without a part period at either end, whose total would look like a lull."""
    full = full_hours(pd.DatetimeIndex(table["timestamp"]), by) - 1  # The clocks may take an hour.
    return table[table["hours"] >= full]


def after_history(
    table: pd.DataFrame, history: Calls, by: str
) -> tuple[pd.DataFrame, pd.Series, pd.Timedelta]:
    """The periods of a forecast to show, by their starts; the calls of some before them; and their length."""
    length = _LENGTHS.get(by) or int(table["hours"].sum()) * HOUR
    table = table if (whole := whole_periods(table, by)).empty else whole
    times = pd.DatetimeIndex(table["timestamp"]).floor("h" if by in ("hour", "total") else "D")
    past = _totals(history, times[0], length, by).iloc[-np.clip(len(times) // 2, *_HISTORY[by]) :]
    return table.set_axis(times.rename(None)), past, length


def forecast(
    axes: Axes, table: pd.DataFrame, history: Calls, holidays: Mapping[pd.Timestamp, str], by: str
) -> None:
    """`table` has the `mean`, `q05`, `q25`, `q75` and `q95` of each period."""
    table, past, length = after_history(table, history, by)
    times = pd.DatetimeIndex(table.index)
    start, end = past.index[0], times[-1] + length
    if times[0] - past.index[-1] > 2 * (end - times[0] + past.index[-1] - start):
        start = times[0]  # So long a gap would leave no room for the forecast.
    else:
        _recorded(axes, past, length, dots=len(past) + len(times) <= _MOST_DOTS)
        axes.axvline(times[0], color=style.GREY, linewidth=0.8, linestyle=":")
    edged = table.iloc[[0, *range(len(table)), -1]]
    at = (times + length / 2).insert(0, times[0]).insert(len(times) + 1, end)
    axes.plot(at, edged["mean"], color=style.BLUE, linewidth=1.6 if len(at) < 300 else 0.9, label="Expected")
    _band(axes, at, edged["q25"], edged["q75"], 0.25, "50% range")
    _band(axes, at, edged["q05"], edged["q95"], 0.15, "90% range")
    above = by == "hour" or table["q05"].median() < 0.4 * table["q95"].max()
    timeline.mark_holidays(axes, {} if by in ("month", "total") else holidays, start, end, above)
    timeline.from_zero(axes)
    _finish(axes, start, end, by)


def outcomes(axes: Axes, rows: pd.DataFrame, by: str, most_hours: int = _MOST_HOURS) -> None:
    """A backtest's latest forecast of each period. More than `most_hours` are shown by day."""
    rows = rows.drop_duplicates(rows.columns.intersection(["zone", "timestamp", "model"]), keep="last")
    times = rows["timestamp"]
    by_day = by == "hour" and times.nunique() > most_hours
    groups = rows.astype({"calls": float}).groupby(["model", times.dt.floor("D") if by_day else times])
    totals = groups[["calls", "mean", "q05", "q95"]].sum(skipna=False)
    if by_day:
        sizes = groups.size()
        totals, by = totals[sizes >= sizes.max() * 23 / 24], "day"
    ours, length = totals.loc[OURS], _LENGTHS.get(by, HOUR)  # A total is drawn at its origin.
    _recorded(axes, ours["calls"], length, dots=len(ours) <= _MOST_DOTS)
    for model in (OURS, SIMPLE):
        if model in totals.index:
            mean = totals.loc[model, "mean"]
            axes.plot(mean.index + length / 2, mean, **_MODELS[model])
    if not by_day and "zone" not in rows:  # Quantiles do not add up.
        _band(axes, ours.index + length / 2, ours["q05"], ours["q95"], 0.15, "90% range")
    axes.set_ylim(max(axes.get_ylim()[0], 0))
    _finish(axes, ours.index[0], ours.index[-1] + length, by)


def backtest(rows: pd.DataFrame, by_lead: pd.DataFrame, by: str) -> Figure:
    """Each model's pinball loss by lead time, above the `outcomes`."""
    chart, (top, bottom) = style.figure(2, size=(9, 5.6))
    outcomes(bottom, rows, by)
    losses = by_lead["pinball"].groupby(["lead", "model"], observed=True).mean().unstack()
    for model in losses.columns.intersection(list(_MODELS)):
        top.plot(losses.index.astype(str), losses[model], marker="o", markersize=4, **_MODELS[model])
    style.label(top, x="Time ahead", y="Pinball loss (lower is better)")
    style.inner_legend(top, ncols=3)
    return chart


def _totals(history: Calls, origin: pd.Timestamp, length: pd.Timedelta, by: str) -> pd.Series:
    """The calls of each period, counted back from `origin`. One with a gap has no total."""
    times, exposure, slots = history.timestamps, history.exposure.ravel(), slots_of(history)
    recorded = closed_at(history.closed, times) | (exposure >= slots.clock_hours(times))
    hourly = pd.Series(np.where(recorded, history.counts.ravel(), np.nan), times)[times < history.end]
    if by == "month":
        months = hourly.resample("MS")
        totals = months.sum()
        return totals.where(months.count() * slots.hours == full_hours(totals.index, by))
    return hourly.groupby(origin + (hourly.index - origin) // length * length).sum(
        min_count=length // slots.step
    )


def _recorded(axes: Axes, calls: pd.Series, length: pd.Timedelta, dots: bool) -> None:
    at, form = calls.index + length / 2, "o-" if dots else "-"
    axes.plot(at, calls, form, color=style.INK, linewidth=0.8, markersize=3, label="Recorded")


def _band(axes: Axes, at: pd.Index, low: pd.Series, high: pd.Series, alpha: float, name: str) -> None:
    axes.fill_between(at, low, high, color=style.BLUE, alpha=alpha, linewidth=0, label=name)


def _finish(axes: Axes, start: pd.Timestamp, end: pd.Timestamp, by: str) -> None:
    timeline.span(axes, start, end)
    timeline.key(axes)
    style.label(axes, y={"hour": "Calls an hour", "total": "Calls in all"}.get(by, f"Calls a {by}"))
