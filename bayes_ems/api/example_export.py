"""A synthetic dispatch export, with units, priorities and stages. Every true value is a constant here."""

import heapq

import numpy as np
import pandas as pd

from bayes_ems import arguments, calendar
from bayes_ems.api.example import true_mu
from bayes_ems.calendar import HOURS_PER_DAY, WEEKDAYS, TimeLike
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.tables.wall_clock import zone_name

SIZE = 0.5  # Of the service in `example_calls`.
SEASON = 0.08  # More calls in mid-January, and fewer in mid-July.
NEW_YEAR = (2.2, 2.6, 2.4, 1.9, 1.4)  # Multiples of the calls in the year's first hours.
# For priorities 1 to 3, of which 1 is the most urgent.
SHARES, SECOND_UNIT = (0.25, 0.45, 0.30), (0.30, 0.0, 0.0)
HANDLING_MINUTES, TRAVEL_MINUTES, TRANSPORTED = (1.0, 2.0, 3.0), (6.0, 8.0, 11.0), (0.85, 0.70, 0.55)
# Travel takes those minutes with so many units free, and follows this power of their number.
USUALLY_FREE, TRAVEL_POWER = 5.5, -0.15
CANCELLED = 0.05
SCENE_MINUTES, DRIVE_MINUTES = 18.0, 12.0
HOSPITAL_MINUTES, HOSPITAL_SWING, SLOWEST_HOUR = 28.0, 0.4, 14
# Twelve-hour shifts: the hour at which they start, and their crews.
SHIFT_HOURS, CREWS = 12, {6: 9, 8: 8, 10: 5, 13: 2, 18: 7, 20: 5, 22: 2}
_STAGES = ("Dispatched", "On Scene", "At Hospital", "Available")


def example_export(
    *, start: TimeLike = "2024-12-01", days: int = 385, tz: str = "America/Toronto", seed: int = DEFAULT_SEED
) -> pd.DataFrame:
    """A synthetic export with a row for each ambulance sent, for about 12 calls an hour.

    It has a season, a busy New Year's night, three priorities, hospitals that are slowest by day, and
    travel that is slower when few units are free.
    """
    days = arguments.whole("days", days, 1, 3660)
    rng, tz = np.random.default_rng(arguments.seed(seed)), zone_name(tz)
    times = calendar.slots(calendar.parse_time(start, tz, "start").normalize(), days * HOURS_PER_DAY)
    lengths = calendar.clock_hours(times, tz)
    begins = 60 * (np.cumsum(lengths) - lengths)  # All times below are minutes since the start.
    hour = np.repeat(np.arange(len(times)), rng.poisson(true_rate(times) * lengths))
    received = np.sort(begins[hour] + 60 * lengths[hour] * rng.random(len(hour)))
    priority = rng.choice(len(SHARES), len(hour), p=SHARES)
    ready = received + _minutes(rng, np.take(HANDLING_MINUTES, priority))

    call = np.repeat(np.arange(len(hour)), 1 + (rng.random(len(hour)) < np.take(SECOND_UNIT, priority)))
    second = np.diff(call, prepend=-1) == 0
    travel, to_hospital, rest = _stages(rng, priority[call], times.hour[hour[call]], second)
    dispatched, unit, travel = _dispatch(ready[call], travel, rest, begins)
    on_scene = np.where(rest > 0, travel, np.nan)

    first = times[0].tz_localize(tz, ambiguous=True, nonexistent="shift_forward")

    def on_the_wall(minutes: np.ndarray) -> pd.DatetimeIndex:
        return (first + pd.to_timedelta(np.floor(60 * minutes), unit="s")).tz_localize(None).as_unit("s")

    stages = (dispatched + minutes for minutes in (0, on_scene, travel + to_hospital, travel + rest))
    columns = {"Incident Number": 100_001 + call, "Priority": priority[call] + 1, "Unit": unit}
    columns["Received"] = on_the_wall(received[call])
    return pd.DataFrame(columns | dict(zip(_STAGES, map(on_the_wall, stages), strict=True)))


def true_rate(times: pd.DatetimeIndex) -> np.ndarray:
    season = 1 + SEASON * np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365.25)
    night = np.pad(NEW_YEAR, (0, HOURS_PER_DAY - len(NEW_YEAR)), constant_values=1)[times.hour]
    return SIZE * true_mu(times) * season * np.where(times.day_of_year == 1, night, 1)


def true_roster() -> pd.DataFrame:
    """The standing week that the export's crews work."""
    hours = np.arange(HOURS_PER_DAY)
    units = sum(crews * ((hours - start) % HOURS_PER_DAY < SHIFT_HOURS) for start, crews in CREWS.items())
    return pd.DataFrame([units] * len(WEEKDAYS), list(WEEKDAYS))


def true_shifts() -> pd.DataFrame:
    """The same week, as a planner would keep it."""
    rows = [
        ("Mon-Sun", f"{start:02}:00", f"{(start + SHIFT_HOURS) % HOURS_PER_DAY:02}:00", crews)
        for start, crews in CREWS.items()
    ]
    return pd.DataFrame(rows, columns=["days", "start", "end", "units"])


def _minutes(rng: np.random.Generator, means: np.ndarray) -> np.ndarray:
    return rng.gamma(4, means / 4)


def _stages(
    rng: np.random.Generator, priority: np.ndarray, hour: pd.Index, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The usual minutes of travel, and those from its end to the hospital and to the end of the job.

    A job that is cancelled ends half way there, and a second unit never transports.
    """
    count = len(priority)
    travel = _minutes(rng, np.take(TRAVEL_MINUTES, priority))
    cancelled = rng.random(count) < CANCELLED
    transported = (rng.random(count) < np.take(TRANSPORTED, priority)) & ~cancelled & ~second
    leaves = _minutes(rng, np.full(count, SCENE_MINUTES))
    at_hospital = leaves + _minutes(rng, np.full(count, DRIVE_MINUTES))
    slowness = 1 + HOSPITAL_SWING * np.cos(2 * np.pi * (hour.to_numpy() - SLOWEST_HOUR) / HOURS_PER_DAY)
    handed_over = at_hospital + _minutes(rng, HOSPITAL_MINUTES * slowness)
    rest = np.select([cancelled, transported], [0, handed_over], leaves)
    return np.where(cancelled, travel / 2, travel), np.where(transported, at_hospital, np.nan), rest


def _dispatch(
    ready: np.ndarray, usual_travel: np.ndarray, rest: np.ndarray, begins: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each job's start, unit and travel. Of the crews on shift, the one that has been free longest goes."""
    day = 60.0 * np.arange(HOURS_PER_DAY)
    hours = np.concatenate([day - day[-1] - 60, begins, begins[-1] + 60 + day])  # With a day either side.
    crews = [
        (begin, begin + 60 * SHIFT_HOURS, f"M{hour % HOURS_PER_DAY:02}{crew + 1}")
        for hour, begin in enumerate(hours.tolist())
        for crew in range(CREWS.get(hour % HOURS_PER_DAY, 0))
    ]
    heapq.heapify(crews)
    starts, units, travel = np.empty(len(ready)), np.empty(len(ready), object), np.empty(len(ready))
    idle: list[tuple[float, float, str]] = []
    now = 0.0
    for job in np.argsort(ready, kind="stable").tolist():
        now = max(now, ready[job])
        while True:
            while crews and crews[0][0] <= now:
                idle.append(heapq.heappop(crews))
            if idle := [crew for crew in idle if crew[1] > now]:
                break
            now = crews[0][0]
        travel[job] = usual_travel[job] * (len(idle) / USUALLY_FREE) ** TRAVEL_POWER
        _, off_duty, units[job] = idle.pop(0)
        starts[job] = now
        heapq.heappush(crews, (now + travel[job] + rest[job], off_duty, units[job]))
    return starts, units, travel
