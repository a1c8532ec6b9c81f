"""`backtest`: how forecasts would have done."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_ems import arguments, calendar
from bayes_ems.api import tasks
from bayes_ems.api.fitting import as_spec, fit_service
from bayes_ems.api.model import as_model, check_paths
from bayes_ems.calendar import DAY, HOUR, HOURS_PER_DAY, DurationLike, TimeLike
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.calls.reader import read_calls
from bayes_ems.design import preparing
from bayes_ems.design.changes import Changes, past_changes
from bayes_ems.design.climate import NO_SEASON, Climate
from bayes_ems.design.design import Design
from bayes_ems.design.inputs import TableLike, read_covariates, read_events
from bayes_ems.errors import InputError
from bayes_ems.evaluation.backtest import (
    COLUMNS,
    EMPIRICAL,
    OURS,
    SIMPLE,
    most_paths,
    rolling_forecasts,
    summarise,
    whole_periods,
)
from bayes_ems.files import PathLike
from bayes_ems.forecasting.horizon import affordable_paths
from bayes_ems.inference.posterior import Fit, Fits
from bayes_ems.inference.settings import FitSettings
from bayes_ems.listener import warn_of
from bayes_ems.model.spec import ModelSpec
from bayes_ems.report.model_text import fewer_paths, known_covariates
from bayes_ems.runtime import DEFAULT_SEED, spare_memory
from bayes_ems.wording import as_html, plural, span, stamp, with_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_HOURS = {"hour": 1, "day": HOURS_PER_DAY, "month": 28 * HOURS_PER_DAY}
_PATHS = 2000
_MONTH_HOURS = 730.5
_MOST_COVARIATE_DAYS = 36_500
_DAY_BANDS = (1, 2, 7, 14, 28, 91, 182)
_LEAD_BANDS = {
    "hour": ("h", (1, 3, 6, 12, *(HOURS_PER_DAY * days for days in _DAY_BANDS))),
    "day": ("d", _DAY_BANDS),
    "month": ("mo", (1, 3, 6, 12)),
}
_ROWS_ANYWHERE, _BYTES_PER_ROW = 3_000_000, 2000  # Twice the measured peak.
_BASELINES = {SIMPLE: "simple prediction", EMPIRICAL: "the last 52 weeks' quantiles"}


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Forecasts from rolling origins beside what happened, for our model and two baselines.

    The models are "bayes-ems", "simple" (the paper's mean of four earlier weeks, with Poisson noise) and
    "empirical" (the quantiles of the last 52 weeks).

    Attributes:
        by: "hour", "day", "month" or "total".
        notes: Cautions in plain words about the fits.
    """

    _rows: pd.DataFrame
    by: str
    notes: tuple[str, ...]

    def to_frame(self, *, scores: bool = False) -> pd.DataFrame:
        """Every forecast. `scores` adds each row's `lead` in hours, its scores and its randomised `pit`."""
        extra = ["lead", "pinball", "crps", "log_score", "pit"] * scores
        return self._rows[[*COLUMNS, *extra, *self._zone]]

    def summary(self, *, by_lead: bool = False) -> pd.DataFrame:
        """Each model's mean scores, in bands of lead time if asked. Lower is better.

        `bias` is forecast minus actual. Coverage is of central intervals, by randomised PIT. `undefined`
        counts forecasts of zero, which have no residual and are left out of the three RMSEs.
        """
        rows = self._rows
        if by_lead:
            rows = rows.assign(lead=_lead_bands(rows["lead"], self.by)).sort_values("lead", kind="stable")
        return summarise(rows, [*self._zone, *["lead"] * by_lead, "model"])

    def plot(self) -> "Figure":
        """Each model's loss by lead time, and the latest forecast of each period beside what happened."""
        from bayes_ems.report import forecast_charts

        return forecast_charts.backtest(self._rows, self.summary(by_lead=True), self.by)

    def describe(self, *, notes: bool = True) -> str:
        """The result in plain words, and then any `notes`."""
        table, origins = summarise(self._rows, ["model"]), self._rows["origin"]
        if table.empty:
            return "No period in the test was recorded in full, so there is nothing to score."
        ours, period = table.loc[OURS], "of the total" if self.by == "total" else f"by {self.by}"
        lines = [
            f"{plural(origins.nunique(), 'forecast')} {period}, "
            f"made from {origins.min():%Y-%m-%d} to {origins.max():%Y-%m-%d}.",
            f"The 50% intervals held {ours['coverage_50']:.1%} of outcomes, "
            f"and the 90% intervals {ours['coverage_90']:.1%}.",
        ]
        for model in table.index.intersection(list(_BASELINES)):
            change = ours["pinball"] / table.loc[model, "pinball"] - 1
            lines.append(
                f"Pinball loss is {abs(change):.1%} {'higher' if change > 0 else 'lower'} "
                f"than that of {_BASELINES[model]}."
            )
        return with_notes(lines, self.notes if notes else ())

    @property
    def _zone(self) -> list[str]:
        return ["zone"] * ("zone" in self._rows)

    def __repr__(self) -> str:
        return f"<Backtest: {plural(self._rows['origin'].nunique(), 'origin')}, by {self.by}>"

    def _repr_html_(self) -> str:
        return as_html("Backtest", self.describe()) + self.summary().to_html(float_format="{:.4f}".format)


def backtest(
    calls: Calls,
    spec: ModelSpec | PathLike | None = None,
    *,
    test_from: TimeLike,
    horizon: DurationLike = "48h",
    every: DurationLike | None = None,
    by: str = "hour",
    refit: DurationLike | None = None,
    method: str = "nuts",
    events: TableLike | None = None,
    covariates: TableLike | None = None,
    draws: int | None = None,
    paths: int = _PATHS,
    scheduler: str | None = None,
    seed: int = DEFAULT_SEED,
    covariate_days: int | None = None,
    changes: Changes = None,
) -> Backtest:
    """Fit to the calls before `test_from`, then forecast from origins through the rest.

    Each forecast uses only the calls before its origin. `spec`, `method`, `events`, `covariates` and
    `draws` are as in `fit`.

    Args:
        every: The time between origins: by default 12 hours, or one period when `by` is not "hour".
        by: "hour"; "day" or "month" for the totals of the whole ones in each horizon; or "total" for
            that of the horizon. Gaps of up to a tenth of a month or total are left out of it.
            Daily totals have days for "hour".
        refit: Fit again at this interval, such as "13w", to all the calls until then.
        scheduler: The address of a Dask scheduler on which to run the refits, or else the zones.
        covariate_days: For how many days after its origin a forecast knows the covariates, before it draws
            them from the same season of earlier years. By default it knows them all.
        changes: As in `fit`. A forecast knows of those before its origin, and of no others.
    """
    settings, paths = FitSettings(method=method, draws=draws, seed=seed), check_paths(paths)
    calls = calls if isinstance(calls, Calls) else read_calls(calls)
    slots = slots_of(calls)
    by = slots.unit if by == "hour" else by
    steps = slots.within(horizon, "horizon")
    length = steps * slots.hours
    covariate_days = _check_covariate_days(covariate_days, covariates)
    dates = past_changes(changes, calls)
    origins = _origins(calls, test_from, length, every, by)
    _check_size(len(origins) * max(len(calls.zones), 1), length, by, paths, steps)
    afforded = affordable_paths(paths, steps, len(calls.zones) + 1) if calls.zones else paths
    period = (
        (origins - origins[0]) // HOUR // calendar.parse_hours(refit, "refit")
        if refit is not None
        else np.zeros(len(origins))
    )
    # Tables are read here, since a cluster's workers may not see this machine's files.
    spec, days, values = as_spec(spec), read_events(events, calls.tz), read_covariates(covariates, calls.tz)
    if covariate_days is not None:
        design, _ = preparing.prepare(spec, calls.between(until=origins[0]), days, values)
        _check_seasons(design, origins, length, covariate_days)
    fit = partial(
        fit_service,
        spec=spec,
        settings=settings,
        events=None if events is None else days,
        covariates=None if covariates is None else values,
    )
    forecast = partial(
        rolling_forecasts,
        length=steps,
        by=by,
        paths=afforded,
        seed=settings.seed,
        covariate_days=covariate_days,
    )
    rounds = {
        value: partial(_round, calls, origins[period == value], fit, forecast, dates)
        for value in np.unique(period)
    }
    if len(rounds) == 1:
        results = {0: rounds[0](scheduler=scheduler)}
    else:
        results = {}
        for value, result in tasks.completed(
            rounds, f"Fitting and forecasting {len(rounds)} times", scheduler
        ):
            if isinstance(result, Exception):
                raise result
            results[value] = result
    tables, notes = zip(*(results[value] for value in sorted(results)), strict=True)
    own = [*fewer_paths(afforded, paths), *[known_covariates(covariate_days)] * (covariates is not None)]
    return Backtest(
        pd.concat(tables, ignore_index=True), by, tuple(dict.fromkeys(itertools.chain(*notes, own)))
    )


def held_back(
    whole: Fit, days: int, step: int, events: TableLike | None, covariates: TableLike | None, seed: int
) -> Backtest:
    """A backtest by MAP of a fit's last `days`, `step` days at a time, from that fit's smoothing scales."""
    posterior, calls = whole
    slots, design = slots_of(calls), posterior.design
    origins = _origins(calls, calls.end - days * DAY, step * HOURS_PER_DAY, step * DAY, slots.unit)
    fit = partial(
        fit_service,
        spec=design.spec,
        settings=FitSettings(method="map"),
        events=events,
        covariates=covariates,
        longer=whole,
    )
    forecast = partial(rolling_forecasts, length=step * slots.per_day, by=slots.unit, paths=_PATHS, seed=seed)
    rows, notes = _round(calls, origins, fit, forecast, design.changes)
    return Backtest(rows, slots.unit, notes)


def _check_covariate_days(days: int | None, covariates: TableLike | None) -> int | None:
    if days is None:
        return None
    if covariates is None:
        raise arguments.refusal("covariate_days", days, "`covariates=` too, or leave it out")
    return arguments.whole("covariate_days", days, 0, _MOST_COVARIATE_DAYS)


def _check_seasons(design: Design, origins: pd.DatetimeIndex, length: int, covariate_days: int) -> None:
    climate = Climate(design.covariates, design.bases, covariate_days)
    for origin in origins:
        if not climate.can_draw(origin, length):
            raise InputError(
                f"The forecast from {stamp(origin)} reaches past `covariate_days=`. {NO_SEASON}, or a later "
                "`test_from=`."
            )


def _lead_bands(hours: pd.Series, by: str) -> pd.Categorical:
    if by == "total":
        return pd.Categorical(["total"] * len(hours))
    # Months differ in length, so a month's lead is rounded to the nearest.
    periods = np.rint(hours / _MONTH_HOURS) if by == "month" else hours // _LEAST_HOURS[by]
    ahead, (unit, bands) = periods.to_numpy(int) + 1, _LEAD_BANDS[by]
    ends = [0, *(end for end in bands if end < ahead.max()), ahead.max()]
    names = [f"{f'{a + 1}-' * int(b > a + 1)}{b}{unit}" for a, b in itertools.pairwise(ends)]
    return pd.cut(ahead, ends, labels=names)


def _check_size(forecasts: int, length: int, by: str, paths: int, steps: int) -> None:
    if paths > most_paths(steps):
        raise InputError(
            f"{plural(paths, 'path')} of {plural(length, 'hour')} would not fit in memory. Give a shorter "
            f"`horizon=`, or in Python at most paths={most_paths(steps)}."
        )
    periods = length // _LEAST_HOURS.get(by, length)
    most = max(_ROWS_ANYWHERE, spare_memory() // _BYTES_PER_ROW)
    if (rows := forecasts * periods * (1 + len(_BASELINES))) > most:
        raise InputError(
            f"The backtest would have {rows:,} rows, and {most:,} is the most that this computer can hold. "
            "Give a longer `every=`, a shorter `horizon=` or a later `test_from=`."
        )


def _round(
    calls: Calls,
    origins: pd.DatetimeIndex,
    fit: Callable[..., Fits],
    forecast: Callable[..., pd.DataFrame],
    changes: tuple[pd.Timestamp, ...],
    scheduler: str | None = None,
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """One fit to the calls before the first of `origins`, and the forecasts from them all."""
    fitted = tuple(date for date in changes if date + DAY <= origins[0])
    fits = fit(calls.between(until=origins[0]), scheduler=scheduler, changes=fitted)
    notes = as_model(fits).notes
    warn_of(*notes)
    zones = {name: zone.posterior for name, zone in fits.zones.items()}
    return forecast(fits.whole.posterior, calls, origins, zones=zones, steps=changes), notes


def _origins(
    calls: Calls, test_from: TimeLike, length: int, every: DurationLike | None, by: str
) -> pd.DatetimeIndex:
    arguments.choice("by", by, (*_LEAST_HOURS, "total"))
    slots = slots_of(calls)
    first = calendar.parse_time(test_from, calls.tz, "test_from").ceil(slots.step)
    usual = {"hour": "12h", "day": "24h", "month": pd.DateOffset(months=1), "total": length * HOUR}[by]
    step = usual if every is None else slots.within(every, "every") * slots.step
    origins = pd.date_range(first, calls.end - length * HOUR, freq=step, unit="us")
    if first <= calls.start or not len(origins):
        raise InputError(
            f"The calls run from {span(calls.start, calls.end)}. Choose a "
            f"`test_from=` that leaves history before it and the horizon, {plural(length, 'hour')}, after it."
        )
    if by in ("day", "month"):
        horizons = (slots.times(origin, length // slots.hours) for origin in origins)
        origins = origins[[whole_periods(times, by, slots)[1].any() for times in horizons]]
    # An origin in the hour that the clocks skip would forecast nothing if its horizon were that hour alone.
    origins = origins[(calendar.clock_hours(origins, calls.tz) > 0) | (length > 1)]
    if not len(origins):
        raise InputError(
            f"A horizon of {plural(length, 'hour')} holds no whole {by}. Give a longer `horizon=`."
        )
    return origins
