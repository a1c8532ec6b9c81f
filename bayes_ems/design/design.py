"""From calls and a calendar to the arrays that the kernels take."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.calls.grid import Calls
from bayes_ems.design import events, screening
from bayes_ems.errors import InputError, warn
from bayes_ems.model import layout
from bayes_ems.model.data import Bases, Data, tally
from bayes_ems.model.spec import ModelSpec
from bayes_ems.wording import listed, stamp

DAYS_PER_BLOCK = 32  # Arrays are padded to whole blocks, so that most new days need no new compilation.
DAYS_PER_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Design:
    """A spec with what it takes to evaluate it on any day.

    Attributes:
        events: The rows `date, name` of holidays and events.
        event_names: The names that have a shape, in the order of the bases.
        covariates: Values by wall-clock hour, with the spec's `loading_columns` last.
    """

    spec: ModelSpec
    bases: Bases
    events: pd.DataFrame
    event_names: tuple[str, ...]
    covariates: pd.DataFrame

    def data(self, calls: Calls, ahead: pd.DatetimeIndex | None = None) -> Data:
        """The days of `calls`, then unrecorded days that reach past any hours `ahead` to be forecast."""
        last = calls.days[-1] if ahead is None else max(calls.days[-1], ahead[-1])
        length = -(-((last - calls.first_day).days + 2) // DAYS_PER_BLOCK) * DAYS_PER_BLOCK
        days = pd.date_range(calls.first_day, periods=length, freq="D", unit="us")
        padding = ((0, length - len(calls.counts)), (0, 0))
        exposure = np.pad(calls.exposure, padding)
        times = calendar.slots(calls.first_day, exposure.size)
        exists = calendar.clock_hours(times, calls.tz) > 0
        needed = exposure.ravel() > 0
        values = self._covariates(times, needed if ahead is None else needed | (exists & times.isin(ahead)))
        hourly, daily = np.split(values, [len(values) - len(self.spec.loading_columns)])
        cell = 7 * calendar.week_of_year(days) + calendar.weekday(days)
        day_means = np.nansum(daily, axis=2) / np.maximum(np.isfinite(daily).sum(axis=2), 1)
        return Data(
            counts=np.pad(calls.counts, padding).astype(float),
            tally=tally(calls.counts),
            exposure=exposure,
            gap=1.0 * (exists.reshape(exposure.shape) & (exposure == 0)),
            H=np.column_stack([self.bases.calendar[cell], day_means.T]),
            events=events.indicators(self.events, self.event_names, days),
            covariates=np.nan_to_num(hourly),
            years=(_day_number(days[0]) + np.arange(length) - self.bases.epoch) / DAYS_PER_YEAR,
        )

    def extended(self, own_events: pd.DataFrame, covariates: pd.DataFrame) -> "Design":
        """With more events, and with covariates that add to or replace the ones held."""
        if unknown := [name for name in covariates if name not in self.covariates]:
            raise InputError(
                f"The model was fitted without the covariate {unknown[0]!r} (it has: "
                f"{', '.join(self.covariates) or 'none'}). Remove that column, or fit again with it."
            )
        if new := sorted(set(own_events["name"]) - set(self.event_names)):
            shared = events.ANY_EVENT in self.event_names
            warn(
                f"The model has not seen {listed(new, 5)}, so the forecast gives "
                + (
                    "such days the average shape of your events."
                    if shared
                    else "such days no extra calls. Fit with --events that lists past ones."
                )
            )
        merged = (
            covariates.combine_first(self.covariates)[self.covariates.columns]
            if covariates.size
            else self.covariates
        )
        return replace(self, events=events.with_own_events(self.events, own_events), covariates=merged)

    def _covariates(self, times: pd.DatetimeIndex, needed: np.ndarray) -> np.ndarray:
        values = self.covariates.reindex(times).to_numpy(float)
        missing = np.isnan(values) & needed[:, None]
        if missing.any():
            column = int(missing.any(axis=0).argmax())
            hours = times[missing[:, column]]
            raise InputError(
                f"The covariate {self.covariates.columns[column]!r} has no value for {len(hours):,} hours "
                f"between {stamp(hours[0])} and {stamp(hours[-1])}. Give --covariates with "
                "values for every recorded hour and every hour to be forecast."
            )
        standard = (values - self.bases.covariate_centre) / self.bases.covariate_scale
        return standard.T.reshape(values.shape[1], len(times) // HOURS_PER_DAY, HOURS_PER_DAY)


def prepare(
    spec: ModelSpec, calls: Calls, own_events: pd.DataFrame, covariates: pd.DataFrame
) -> tuple[Design, Calls]:
    """The design, before its factors are anchored, and the calls to fit it to."""
    table = events.with_own_events(events.calendar_events(spec, calls.days), own_events)
    names = events.shaped_names(table, calls.days)
    marks = events.indicators(table, names, calls.days)
    calls, baseline = _screened(spec, calls, marks)
    shapes, owners = events.shape_basis(marks, calls.counts, baseline.expected * (calls.exposure > 0))
    covariates = _ordered(spec, covariates)
    seen = covariates.reindex(calls.timestamps[calls.exposure.ravel() > 0])
    if constant := [name for name in seen if seen[name].nunique() == 1]:
        raise InputError(f"The covariate {constant[0]!r} never changes in the history. Remove that column.")
    bases = Bases(
        calendar=layout.columns(spec).calendar,
        anchor=None,
        directions=None,
        event_shapes=shapes,
        event_owners=owners,
        covariate_centre=seen.mean().to_numpy(float),
        covariate_scale=seen.std().to_numpy(float),
        offset=np.float64(0),
        mean_day=screening.mean_day(calls.counts, calls.exposure),
        day_sd=np.float64(baseline.day_sd),
        epoch=np.float64(_day_number(calls.first_day)),
    )
    return Design(spec, bases, table, names, covariates), calls


def prepare_zone(whole: Design, calls: Calls) -> tuple[Design, Calls]:
    """The design of the whole service at a zone's volume, and the zone's calls to fit it to."""
    calls, baseline = _screened(
        whole.spec, calls, events.indicators(whole.events, whole.event_names, calls.days)
    )
    mean_day = screening.mean_day(calls.counts, calls.exposure)
    offset = np.log(mean_day.mean() / whole.bases.volume)
    return replace(
        whole,
        bases=whole.bases._replace(offset=offset, mean_day=mean_day, day_sd=np.float64(baseline.day_sd)),
    ), calls


def _screened(spec: ModelSpec, calls: Calls, marks: np.ndarray) -> tuple[Calls, screening.Baseline]:
    baseline = screening.baseline(calls.counts, calls.exposure)
    unused = np.zeros(calls.counts.shape, bool)
    if spec.robust:
        unused |= screening.extraordinary(calls.counts, baseline.expected, events.reach(marks))
    if spec.drop_days:
        exists = calendar.clock_hours(calls.timestamps, calls.tz).reshape(unused.shape) > 0
        new_year = np.isin(100 * calls.days.month + calls.days.day, [1231, 101])
        unused |= (new_year | (exists & (calls.exposure == 0)).any(axis=1))[:, None]
    kept = Calls(calls.first_day, calls.counts, calls.exposure * ~unused, calls.tz)
    if not kept.counts.any():
        raise InputError(
            "No calls are left to fit once this spec has left out "
            + (
                "the days with unrecorded hours. Use the default spec."
                if spec.drop_days
                else "the extraordinary hours. Set robust = false."
            )
        )
    return kept, baseline


def _ordered(spec: ModelSpec, covariates: pd.DataFrame) -> pd.DataFrame:
    if absent := [name for name in spec.loading_columns if name not in covariates]:
        raise InputError(
            f"The spec's loading_columns names {absent[0]!r}, which is not among the covariates "
            f"({', '.join(covariates) or 'none given'}). Give --covariates with that column."
        )
    return covariates[
        [*(name for name in covariates if name not in spec.loading_columns), *spec.loading_columns]
    ]


def _day_number(day: pd.Timestamp) -> int:
    return (day - pd.Timestamp("1970-01-01")).days
