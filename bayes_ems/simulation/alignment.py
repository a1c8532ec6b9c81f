"""Lining up a plan's hours with a forecast or with recorded calls, for the simulator."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOUR, HOURS_PER_DAY, hour_of_week
from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.forecasting.forecast_paths import ForecastPaths
from bayes_ems.listener import warn
from bayes_ems.schedules.reader import RosterLike, read_roster
from bayes_ems.schedules.schedule import Schedule
from bayes_ems.simulation.scenario import Scenario
from bayes_ems.simulation.settings import SimulationSettings
from bayes_ems.wording import listed, periods, plural, span

LEAD_IN = 24


class _HourlyCalls(NamedTuple):
    """Demand in the hours asked for.

    Attributes:
        expected: The mean of each count, or of what it would have been had it been recorded.
        covered: The hours that can be judged.
        unrecorded: The gaps in a replay.
    """

    counts: np.ndarray
    expected: np.ndarray
    covered: np.ndarray
    unrecorded: np.ndarray


def time_zone(demand: ForecastPaths | Calls) -> str | None:
    return demand.tz if isinstance(demand, Calls) else demand.history.tz


def schedule_for(plan: RosterLike, demand: ForecastPaths | Calls) -> Schedule:
    """A dated plan as it is, and a standing week over all the hours of the demand."""
    roster = read_roster(plan, time_zone(demand))
    if isinstance(roster, Schedule):
        return roster
    if isinstance(demand, Calls):
        return roster.over(calendar.slots(demand.start, (demand.end - demand.start) // HOUR), demand.tz)
    return roster.over(demand.timestamps, time_zone(demand))


def check_zones(schedule: Schedule, demand: ForecastPaths | Calls) -> None:
    """A plan without zones serves all the calls from one fleet. Otherwise the calls must have its zones."""
    if schedule.zones and not demand.zones:
        raise InputError(
            "The plan has zones and the calls do not. Split the calls by zone too (`zone='COLUMN'`), or add "
            "the zones' units together to simulate one shared fleet."
        )
    if unknown := [name for name in schedule.zones if name not in demand.zones]:
        raise InputError(
            f"The plan has zones that the calls lack: {listed(unknown)}. The calls have "
            f"{listed(list(demand.zones))}. Correct the names, or remove those rows from the plan."
        )
    if schedule.zones and (unplanned := [name for name in demand.zones if name not in schedule.zones]):
        warn(
            "zones_unplanned",
            f"The plan has no rows for these zones, whose calls are left out: {listed(unplanned)}.",
        )


def build_scenario(
    schedule: Schedule, demand: ForecastPaths | Calls, settings: SimulationSettings
) -> Scenario:
    """The plan's hours, after `LEAD_IN` more. Until the first hour that can be judged, no call waits."""
    lead = calendar.slots(schedule.timestamps[0] - LEAD_IN * HOUR, LEAD_IN)
    times = lead.append(schedule.timestamps)
    hours = np.concatenate([calendar.clock_hours(lead, time_zone(demand)), schedule.hours])
    counts, expected, covered, unrecorded = (
        _replayed(demand, times, hours)
        if isinstance(demand, Calls)
        else _forecast(demand, times, settings.replications)
    )
    covered[:LEAD_IN] = False
    first, factor = int(covered.argmax()), settings.demand_factor
    added = np.where(unrecorded, factor, max(factor - 1, 0)).astype(np.float32)
    if settings.initial != "warm":
        counts[:, :first] = added[:first] = 0
    return Scenario(
        counts,
        np.pad(schedule.units, (LEAD_IN, 0)),
        hours,
        recorded=covered,
        lead_in=first,
        labels=times.to_numpy().astype("datetime64[h]").astype(np.int64) % 2**31,
        week_hours=hour_of_week(times),
        kept=min(factor, 1.0),
        added=expected * added if added.any() else None,
        restart=settings.initial == "paper",
        discard=settings.discard,
    )


def paths_used(paths: int, replications: int) -> np.ndarray:
    used = min(paths, replications)
    return np.arange(used) * paths // max(used, 1)


def _forecast(forecast: ForecastPaths, times: pd.DatetimeIndex, replications: int) -> _HourlyCalls:
    paths = paths_used(len(forecast.counts), replications)
    lead_in = forecast.lead_in[paths]
    before = calendar.slots(forecast.timestamps[0] - lead_in.shape[1] * HOUR, lead_in.shape[1])
    at = before.append(forecast.timestamps).get_indexer(times)

    def aligned(values: np.ndarray, dtype: type) -> np.ndarray:
        nothing = np.zeros((len(paths), 1))  # Hours outside the forecast are at -1.
        return np.hstack([lead_in, values, nothing], dtype=dtype, casting="unsafe")[:, at]

    counts = aligned(forecast.counts[paths], np.int32)
    expected = aligned(forecast.rates[paths] * forecast.hours, np.float32)
    return _HourlyCalls(counts, expected, at >= len(before), np.zeros(len(times), bool))


def _replayed(calls: Calls, times: pd.DatetimeIndex, hours: np.ndarray) -> _HourlyCalls:
    at = calls.timestamps.get_indexer(times)
    counts, exposure = (np.append(values, 0)[at] for values in (calls.counts, calls.exposure))
    covered = exposure > 0
    seen, watched = (np.bincount(times.hour, values, HOURS_PER_DAY) for values in (counts, exposure))
    overall = counts.sum() / (exposure.sum() or 1)
    typical = np.divide(seen, watched, out=np.full(HOURS_PER_DAY, overall), where=watched > 0)[times.hour]
    unrecorded = ~covered & (times >= calls.start) & (times < calls.end)
    return _HourlyCalls(
        counts[None], (typical * np.where(unrecorded, hours, exposure))[None], covered, unrecorded
    )


def coverage_notes(
    schedule: Schedule, demand: ForecastPaths | Calls, covered: np.ndarray, settings: SimulationSettings
) -> list[Finding]:
    """What could not be simulated, in plain words. It is an error if that is everything."""
    times, replay = schedule.timestamps, isinstance(demand, Calls)
    if isinstance(demand, Calls):
        source, start, end = "recorded calls", demand.start, demand.end
    else:
        source, start, end = "forecast", demand.timestamps[0], demand.timestamps[-1] + HOUR
    if not covered.any():
        remedy = (
            "Replay calls from the plan's dates, or simulate from a forecast"
            if replay
            else "Forecast the plan's dates"
        )
        raise InputError(
            f"The plan ({span(times[0], times[-1] + HOUR)}) and the {source} ({span(start, end)}) have no "
            f"hours in common. {remedy}."
        )
    notes = []
    outside = (times < start) | (times >= end)
    if outside.any():
        notes.append(
            Finding(
                "hours_outside",
                f"The results leave out {outside.sum():,} of the plan's {plural(len(times), 'hour')}, "
                f"outside the {source} ({span(start, end)}).",
                hours=outside.sum(),
            )
        )
    if (gaps := ~covered & ~outside).any():
        through = (
            "The queue restarts after each gap."
            if settings.initial == "paper"
            else "Typical calls keep the units busy meanwhile."
        )
        notes.append(
            Finding(
                "hours_missing",
                f"The results leave out {plural(gaps.sum(), 'hour')} missing from the {source}: "
                f"{periods(times, gaps)}.{f' {through}' if replay else ''}",
                "note",
                hours=gaps.sum(),
            )
        )
    if isinstance(demand, Calls):
        slots = demand.timestamps
        skipped = (slots > times[0]) & (slots < times[-1]) & ~slots.isin(times)
        if lost := demand.counts.ravel()[skipped].sum():
            notes.append(
                Finding(
                    "calls_in_skipped_hour",
                    f"The results leave out {plural(lost, 'call')} at times that the plan's clock skips. "
                    "Check that the plan and the calls have the same time zone.",
                    calls=lost,
                )
            )
        if settings.initial == "warm" and start >= times[0]:
            notes.append(
                Finding(
                    "cold_start",
                    "No earlier calls are recorded, so every unit starts free, which flatters the first "
                    "hours.",
                    "note",
                )
            )
    elif settings.replications > len(demand.counts):
        notes.append(
            Finding(
                "fewer_paths",
                f"The forecast has only {plural(len(demand.counts), 'path')}, so replications share them and "
                "the margins of error are too narrow. Forecast more paths.",
                "note",
                paths=len(demand.counts),
            )
        )
    return notes
