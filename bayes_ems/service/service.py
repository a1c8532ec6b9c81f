"""`Service`: how long a job keeps a unit busy, how many units a call takes, and how soon they arrive."""

import functools
import html
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jaxtyping import Float

from bayes_ems import arguments
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.service import service_file, shapes
from bayes_ems.service.distributions import Exponential, Lengths, Lognormal, Observed
from bayes_ems.service.parts import Days, FreeUnits, Priority, ResponseTimes
from bayes_ems.service.settings import LEAST_FACTOR, MOST_FACTOR, USUAL_CV, USUAL_MINUTES, checked

_NOTICEABLE = 0.02


@dataclass(frozen=True, init=False, repr=False)
class Service:
    """How long a job keeps a unit busy, from dispatch until it is free again.

    `Jobs.service()` measures all of this from an export. The attributes after `within` may be None.

    Attributes:
        minutes: The mean length of a job.
        cv: Its standard deviation over its mean: 1 is exponential, 0 a fixed length, others lognormal.
        times: Observed lengths in minutes to resample instead, given as a sequence or as a file with a
            `minutes` column. `minutes` and `cv` are then the sample's.
        within: A call is served in time if it gets a unit within so many minutes. 0 means at once.
        shape: Rows of the sixteen percentiles that a saved file names, for equal parts of the day. They give
            the form of the job lengths, and are stretched to fit `minutes` and `cv`.
        error: The standard error of `minutes`, as a share of it. Plans and simulations allow for it.
        by_hour: Multiples of `minutes` by the time of the call: 24, or fewer for equal parts of the day.
        by_weekday: Further multiples by day, given as `{"Sat": 0.9, "Sun": 0.8}` and held as pairs.
        cv_by_hour: Likewise, multiples of `cv`.
        units_sent: The shares of calls that are sent no unit, one, two and so on.
        transported: The share of jobs that go to hospital.
        hospital_minutes: Their mean time there, which is part of `minutes`.
        priorities: The `name`, `share` of calls and `length`, as a further multiple of `minutes`, of each
            priority, the most urgent first.
        responses: Each `priority`'s minutes of `handling` before dispatch and of `travel` to the scene, as a
            mean or as the sixteen percentiles, and their standard `error` as a share of them.
        travel_by_hour: Multiples of travel by the time of the call, like `by_hour`.
        free_units: Travel is (free units / `usual`) ** `effect` times as long. With them go the effect's
            standard `error`, and the fewest and most free units `seen` in the history.
        days: How much `travel`, `handling` and `job` lengths vary from day to day and in spells, for the
            chance of meeting a standard. `{}` gives the defaults, and without it all days are alike.
        whole_minutes: Whether times are recorded without seconds, and responses are judged as recorded.
    """

    minutes: float
    cv: float
    times: tuple[float, ...] | None
    within: float
    shape: tuple[tuple[float, ...], ...] | None = None
    error: float | None = None
    by_hour: tuple[float, ...] | None = None
    by_weekday: tuple[tuple[str, float], ...] | None = None
    cv_by_hour: tuple[float, ...] | None = None
    units_sent: tuple[float, ...] | None = None
    transported: float | None = None
    hospital_minutes: float | None = None
    priorities: tuple[Priority, ...] | None = None
    responses: tuple[ResponseTimes, ...] | None = None
    travel_by_hour: tuple[float, ...] | None = None
    free_units: FreeUnits | None = None
    days: Days | None = None
    whole_minutes: bool | None = None

    def __init__(
        self,
        minutes: Any = USUAL_MINUTES,
        cv: Any = USUAL_CV,
        times: Any = None,
        within: Any = 0.0,
        *,
        shape: Any = None,
        error: Any = None,
        by_hour: Any = None,
        by_weekday: Any = None,
        cv_by_hour: Any = None,
        units_sent: Any = None,
        transported: Any = None,
        hospital_minutes: Any = None,
        priorities: Any = None,
        responses: Any = None,
        travel_by_hour: Any = None,
        free_units: Any = None,
        days: Any = None,
        whole_minutes: Any = None,
    ) -> None:
        arguments.settle(self, **checked(locals()))

    @classmethod
    def read(cls, path: PathLike) -> "Service":
        """From a service file, as `save` and `bayes-ems jobs` write or as written by hand."""
        return cls(**service_file.read(path))

    def save(self, path: PathLike) -> None:
        """Write a short, commented TOML file."""
        service_file.write(path, vars(self))

    def with_handover(self, minutes: float) -> "Service":
        """The same service, if the jobs that go to hospital spent so many minutes there on average."""
        wanted = "the mean minutes at hospital, from 0 to 720, such as 45"
        minutes = arguments.number("handover_minutes", minutes, wanted, most=720)
        if self.transported is None or self.hospital_minutes is None:
            raise InputError(
                "`handover_minutes=` needs today's time at hospital, which is not known. Measure it from an "
                "export with `at_hospital='COLUMN'`, or give `service=` a file with `transported` and "
                "`hospital_minutes`."
            )
        return lengthened(
            self, self.transported * (minutes - self.hospital_minutes), hospital_minutes=minutes
        )

    def survival(self, hours: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
        """The chance that a job lasts longer than each of `hours`."""
        return job_lengths(self).tail(hours)[0]

    def limited_mean(self, hours: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
        """E[min(S, x)] in hours: the work that a job needs in its first x hours."""
        return work_within(job_lengths(self), hours)

    def describe(self) -> str:
        """The assumptions in plain words."""
        return f"{jobs_in_words(self)} A call is served in time if it gets a unit {wait_in_words(self)}."

    def __repr__(self) -> str:
        times = "" if self.times is None else f", times=<{len(self.times):,} observed>"
        more = "" if is_plain(self) else ", ..."
        return f"Service(minutes={self.minutes:.4g}, cv={self.cv:.3g}{times}, within={self.within:g}{more})"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.describe())}</p>"


def as_service(service: Service | None) -> Service:
    """The argument `service`, checked, or the default for None."""
    if service is not None and not isinstance(service, Service):
        wanted = "a Service, such as Service(minutes=55) or Service.read(path)"
        raise arguments.refusal("service", service, wanted)
    return Service() if service is None else service


def adjusted(service: Service, *, within: float | None = None, handover: float | None = None) -> Service:
    """With another wait allowed, or another time at hospital, where either is given."""
    service = service if within is None else replace(service, within=within)
    return service if handover is None else service.with_handover(handover)


def lengthened(service: Service, minutes: float, **changes: Any) -> Service:
    """With so many minutes more for the mean job, and any `changes` that go with that."""
    if not (change := minutes / mean_minutes(service)):
        return replace(service, **changes)
    if service.times:
        changes |= {"times": np.multiply(service.times, 1 + change), "minutes": USUAL_MINUTES, "cv": USUAL_CV}
    else:
        changes["minutes"] = service.minutes * (1 + change)
    if service.by_hour:  # Every hour's jobs change by the same minutes, not by the same share.
        changes["by_hour"] = (np.add(service.by_hour, change) / (1 + change)).clip(LEAST_FACTOR, MOST_FACTOR)
    return replace(service, **changes)


def is_plain(service: Service) -> bool:
    """Whether every call is one job from one known distribution, whenever it comes."""
    clock = service.by_hour, service.by_weekday, service.cv_by_hour
    return not any([*clock, service.shape, service.error, service.units_sent, service.priorities])


def mean_minutes(service: Service) -> float:
    """The mean job over all priorities, before the clock's multiples."""
    lengths, shares = priority_mix(service)
    return service.minutes * float(lengths @ shares)


def weekly_minutes(service: Service) -> Float[np.ndarray, " 168"]:
    """The mean job in each hour of the week, from Sunday."""
    days = [factor for _, factor in service.by_weekday] if service.by_weekday else np.ones(7)
    return mean_minutes(service) * np.outer(days, each_hour(service.by_hour)).ravel()


def units_sent(service: Service) -> Float[np.ndarray, " units"]:
    """The chance that a call is sent no unit, one, two and so on."""
    shares = np.array(service.units_sent or (0.0, 1.0))
    return shares / shares.sum()


def units_per_call(service: Service) -> float:
    shares = units_sent(service)
    return float(shares @ np.arange(len(shares)))


def work_within(lengths: Lengths, hours: np.ndarray) -> np.ndarray:
    longer, work_of_shorter = lengths.tail(hours)
    return np.asarray(work_of_shorter + hours * longer)


def job_lengths(service: Service) -> Lengths:
    """The distribution of all jobs together."""
    if service.shape or service.priorities:
        form = _forms(service).mean(axis=0, keepdims=True)
        hours = _relative_lengths(service, form, np.ones(1))[0] * mean_minutes(service) / 60
        return Observed(hours, len(hours))
    if service.times is not None or service.cv == 0:
        hours = np.divide(service.times or [service.minutes], 60)
        return Observed(hours, len(hours))
    if service.cv == 1:
        return Exponential(service.minutes / 60)
    return Lognormal(service.minutes / 60, math.sqrt(math.log1p(service.cv**2)))


@functools.lru_cache(maxsize=4)
def weekly_lengths(service: Service, *, mixed: bool = True) -> Float[np.ndarray, "168 points"]:
    """Equally likely job lengths, in hours and rising, for the calls of each hour of the week.

    Unless `mixed`, they are those of one priority, whose jobs are as long as the mean of all.
    """
    relative = _relative_lengths(service, each_hour(_forms(service)), each_hour(service.cv_by_hour), mixed)
    return np.tile(relative, (7, 1)) * weekly_minutes(service)[:, None] / 60


def priority_mix(service: Service) -> tuple[np.ndarray, np.ndarray]:
    """Each priority's multiple of `minutes`, and its share of the calls."""
    priorities = service.priorities or (Priority("", 1.0),)
    lengths, shares = np.array([(priority.length, priority.share) for priority in priorities]).T
    return lengths, shares / shares.sum()


def each_hour(by_part: Any) -> np.ndarray:
    """Values for equal parts of the day, repeated for each of its hours. None is a multiple of 1."""
    by_part = np.ones(1) if by_part is None else np.asarray(by_part)
    return np.repeat(by_part, HOURS_PER_DAY // len(by_part), axis=0)


def _relative_lengths(
    service: Service,
    forms: Float[np.ndarray, "rows points"],
    cv_multiples: Float[np.ndarray, " rows"],
    mixed: bool = True,
) -> Float[np.ndarray, "rows points"]:
    """Lengths with a mean of 1. The priorities explain part of each spread, and the form gives the rest."""
    lengths, shares = priority_mix(service)
    lengths = lengths / (lengths @ shares)
    squares = (1 + (service.cv * cv_multiples) ** 2) / (lengths**2 @ shares)
    each = shapes.with_spread(forms, np.sqrt(np.maximum(squares - 1, 0)))
    return np.stack([shapes.mixture(row, lengths, shares) for row in each]) if mixed else each


def _forms(service: Service) -> Float[np.ndarray, "parts points"]:
    if service.shape:
        return np.stack([shapes.through_percentiles(row) for row in service.shape])
    if service.times:
        return shapes.mixture(np.array(service.times), np.ones(1), np.ones(1))[None]
    levels = shapes.LEVELS[None]
    return -np.log1p(-levels) if service.cv == 1 else np.exp(shapes.normal_scores(levels))


def wait_in_words(service: Service) -> str:
    return f"within {service.within:g} minute{'s' * (service.within != 1)}" if service.within else "at once"


def jobs_in_words(service: Service) -> str:
    return " ".join([_lengths_in_words(service), *_details_in_words(service)])


def _lengths_in_words(service: Service) -> str:
    minutes = mean_minutes(service)
    mean = f"{round(minutes, 1):g} minutes"
    spread = f"standard deviation {round(minutes * service.cv, 1):g} minutes"
    if service.times is not None:
        return f"Jobs take {mean} on average (drawn from {len(service.times):,} observed, {spread})."
    if not is_plain(service):
        return f"Jobs take {mean} on average ({spread})."
    if service.cv == 0:
        return f"Every job takes {mean}."
    return f"Jobs take {mean} on average ({'exponential' if service.cv == 1 else f'lognormal, {spread}'})."


def _details_in_words(service: Service) -> list[str]:
    minutes, lines = mean_minutes(service), []
    if service.by_hour and np.ptp(service.by_hour) > 3 * _NOTICEABLE:
        by_hour = minutes * each_hour(service.by_hour)
        low, high = (f"{by_hour[hour]:.0f} at {hour:02}:00" for hour in (by_hour.argmin(), by_hour.argmax()))
        lines.append(f"The mean runs from {low} to {high}.")
    if service.error and service.error > _NOTICEABLE:
        lines.append(f"The mean could be out by {2 * service.error:.0%} either way.")
    if round(units_per_call(service), 2) != 1:
        lines.append(f"A call takes {units_per_call(service):.2f} units.")
    if service.transported:
        lines.append(
            f"{service.transported:.0%} of jobs go to hospital, and spend {service.hospital_minutes:.0f} "
            "minutes there."
        )
    return lines
