"""The first step of a run: from its settings to a checked `Problem`. What can be refused is refused here."""

from dataclasses import dataclass, fields, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from bayes_ems import arguments, calendar, listener
from bayes_ems.api.jobs import Jobs, history_of
from bayes_ems.api.model import Model, load
from bayes_ems.calls.closures import closed_at
from bayes_ems.calls.grid import Calls
from bayes_ems.design import preparing, public_holidays
from bayes_ems.design.changes import coming_changes, part_changes, past_changes
from bayes_ems.design.inputs import read_covariates, read_events
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding, setting
from bayes_ems.forecasting.horizon import forecast_hours
from bayes_ems.inference.settings import FitSettings
from bayes_ems.schedules.schedule import StandingWeek
from bayes_ems.service.service import jobs_in_words
from bayes_ems.staffing.aims.aim import Aim
from bayes_ems.staffing.aims.registry import aim_of
from bayes_ems.staffing.shifts.rostering import check_shifts
from bayes_ems.tables.sources import each_source
from bayes_ems.tables.whole_table import side_file
from bayes_ems.wording import joined, stamp
from bayes_ems.workflow import outputs, today
from bayes_ems.workflow.basis import GUESSED, Basis, choose, find_jobs, worked_by
from bayes_ems.workflow.checks.reading_check import doubts_of
from bayes_ems.workflow.settings.run_settings import SETTINGS, RunSettings
from bayes_ems.workflow.settings.settings_file import Guess

_RARE_JOBS = 30  # A priority with fewer may be missing from the next export, which a firm order would refuse.


@dataclass(frozen=True, eq=False)
class Question:
    """What a forecast needs. Daily totals give no more.

    Attributes:
        calls: As read, or else those that the model remembers.
        model: One that was given, with the calls taken in. Otherwise `fitting` has the arguments of `fit`.
        times: The hours or days to forecast.
        coming: The changes that were given with their sizes.
        findings: What limits any answer from these inputs.
    """

    settings: RunSettings
    calls: Calls
    model: Model | None
    fitting: dict[str, Any]
    times: pd.DatetimeIndex
    coming: list[str]
    findings: tuple[str, ...]
    guesses: dict[str, Guess]


@dataclass(frozen=True, eq=False)
class Problem(Question):
    """What a plan needs as well."""

    basis: Basis
    aim: Aim
    current: today.Current | None

    def without_the_plan(self) -> Question:
        """Of the cautions about jobs, only the grave ones bear on a forecast."""
        asked = {field.name: getattr(self, field.name) for field in fields(Question)}
        slight = set(self.basis.cautions) - set(self.basis.doubts)
        return replace(Question(**asked), findings=tuple(one for one in self.findings if one not in slight))


def prepare(settings: RunSettings) -> Question:
    """A `Problem`, unless the calls are daily totals."""
    read, lengths = settings.reading, settings.job_lengths
    exports = [] if isinstance(settings.files, Calls | Jobs | None) else each_source(settings.files)
    outputs.check_folder(settings, exports)
    past, coming = part_changes(settings.fitting.changes)
    fitting: dict[str, Any] = settings.fitting.options() | {"changes": past}
    FitSettings(method=fitting["method"], draws=fitting["draws"])
    if region := fitting["spec"].holidays:
        public_holidays.place(region)
    given_service = None if read.daily else lengths.lengths(exports, read.options())
    model = load(settings.model) if isinstance(settings.model, str | PathLike) else settings.model
    calls, jobs = _read(settings, exports, model)
    model = model and _updated(model, calls, settings, fitting)
    history = _history(model) if model else calls
    times = forecast_hours(history, settings.horizon, settings.start)
    past_changes(past, history), coming_changes(coming, min(history.end, times[0]))
    if fitting["covariates"] is not None and not model:  # The fit would not notice a hole ahead.
        tables = read_events(fitting["events"], calls.tz), read_covariates(fitting["covariates"], calls.tz)
        preparing.prepare(fitting["spec"], calls, *tables)[0].data(calls, times)
    misread = tuple(doubt.as_finding() for doubt in doubts_of(calls) if doubt.grave)
    guesses = _guessed_of_calls(calls, firm=not misread) | {"start": Guess(stamp(times[0]), firm=False)}
    question = Question(settings, calls, model, fitting, times, coming, misread, guesses)
    if history.daily:
        listener.warn_of(no_plan := _no_plan(settings))
        return replace(question, findings=(*misread, no_plan))
    if given_service is None:
        current = side_file(settings.current, read.encoding, read.day_first)
        jobs = worked_by(jobs, current, settings.staffing.shrinkage)
    return _for_a_plan(
        question, history, choose(given_service, jobs, lengths.within, lengths.handover_minutes)
    )


def _for_a_plan(question: Question, history: Calls, basis: Basis) -> Problem:
    settings, times = question.settings, question.times
    for text in [
        *basis.account,
        *[f"Measured from the export: {jobs_in_words(basis.today)}"] * basis.measured,
    ]:
        listener.current().on_account(text)
    aim = aim_of(settings.staffing, basis.planned)
    if settings.current is None:
        current = today.inferred_roster(basis, history, times)
    else:
        roster = side_file(settings.current, settings.reading.encoding, settings.reading.day_first)
        current = today.given_roster(roster, history, times, aim.settings.shrinkage)
    _check_aim(aim, history, times, current)
    guesses = question.guesses | _guessed_of_jobs(basis, firm=not question.findings)
    question = replace(question, findings=(*question.findings, *basis.cautions), guesses=guesses)
    return Problem(**vars(question), basis=basis, aim=aim, current=current)


def _no_plan(settings: RunSettings) -> Finding:
    groups = settings.staffing, settings.job_lengths, settings.stages, settings.tariff
    of_plans = {name for group in groups for name in arguments.parameters(type(group))} | {
        "current",
        "on_duty",
    }
    given = {
        name: one
        for name, one in settings.as_given().items()
        if name in of_plans - set(vars(settings.reading))
    }
    unused = [
        setting(name)
        for name, one in given.items()
        if not (
            isinstance(one, str | int | float | tuple | None) and one in (None, (), SETTINGS[name].default)
        )
    ]
    return Finding(
        "daily_totals",
        "Staffing needs hours, and these calls are daily totals, so this is a forecast with no plan"
        f"{f', and no use is made of {joined(unused)}' * bool(unused)}. For a plan, export the time of each "
        "call, or counts by the hour.",
    )


def _read(settings: RunSettings, exports: list[Any], model: Model | None) -> tuple[Calls, Jobs | str | None]:
    """The calls, and their jobs or the reason why there are none."""
    read, given = settings.reading, settings.files
    if exports:
        read = replace(read, daily=True) if model and model.history.daily else read
        calls = read.read(exports, tz=model.tz if model else None)
        if calls.daily:
            return calls, None
        roster = side_file(settings.on_duty, read.encoding, read.day_first)
        return calls, find_jobs(exports, calls, settings.stages, read.options(), roster)
    if settings.on_duty is not None or settings.stages.given:
        raise InputError(
            "`on_duty=` and the columns of jobs describe an export. Give one, or leave them out."
        )
    calls = given.calls if isinstance(given, Jobs) else _history(model) if given is None and model else given
    read.warn_of_unused(
        "no export is read",
        {"tz": calls.tz, "daily": calls.daily, "encoding": read.encoding, "day_first": read.day_first},
    )
    return calls, given if isinstance(given, Jobs) else None


def _history(model: Model) -> Calls:
    return replace(
        model.history, zones=model.history.zones or {name: zone.history for name, zone in model.zones.items()}
    )


def _updated(model: Model, calls: Calls, settings: RunSettings, fitting: dict[str, Any]) -> Model:
    """A model that was given, with any newer calls, events and covariates."""
    given = settings.as_given()
    differing = {
        "spec": given["spec"] != "default"
        and fitting["spec"].replace(holidays=model.spec.holidays) != model.spec,
        "holidays": given["holidays"] not in (None, model.spec.holidays),
        "changes": not set(past_changes(fitting["changes"], model.history))
        <= set(model._posterior.design.changes),
        "zone": bool(given["zone"] and not model.zones),
    }
    if names := [setting(name) for name, differs in differing.items() if differs]:
        raise InputError(
            f"The model was not fitted with this {' and '.join(names)}. Leave that out, or `model=` to fit "
            "again."
        )
    newer = None if settings.files is None else calls
    return model.update(newer, events=fitting["events"], covariates=fitting["covariates"])


def _check_aim(aim: Aim, calls: Calls, times: pd.DatetimeIndex, current: today.Current | None) -> None:
    fleets, is_open = max(len(calls.zones), 1), ~closed_at(calls.closed, times)
    aim.settings.check_budget(calendar.clock_hours(times, calls.tz) @ is_open * fleets)
    by_hour = calls.counts.sum(axis=0) / calls.exposure.sum(axis=0).clip(1)
    by_hour *= np.isin(np.arange(len(by_hour)), times.hour)
    aim.check(by_hour, len(times), fleets)
    if aim.settings.shifts:
        one_when_open = StandingWeek.by_hour((~calls.closed.ravel()).astype(int)).over(times, calls.tz)
        check_shifts(one_when_open, aim.settings, calls.tz, fleets)
    if current and current.rostered.zones and calls.zones:
        today.on_a_budget(aim, 1, 0).check(by_hour, len(times), fleets)


def _guessed_of_calls(calls: Calls, firm: bool) -> dict[str, Guess]:
    """A column that is named is vouched for, so the guesses of a doubted reading are not `firm`."""
    read = {"tz": calls.tz, **(calls.provenance.guesses if calls.provenance else {})}
    # An encoding that is given is strict, and holds for the other files too.
    return {name: Guess(one, firm and name != "encoding") for name, one in read.items() if one is not None}


def _guessed_of_jobs(basis: Basis, firm: bool) -> dict[str, Guess]:
    guesses: dict[str, Guess] = {}
    if basis.jobs is not None:
        reading = history_of(basis.jobs).reading
        firm = firm and not basis.doubts
        guesses |= {name: Guess(column, firm) for name, column in reading.guesses.items()}
        if order := reading.priority_order:
            records = reading.records
            common = all((records.priority == number).sum() >= _RARE_JOBS for number in order)
            guesses["priority_order"] = Guess(
                [records.names["priority"][at] for at in order], firm and common
            )
    if GUESSED in basis.cautions:
        guesses["service_minutes"] = Guess(basis.today.minutes, firm=False)
    return guesses
