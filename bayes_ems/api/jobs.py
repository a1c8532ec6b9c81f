"""`read_jobs` and `Jobs`: the work that an export records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_ems import arguments, calendar
from bayes_ems.calls.grid import Calls, require_hours
from bayes_ems.calls.reader import read_calls
from bayes_ems.errors import InputError
from bayes_ems.listener import warn_of
from bayes_ems.report import jobs_text
from bayes_ems.schedules.reader import RosterLike, units_on_duty
from bayes_ems.service.jobs import measuring, occupancy, reader
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.service.jobs.occupancy import OnDuty
from bayes_ems.service.jobs.reader import Reading
from bayes_ems.service.service import Service
from bayes_ems.tables.sources import Source, each_source
from bayes_ems.wording import as_html, plural, span, with_notes


@dataclass(frozen=True, eq=False, repr=False)
class JobHistory:
    """All that is known of an export's jobs, for the package's own use."""

    reading: Reading
    on_duty: OnDuty

    @cached_property
    def service(self) -> Service:
        return measuring.measure(self.reading.records, self.reading.priority_order, self.on_duty.units)

    def service_before(self, day: int) -> Service:
        """As measured from the days before this one, counted from the first, to be tested on the rest."""
        earlier = self.reading.records.before(day)
        return measuring.measure(earlier, self.reading.priority_order, self.on_duty.units)

    @cached_property
    def hourly(self) -> pd.DataFrame:
        """The table of `Jobs.to_frame`."""
        calls = self.reading.records.calls
        times, recorded = calls.timestamps, calls.exposure.ravel() > 0
        columns = {
            "timestamp": times,
            "hours": calendar.clock_hours(times, calls.tz),
            "calls": pd.arrays.IntegerArray(calls.counts.ravel(), ~recorded),
            "busy": occupancy.busy_units(self.reading.records),
            "units": pd.array(self.on_duty.units, "Int64"),
        }
        table = pd.DataFrame(columns)
        return table[(times >= calls.start) & (times < calls.end) & (table["hours"] > 0)].reset_index(
            drop=True
        )


class Jobs:
    """The jobs of a dispatch export, from `read_jobs`. A job is one unit's work on one call."""

    def __init__(self, _history: JobHistory) -> None:
        self._history = _history

    @property
    def calls(self) -> Calls:
        """The calls of the same rows, as `read_calls` gives them."""
        return self._history.reading.records.calls

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions in plain words, to be shown wherever these results are."""
        return self._history.reading.notes

    def service(self) -> Service:
        """Job lengths, the units sent to a call, the time at hospital and, given arrivals, response times."""
        return self._history.service

    def to_frame(self) -> pd.DataFrame:
        """A row for each hour, for the whole service: `timestamp`, `hours`, `calls`, `busy` and `units`.

        `busy` is the mean number of units on jobs. `units` are those on duty, and empty where unknown.
        """
        return self._history.hourly.copy()

    def describe(self, *, notes: bool = True) -> str:
        """What became of every row and what the jobs show, in plain words, and then any `notes`."""
        history = self._history
        found = jobs_text.findings(history.reading.records, history.service, history.hourly, history.on_duty)
        return with_notes([*history.reading.account, *found], self.notes if notes else ())

    def __len__(self) -> int:
        return len(self._history.reading.records)

    def __repr__(self) -> str:
        calls, period = plural(self.calls.counts.sum(), "call"), span(self.calls.start, self.calls.end)
        return f"<Jobs: {plural(len(self), 'job')} for {calls}, {period}>"

    def _repr_html_(self) -> str:
        return as_html("Jobs", self.describe())


def history_of(jobs: Jobs) -> JobHistory:
    return jobs._history


def read_jobs(
    source: Source,
    *,
    dispatched: str | None = None,
    on_scene: str | None = None,
    at_hospital: str | None = None,
    available: str | None = None,
    unit: str | None = None,
    priority: str | None = None,
    priority_order: str | Sequence[object] | None = None,
    on_duty: RosterLike | None = None,
    **options: Any,
) -> Jobs:
    """Read the jobs of a dispatch export that has a row for each unit sent, or for each call.

    Columns that are not named are found where that is clear, and "none" leaves one out. A stage may be a
    time, a time of day or a duration. `Jobs.describe()` says what was chosen and what became of every row.

    Args:
        source: A path or a DataFrame, or a list of them.
        dispatched: The column with the time at which the unit was sent.
        on_scene: The column with its arrival on scene.
        at_hospital: The column with its arrival at hospital.
        available: The column with the time at which it was free again.
        unit: The column that names the vehicle.
        priority: The column with the call's priority.
        priority_order: The priorities, the most urgent first. By default, in the order of their speed.
        on_duty: The roster that was worked: dated, or a standing week. By default it is inferred from the
            units' ids, if they are busy enough for that.
        options: The other arguments of `read_calls`, such as `tz` and `where`.
    """
    named, sources = arguments.gather(JobColumnNames, locals()), each_source(source)
    check_rereadable(sources)
    jobs = jobs_of(sources, read_calls(sources, **options), named, options, on_duty)
    warn_of(*jobs.notes)
    return jobs


def jobs_of(
    source: Source,
    calls: Calls,
    named: JobColumnNames,
    options: Mapping[str, Any],
    roster: RosterLike | None = None,
) -> Jobs:
    """`read_jobs`, given the calls that `read_calls` found in the same source with the same `options`."""
    require_hours(calls, "Measuring jobs")
    check_rereadable(source)
    units = None if roster is None else units_on_duty(roster, calls.timestamps, calls.tz)
    if units is not None and np.isnan(units[calls.exposure.ravel() > 0]).all():
        raise InputError(
            f"The roster has none of the hours of the calls ({span(calls.start, calls.end)}). Give "
            "`on_duty=` the roster of those dates, or a standing week."
        )
    reading = reader.read(source, calls, named, options)
    on_duty = (
        occupancy.inferred_on_duty(reading.records)
        if units is None
        else OnDuty(units, occupancy.FROM_THE_ROSTER)
    )
    return Jobs(JobHistory(reading, on_duty))


def check_rereadable(source: Source) -> None:
    """Calls and jobs are read one after the other, which a pipe does not allow."""
    for item in each_source(source):
        if isinstance(item, str | Path) and (Path(item).is_fifo() or Path(item).is_char_device()):
            raise InputError(f"{item} is a pipe, and jobs are read in a second pass. Save it as a file.")
