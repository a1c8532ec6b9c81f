"""`Scenario`: hourly demand and staffing as arrays, and how they are laid out as periods of the queue."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int, Real

from bayes_ems.calendar import WEEK_HOURS
from bayes_ems.schedules.schedule import QUARTERS


class Priorities(NamedTuple):
    """What the priority queue needs beyond the single one.

    Attributes:
        limits: The minutes at which responses are to be counted exactly, in rising order.
        part: The fleet's part of the whole service's calls.
    """

    reserve: int = 0
    clock: str = "received"
    limits: tuple[float, ...] = ()
    part: float = 1.0


@dataclass(frozen=True, eq=False)
class Scenario:
    """Consecutive hours of demand and staffing.

    Attributes:
        counts: Calls. One path is a replay; several are shared out evenly among the replications.
        units: Units on duty in each hour, or in each quarter of it.
        hours: Each hour's elapsed length, if not 1.
        recorded: The hours that count towards the results, if not all.
        lead_in: How many of the first hours only build up work in progress. Their calls never wait.
        labels: Numbers, not negative, that name the hours. An hour's calls have the same arrival times and
            lengths in every scenario that gives it the same label. By default, its position.
        week_hours: The hour of the week that each is. By default, the first starts a Sunday.
        kept: The chance that each of `counts` is kept.
        added: The mean of a Poisson number of further calls.
        restart: The paper's rule. Each run of recorded hours is simulated apart, and starts with a Poisson
            number of calls in the system, whose mean is the count of its first hour.
        discard: The paper's rule. When staffing falls, the busy units nearest the end of their jobs leave
            at once. Otherwise their crews finish on overtime.
        priorities: Without them, calls are served in order of arrival.
        service_seed: The seed for the service's uncertain parameters, which all its zones share.
    """

    counts: Int[np.ndarray, "paths hours"]
    units: Int[np.ndarray, " hours"] | Int[np.ndarray, "hours 4"]
    hours: Real[np.ndarray, " hours"] | None = None
    recorded: Bool[np.ndarray, " hours"] | None = None
    lead_in: int = 0
    labels: Int[np.ndarray, " hours"] | None = None
    week_hours: Int[np.ndarray, " hours"] | None = None
    kept: float = 1.0
    added: Real[np.ndarray, "#paths hours"] | None = None
    restart: bool = False
    discard: bool = False
    priorities: Priorities | None = None
    service_seed: int = 0

    @property
    def quarters(self) -> np.ndarray:
        return np.broadcast_to(self.units.reshape(len(self.units), -1), (len(self.units), QUARTERS))

    @property
    def elapsed(self) -> np.ndarray:
        return np.ones(len(self.units)) if self.hours is None else self.hours

    @property
    def counted(self) -> np.ndarray:
        after_lead_in = np.arange(len(self.units)) >= self.lead_in
        return after_lead_in if self.recorded is None else after_lead_in & self.recorded


class Layout(NamedTuple):
    """The periods of a scenario. Each run of hours has two more: one that opens it and one that closes it.

    The opening period has no length and holds the starting queue. The closing one has no end: the last
    hour's units serve out the queue, and if there are none, the calls are written off as not served.

    Attributes:
        hour: The hour that each period is, opens or closes.
    """

    hour: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    length: np.ndarray
    unlimited: np.ndarray
    labels: np.ndarray
    week_hours: np.ndarray


def lay_out(scenario: Scenario) -> Layout:
    simulated = scenario.counted if scenario.restart else np.ones(len(scenario.units), bool)
    edges = np.diff(simulated.astype(int), prepend=0, append=0)
    hour, kind = np.nonzero(np.stack([edges[:-1] > 0, simulated, edges[1:] < 0], axis=1))
    opens, closes = kind == 0, kind == 2
    labels = hour if scenario.labels is None else scenario.labels[hour]
    return Layout(
        hour,
        opens,
        closes,
        length=np.select([opens, closes], [0, np.inf], scenario.elapsed[hour]),
        unlimited=(hour < scenario.lead_in) | (closes & (scenario.quarters[hour, -1] == 0)),
        labels=np.where(opens, ~labels, labels),
        week_hours=hour % WEEK_HOURS if scenario.week_hours is None else scenario.week_hours[hour],
    )


def to_size(values: np.ndarray, size: int, dtype: type) -> Any:
    """A value for each period, padded with zeros to the size that a program is compiled for."""
    return np.pad(values.astype(dtype), [(0, size - len(values))] + [(0, 0)] * (values.ndim - 1))


def draw_counts(
    scenario: Scenario, layout: Layout, position: float, random: np.random.Generator
) -> Int[np.ndarray, " periods"]:
    """One replication's calls in each period. `position`, from 0 up to 1, picks the path."""
    counts = scenario.counts[int(position * len(scenario.counts))]
    if scenario.kept < 1:
        counts = random.binomial(counts, scenario.kept)
    if scenario.added is not None:
        counts = counts + random.poisson(scenario.added[int(position * len(scenario.added))])
    counts = counts[layout.hour]
    counts[layout.opens] = random.poisson(counts[layout.opens]) if scenario.restart else 0
    counts[layout.closes] = 0
    return counts
