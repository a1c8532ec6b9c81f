"""`Service`: how long a job keeps a unit busy, and how long a call may wait."""

import html
import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float

from bayes_ems import arguments
from bayes_ems.arguments import NO_FLAG
from bayes_ems.errors import InputError, warn
from bayes_ems.service.distributions import Exponential, Lengths, Lognormal, Observed

_USUAL_MINUTES, _USUAL_CV = 60.0, 1.0
_MOST_CV = 10
_LONGEST_MINUTES = 7 * 24 * 60


@dataclass(frozen=True, init=False, repr=False)
class Service:
    """How long a job keeps a unit busy, from dispatch until it is free again.

    Attributes:
        minutes: The mean length of a job.
        cv: Its standard deviation over its mean: 1 is exponential, 0 a fixed length, others lognormal.
        times: Observed lengths in minutes to resample instead, given as a sequence or as a file with a
            `minutes` column. `minutes` and `cv` are then the sample's.
        within: A call is served in time if it gets a unit within so many minutes. 0 means at once.
    """

    minutes: float
    cv: float
    times: tuple[float, ...] | None
    within: float

    def __init__(
        self, minutes: Any = _USUAL_MINUTES, cv: Any = _USUAL_CV, times: Any = None, within: Any = 0.0
    ) -> None:
        a_mean = "the mean length of a job as a number above 0, such as 60"
        minutes = arguments.number("minutes", minutes, a_mean, positive=True, flag="--service-minutes")
        a_ratio = (
            "the standard deviation of job lengths divided by their mean, such as 0.5, and not in minutes "
            "or percent"
        )
        cv = arguments.number(
            "cv", cv, a_ratio, most=_MOST_CV if times is None else math.inf, flag="--service-cv"
        )
        within = arguments.number("within", within, "the wait allowed in minutes, such as 0 or 5")
        if times is not None:
            sample = _sample(times)
            mean, spread = float(sample.mean()), float(sample.std() / sample.mean())
            if minutes not in (_USUAL_MINUTES, mean) or cv not in (_USUAL_CV, spread):
                warn("With observed job lengths, `minutes` and `cv` are not used. Change `times` instead.")
            minutes, cv, times = mean, spread, tuple(sample.tolist())
        if minutes > _LONGEST_MINUTES:
            raise InputError(
                f"Jobs would take {minutes:,.6g} minutes on average, which is more than a week. "
                "Check that the lengths are in minutes rather than seconds."
            )
        arguments.settle(self, minutes=minutes, cv=cv, times=times, within=within)

    def survival(self, hours: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
        """The chance that a job lasts longer than each of `hours`."""
        return job_lengths(self).tail(hours)[0]

    def limited_mean(self, hours: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
        """E[min(S, x)] in hours: the work that a job needs in its first x hours."""
        longer, work_of_shorter = job_lengths(self).tail(hours)
        return np.asarray(work_of_shorter + hours * longer)

    def describe(self) -> str:
        """The assumptions in plain words."""
        mean = f"{round(self.minutes, 1):g} minutes"
        spread = f"standard deviation {round(self.minutes * self.cv, 1):g} minutes"
        if self.times is not None:
            jobs = f"Jobs take {mean} on average (drawn from {len(self.times):,} observed, {spread})."
        elif self.cv == 0:
            jobs = f"Every job takes {mean}."
        else:
            shape = "exponential" if self.cv == 1 else f"lognormal, {spread}"
            jobs = f"Jobs take {mean} on average ({shape})."
        wait = f"within {self.within:g} minute{'s' * (self.within != 1)}" if self.within else "at once"
        return f"{jobs} A call is served in time if it gets a unit {wait}."

    def __repr__(self) -> str:
        times = "" if self.times is None else f", times=<{len(self.times):,} observed>"
        return f"Service(minutes={self.minutes:.4g}, cv={self.cv:.3g}{times}, within={self.within:g})"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.describe())}</p>"


def as_service(service: Service | None) -> Service:
    """What a user gave for the argument `service`."""
    if service is not None and not isinstance(service, Service):
        raise arguments.refusal("service", service, "a Service, such as Service(minutes=55)", NO_FLAG)
    return Service() if service is None else service


def job_lengths(service: Service) -> Lengths:
    if service.times is not None or service.cv == 0:
        hours = np.divide(service.times or [service.minutes], 60)
        return Observed(hours, len(hours))
    if service.cv == 1:
        return Exponential(service.minutes / 60)
    return Lognormal(service.minutes / 60, math.sqrt(math.log1p(service.cv**2)))


def _sample(times: Any) -> np.ndarray:
    """Observed lengths in minutes, sorted."""
    source = "The observed job lengths (times)"
    if isinstance(times, str | os.PathLike):
        from bayes_ems.tables.whole_table import number_column, read_table

        source = f"The job lengths in {times}"
        times = number_column(read_table(times, required=["minutes"]), "minutes", minimum=0)
    try:
        given = np.asarray(times)
        sample = given / np.timedelta64(1, "m") if given.dtype.kind == "m" else given.astype(float)
    except (TypeError, ValueError):
        sample = np.empty(0)
    if sample.ndim != 1 or not len(sample):
        raise InputError(f"{source} are not a list of numbers. Give the minutes that each job took.")
    if len(bad := np.flatnonzero(~np.isfinite(sample) | (sample < 0))):
        raise InputError(
            f"{source} include {sample[bad[0]]:g}, at position {bad[0] + 1}. "
            "Remove the lengths that are missing or negative."
        )
    if not sample.any():
        raise InputError(f"{source} are all 0. Give the minutes that each job took.")
    return np.sort(sample)
