"""Which job lengths a run plans with: those given, those measured from its export, or a guess."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.api.jobs import JobHistory, Jobs, history_of, jobs_of
from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding, as_finding
from bayes_ems.listener import muted, warn_of
from bayes_ems.schedules.reader import RosterLike, read_roster, units_on_duty
from bayes_ems.schedules.schedule import StandingWeek
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.jobs.occupancy import FROM_THE_ROSTER, OnDuty, busy_units
from bayes_ems.service.service import Service, adjusted, units_per_call
from bayes_ems.tables.sources import Source

_FEWEST_JOBS, _FEWEST_UNITS_SENT = 20, 0.5
_MOST_OVERFULL = 0.1  # Of the hours. In a few, overtime keeps more units busy than are rostered.
_FROM_TODAY = "from today's roster"
_WORKED_THROUGHOUT = (
    "Units on duty: today's roster is taken to have been worked throughout the history. If another was, give "
    "it with `on_duty=`"
)
GUESSED = Finding(
    "job_length_guessed",
    "Jobs of 60 minutes are a guess, and units rise almost in step with that figure. Measure it from an "
    "export with `dispatched=` and `available=`, or give `service_minutes=`.",
)


class Basis(NamedTuple):
    """What a run knows of its jobs.

    Attributes:
        today: The service as it is, before any change of handover.
        planned: The service to plan for.
        measured: Whether they come from `jobs`.
        account: What was read of the jobs, or why they could not be.
        cautions: What limits the plan.
        busy: The `actual` and `modelled` units busy in the weeks held back, once they are tested.
        reached: Likewise, the shares of calls reached within so many minutes.
    """

    today: Service
    planned: Service
    jobs: Jobs | None
    measured: bool
    account: tuple[str, ...]
    cautions: tuple[str, ...]
    busy: pd.DataFrame | None = None
    reached: pd.DataFrame | None = None

    @property
    def as_measured(self) -> bool:
        return self.measured and self.planned == self.today

    @property
    def doubts(self) -> tuple[str, ...]:
        """The cautions that say that the jobs may have been misread."""
        return tuple(caution for caution in self.cautions if as_finding(caution).severity == "grave")


def find_jobs(
    source: Source,
    calls: Calls,
    named: JobColumnNames,
    options: Mapping[str, Any],
    on_duty: RosterLike | None = None,
) -> Jobs | str:
    """An export's jobs, or the reason why they are not clear. If they were asked for, that is an error."""
    if named.given or on_duty is not None:
        return jobs_of(source, calls, named, options, on_duty)
    try:
        jobs = jobs_of(source, calls, named, options)
        service = jobs.service()
    except InputError as error:
        return str(error)
    except Exception as error:  # Nobody asked for the jobs, so no fault in them may cost the user a plan.
        return f"reading them failed ({type(error).__name__}: {error})"
    reading = history_of(jobs).reading
    if reading.from_the_call:
        return "no column clearly says when a unit was sent. Name it with `dispatched='COLUMN'`."
    if (
        np.isfinite(reading.records.available).sum() < _FEWEST_JOBS
        or units_per_call(service) < _FEWEST_UNITS_SENT
    ):
        return "too few of the calls have the times of a job."
    return jobs


def knows_the_roster(jobs: Jobs | None) -> bool:
    """Whether the units on duty through these jobs were given, and not inferred."""
    return jobs is not None and history_of(jobs).on_duty.source == FROM_THE_ROSTER


def worked_by(found: Jobs | str | None, current: RosterLike | None, shrinkage: float) -> Jobs | str | None:
    """Jobs with no roster take today's, if it is a standing week that could have done them."""
    if not isinstance(found, Jobs) or current is None or knows_the_roster(found):
        return found
    reading, calls = history_of(found).reading, found.calls
    with muted():  # It is read again for the comparison.
        week = read_roster(current, calls.tz, rostered=bool(shrinkage))
    if not isinstance(week, StandingWeek):
        return found
    units = np.round((1 - shrinkage) * units_on_duty(week, calls.timestamps, calls.tz))
    if (busy_units(reading.records) > units)[reading.records.recorded].mean() > _MOST_OVERFULL:
        return found
    reading = reading._replace(account=(*reading.account, _WORKED_THROUGHOUT))
    return Jobs(JobHistory(reading, OnDuty(units, _FROM_TODAY)))


def choose(
    given: Service | None,
    found: Jobs | str | None,
    within: float | None = None,
    handover: float | None = None,
) -> Basis:
    """`found` is from `find_jobs`, or None where there is no export to look in."""
    jobs = found if isinstance(found, Jobs) else None
    measured = given is None and jobs is not None
    today = adjusted(given or (Service() if jobs is None else jobs.service()), within=within)
    account: tuple[str, ...] = (f"Jobs not measured: {found}",) if found and given is None else ()
    cautions: tuple[str, ...] = (GUESSED,) if given is None else ()
    if jobs is not None:
        reading = history_of(jobs).reading
        account = reading.account
        cautions = jobs.notes if measured else tuple(filter(None, [reading.mixture]))
        warn_of(*cautions)  # Now, while the user can still stop the fit.
    planned = adjusted(today, handover=handover)
    if planned != today:
        minutes, usual = planned.hospital_minutes, today.hospital_minutes
        text = f"This plan is for {minutes:g} minutes at hospital, in place of today's {usual:g}."
        cautions += (Finding("handover_changed", text, minutes=minutes, today=usual),)
    return Basis(today, planned, jobs, measured, account, cautions)
