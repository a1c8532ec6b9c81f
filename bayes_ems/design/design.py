"""From calls and a calendar to the arrays that the kernels take."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.design import changes, events
from bayes_ems.design.climate import NO_SEASON, Climate, given_until
from bayes_ems.design.covariate_range import within_reach
from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.model.arrays import Params
from bayes_ems.model.data import Bases, Data, tally
from bayes_ems.model.priors import Priors, priors
from bayes_ems.model.spec import ModelSpec
from bayes_ems.wording import listed, stamp

DAYS_PER_BLOCK = 32  # Arrays are padded to whole blocks, so that most new days need no new compilation.
DAYS_PER_YEAR = 365.25
_NO_HOLES = "Give `covariates=` with values for every recorded hour, and with no hole before the last value."


@dataclass(frozen=True, eq=False)
class Design:
    """A spec with what it takes to evaluate it on any day.

    Attributes:
        events: The rows `date, name` of holidays and events.
        event_names: The names that have a shape, in the order of the bases.
        covariates: Values by wall-clock hour, with the spec's `loading_columns` last.
        changes: The dates on which demand is known to have changed for good.
    """

    spec: ModelSpec
    bases: Bases
    events: pd.DataFrame
    event_names: tuple[str, ...]
    covariates: pd.DataFrame
    changes: tuple[pd.Timestamp, ...] = ()

    def data(self, calls: Calls, ahead: pd.DatetimeIndex | None = None) -> Data:
        """The days of `calls`, then unrecorded days that reach past any hours `ahead` to be forecast.

        A covariate that ends among those hours is at its mean from then on, and is for `Climate` to draw.
        """
        calls, slots = when_open(calls, self.bases.closed), slots_of(calls)
        last = calls.days[-1] if ahead is None else max(calls.days[-1], ahead[-1])
        length = -(-((last - calls.first_day).days + 2) // DAYS_PER_BLOCK) * DAYS_PER_BLOCK
        days = pd.date_range(calls.first_day, periods=length, freq="D", unit="us")
        padding = ((0, length - len(calls.counts)), (0, 0))
        exposure = np.pad(calls.exposure, padding)
        times = slots.times(calls.first_day, exposure.size)
        exists = slots.clock_hours(times) > 0
        to_come = exists & times.isin([] if ahead is None else ahead) & ~self.closed_on(days).ravel()
        values = self._covariates(times, exposure.ravel() > 0, to_come, ahead)
        hourly, daily = np.split(values, [len(values) - len(self.spec.loading_columns)])
        cell = 7 * calendar.week_of_year(days) + calendar.weekday(days)
        means = np.nansum(daily, axis=2) / np.maximum(np.isfinite(daily).sum(axis=2), 1)
        return Data(
            counts=np.pad(calls.counts, padding).astype(float),
            tally=tally(calls.counts),
            exposure=exposure,
            gap=1.0 * (exists.reshape(exposure.shape) & (exposure == 0)),
            H=np.column_stack([self.bases.calendar[cell], means.T]),
            events=events.indicators(self.events, self.event_names, days),
            covariates=np.nan_to_num(hourly),
            changed=changes.indicators(self.changes, days),
            years=(day_number(days[0]) + np.arange(length) - self.bases.epoch) / DAYS_PER_YEAR,
        )

    def ahead(self, calls: Calls, data: Data, known: np.ndarray) -> Data:
        """`data` as paths take it: the `known` slots keep their record, and the rest are there in full."""
        days = pd.date_range(calls.first_day, periods=len(data.counts), freq="D", unit="us")
        slots = slots_of(calls)
        clock = slots.clock_hours(slots.times(calls.first_day, data.counts.size))
        closed = self.closed_on(days)
        return data._replace(
            counts=data.counts * known,
            exposure=np.where(known, data.exposure, clock.reshape(closed.shape) * ~closed),
            gap=np.where(known, data.gap, closed),
        )

    def closed_on(self, days: pd.DatetimeIndex) -> np.ndarray:
        return self.bases.closed[calendar.weekday(days)]

    def priors(self, *, joint: bool, parent: Params | None = None) -> tuple[Priors, tuple[str, ...]]:
        """See `model.priors.priors`."""
        linear = [name for name in self.covariates if name not in self.spec.loading_columns]
        return priors(self.spec, self.bases, linear, len(self.changes), joint=joint, parent=parent)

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
                "event_unseen",
                f"The model has not seen {listed(new, 5)}, so the forecast gives "
                + (
                    "such days the average shape of your events."
                    if shared
                    else "such days no extra calls. Fit with `events=` that lists past ones."
                ),
            )
        if self.bases.slot_hours > 1:
            covariates = day_means(covariates)
        merged = (
            covariates.combine_first(self.covariates)[self.covariates.columns]
            if covariates.size
            else self.covariates
        )
        return replace(self, events=events.with_own_events(self.events, own_events), covariates=merged)

    def _covariates(
        self,
        times: pd.DatetimeIndex,
        recorded: np.ndarray,
        to_come: np.ndarray,
        ahead: pd.DatetimeIndex | None,
    ) -> np.ndarray:
        values = self.covariates.reindex(times).to_numpy(float)
        given = times.to_numpy()[:, None] < given_until(self.covariates).to_numpy()
        needed = recorded[:, None] | (to_come[:, None] & given)
        self._refuse_missing(times, np.isnan(values) & needed, _NO_HOLES)
        if ahead is not None and not Climate(self.covariates, self.bases).can_draw(
            ahead[0], len(ahead) * self.bases.slot_hours
        ):
            self._refuse_missing(
                times, to_come[:, None] & ~given, f"{NO_SEASON}, or with every hour to be forecast."
            )
        values = within_reach(list(self.covariates), times, values, needed, self.bases.covariate_range)
        standard = (values - self.bases.covariate_centre) / self.bases.covariate_scale
        per_day = len(self.bases.mean_day)
        return standard.T.reshape(values.shape[1], len(times) // per_day, per_day)

    def _refuse_missing(self, times: pd.DatetimeIndex, missing: np.ndarray, remedy: str) -> None:
        if missing.any():
            column = int(missing.any(axis=0).argmax())
            hours = times[missing[:, column]]
            raise InputError(
                f"The covariate {self.covariates.columns[column]!r} has no value for {len(hours):,} hours "
                f"between {stamp(hours[0])} and {stamp(hours[-1])}. {remedy}"
            )


def when_open(calls: Calls, closed: np.ndarray) -> Calls:
    """The calls with the `closed` hours of the week unrecorded, since they say nothing of demand."""
    return Calls(
        calls.first_day, calls.counts, calls.exposure * ~closed[calendar.weekday(calls.days)], calls.tz
    )


def recorded_days(calls: Calls) -> float:
    """How many days the recorded hours amount to, at the service's own opening hours."""
    closed = calls.closed
    open_hours = slots_of(calls).hours * np.count_nonzero(~closed) / len(closed)
    return float(when_open(calls, closed).exposure.sum() / open_hours)


def day_means(covariates: pd.DataFrame) -> pd.DataFrame:
    """Each hour's value replaced by its day's mean, if most of the day has values."""
    if covariates.empty:
        return covariates
    days = covariates.resample("D")
    means = days.mean().where(days.count() > HOURS_PER_DAY / 2)
    hours = calendar.slots(means.index[0], HOURS_PER_DAY * len(means))
    return means.reindex(hours.normalize()).set_axis(hours)


def day_number(day: pd.Timestamp) -> int:
    return (day - pd.Timestamp("1970-01-01")).days
