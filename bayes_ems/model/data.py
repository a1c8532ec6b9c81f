"""The arrays that the kernels take. For daily totals the axis of hours has one slot, of 24 hours."""

from typing import NamedTuple

import numpy as np

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.model.arrays import Array
from bayes_ems.model.level import Shifts


class Bases(NamedTuple):
    """Everything but the parameters that a fit settles. A model file holds these as they are."""

    calendar: Array  # H for each week and weekday: cell x column
    anchor: Array  # F before any tilt: hour x factor
    directions: Array  # the rest of the spline space, toward which factors can tilt: hour x direction
    event_shapes: Array  # event_term x event_hour
    event_owners: Array  # 1 where a term belongs to an event: event x event_term
    covariate_centre: Array
    covariate_scale: Array
    covariate_range: Array  # the lowest and highest values fitted to: end x covariate
    closed: Array  # true where the service is closed: weekday x hour
    offset: Array  # added to log mu: the log of a zone's share of the service
    mean_day: Array  # mean calls an hour: hour
    day_sd: Array  # relative spread of daily totals around the level, beyond Poisson noise
    epoch: Array  # the day, counted from 1970, on which growth is zero
    recorded_years: Array  # how much history the fit had

    @property
    def volume(self) -> Array:
        return self.mean_day.mean()

    @property
    def slot_hours(self) -> int:
        return HOURS_PER_DAY // len(self.mean_day)


class Data(NamedTuple):
    """A run of days. Padding days at the end have no exposure."""

    counts: Array  # day x hour
    exposure: Array  # day x hour
    gap: Array  # 1 for an hour that exists on the clock but is unrecorded: day x hour
    H: Array  # day x column
    events: Array  # 1 on the day of an event, with one more day at each end: day + 2 x event
    covariates: Array  # standardised: covariate x day x hour
    changed: Array  # 1 from the date of a known change on: day x change
    years: Array  # since the epoch: day
    tally: Array  # how many hours have 0, 1, 2, ... calls
    evidence: Shifts | None = None  # where it is held fixed: day

    def days(self, first: int, after: int) -> "Data":
        """Some of the days, without the `tally` of them all."""
        some = slice(first, after)
        return Data(
            counts=self.counts[some],
            exposure=self.exposure[some],
            gap=self.gap[some],
            H=self.H[some],
            events=self.events[first : after + 2],
            covariates=self.covariates[:, some],
            changed=self.changed[some],
            years=self.years[some],
            tally=None,
            evidence=self.evidence and Shifts(*(values[some] for values in self.evidence)),
        )

    def without_shifts(self) -> "Data":
        """The same data, with no evidence of a shift in the level or the trend."""
        return self._replace(evidence=Shifts(*(np.zeros_like(self.years) for _ in Shifts._fields)))


def tally(counts: np.ndarray) -> np.ndarray:
    """The number of hours with each count, padded to a length that seldom changes."""
    return np.bincount(counts.ravel(), minlength=max(128, 2 ** int(counts.max()).bit_length())).astype(float)
