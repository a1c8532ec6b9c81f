"""Settling a `Design` from a history, and which of its hours to fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.design import events, screening
from bayes_ems.design.changes import indicators
from bayes_ems.design.covariate_range import fitted_range, refuse_placeholders
from bayes_ems.design.design import DAYS_PER_YEAR, Design, day_means, day_number, recorded_days, when_open
from bayes_ems.design.episodes import episodes
from bayes_ems.errors import InputError
from bayes_ems.model import layout
from bayes_ems.model.data import Bases
from bayes_ems.model.spec import ModelSpec, for_daily_totals

LEAST_DAYS = 21
LEAST_ZONE_DAYS = 3  # A new zone borrows its weekly pattern from the whole service.


def prepare(
    spec: ModelSpec,
    calls: Calls,
    own_events: pd.DataFrame,
    covariates: pd.DataFrame,
    changes: tuple[pd.Timestamp, ...] = (),
) -> tuple[Design, Calls]:
    """The design, before its factors are anchored, and the calls to fit it to."""
    _check_history(calls, LEAST_DAYS)
    if calls.daily:
        spec, covariates = for_daily_totals(spec), day_means(covariates)
    table = events.with_own_events(events.calendar_events(spec, calls.days), own_events)
    names = events.shaped_names(table, calls.days)
    marks = events.indicators(table, names, calls.days)
    closed = calls.closed
    calls, baseline = _screened(spec, calls, closed, marks, covariates, changes)
    shapes, owners = events.shape_basis(marks, calls.counts, baseline.expected * (calls.exposure > 0))
    covariates = _ordered(spec, covariates)
    seen = covariates.reindex(calls.timestamps[calls.exposure.ravel() > 0])
    if constant := [name for name in seen if seen[name].nunique() == 1]:
        raise InputError(f"The covariate {constant[0]!r} never changes in the history. Remove that column.")
    refuse_placeholders(seen)
    bases = Bases(
        calendar=layout.columns(spec).calendar,
        anchor=None,
        directions=None,
        event_shapes=shapes,
        event_owners=owners,
        covariate_centre=seen.mean().to_numpy(float),
        covariate_scale=seen.std().to_numpy(float),
        covariate_range=fitted_range(seen),
        closed=closed,
        offset=np.float64(0),
        mean_day=screening.mean_day(calls.counts, calls.exposure),
        day_sd=np.float64(baseline.day_sd),
        epoch=np.float64(day_number(calls.first_day)),
        recorded_years=_recorded_years(calls),
    )
    return Design(spec, bases, table, names, covariates, changes), calls


def prepare_zone(whole: Design, calls: Calls) -> tuple[Design, Calls]:
    """The design of the whole service at a zone's volume, and the zone's calls to fit it to."""
    _check_history(calls, LEAST_ZONE_DAYS)
    closed, marks = (
        calls.closed | whole.bases.closed,
        events.indicators(whole.events, whole.event_names, calls.days),
    )
    calls, baseline = _screened(whole.spec, calls, closed, marks, whole.covariates, whole.changes)
    mean_day = screening.mean_day(calls.counts, calls.exposure)
    offset = np.log(mean_day.mean() / whole.bases.volume)
    bases = whole.bases._replace(
        offset=offset,
        mean_day=mean_day,
        day_sd=np.float64(baseline.day_sd),
        closed=closed,
        recorded_years=_recorded_years(calls),
    )
    return replace(whole, bases=bases), calls


def _recorded_years(calls: Calls) -> np.float64:
    return np.float64(recorded_days(calls) / DAYS_PER_YEAR)


def _screened(
    spec: ModelSpec,
    calls: Calls,
    closed: np.ndarray,
    marks: np.ndarray,
    covariates: pd.DataFrame,
    changes: tuple[pd.Timestamp, ...],
) -> tuple[Calls, screening.Baseline]:
    calls = when_open(calls, closed)
    baseline = screening.baseline(
        calls.counts, calls.exposure, [(date - calls.first_day).days for date in changes]
    )
    unused = np.zeros(calls.counts.shape, bool)
    if spec.robust:
        unused |= screening.extraordinary(
            calls.counts, baseline.expected, events.reach(marks, slots_of(calls).per_day)
        )
        by_day = day_means(covariates).reindex(calls.days).to_numpy(float)
        by_day = np.column_stack([by_day, indicators(changes, calls.days)])
        once = episodes(calls.counts.sum(axis=1), baseline.usual, by_day, marks[1:-1].sum(axis=1) > 0)
        unused |= once[:, None]
    if spec.drop_days:
        exists = slots_of(calls).clock_hours(calls.timestamps).reshape(unused.shape) > 0
        exists &= ~closed[calendar.weekday(calls.days)]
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
            f"({', '.join(covariates) or 'none given'}). Give `covariates=` with that column."
        )
    linear = [name for name in covariates if name not in spec.loading_columns]
    if unknown := [name for name, *_ in spec.covariate_priors if name not in linear]:
        raise InputError(
            f"The spec's covariate_priors names {unknown[0]!r}, which is not among the covariates with a "
            f"linear effect ({', '.join(linear) or 'none given'}). Give `covariates=` with that column, or "
            "remove the prior."
        )
    return covariates[[*linear, *spec.loading_columns]]


def _check_history(calls: Calls, least: int) -> None:
    days = recorded_days(calls)
    if round(days) < least:
        raise InputError(
            f"Too little history: {days:.1f} days are recorded, and the weekly pattern needs at least "
            f"{least}. Give a longer export: four weeks will do, and a year or more is best."
        )
    if not calls.counts.any():
        raise InputError("The history has no calls at all. Check the count column and any `where=` filter.")
