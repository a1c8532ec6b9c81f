"""From a service and each lane's hourly counts to the lines of the priority queue, and back to a tally."""

import math
from typing import Any

import numpy as np
from jaxtyping import Int

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.service.parts import VARYING
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import Service, priority_mix, units_sent, weekly_lengths
from bayes_ems.service.shapes import narrowed
from bayes_ems.simulation.priorities.days import day_multiples
from bayes_ems.simulation.priorities.lines import (
    UNIT_BITS,
    DrawnLines,
    Head,
    ParameterDraws,
    Tables,
)
from bayes_ems.simulation.priorities.records import Records
from bayes_ems.simulation.random_numbers import multiple, parameter_scores
from bayes_ems.simulation.responses import ResponseTally
from bayes_ems.simulation.scenario import Layout, Priorities, Scenario, to_size

_LIMITS_AT_A_TIME = 4  # Limits are padded to a multiple, so that similar standards share a program.


def lines_of(
    scenario: Scenario,
    layout: Layout,
    service: Service,
    counts: Int[np.ndarray, "periods lanes"],
    keys: np.ndarray,
    members: np.ndarray,
) -> DrawnLines:
    rules = scenario.priorities
    assert rules is not None
    model = ResponseModel.of(service, rules.part)
    tables = _tables(scenario, layout, rules, service, model, len(counts))
    shape = len(model.names), len(members)
    ints, floats = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
    head: Any = ints - 1, ints, ints, floats, ints.astype(np.uint32), floats
    arrays: dict[str, Any] = {
        "keys": keys,
        "counts": counts,
        "upcoming": _upcoming(counts, keys, model.shares),
    }
    records = Records.empty(len(counts), len(members), len(model.names), len(tables.limits))
    by_day = day_multiples(model.days, int(tables.days.max()) + 1, members, scenario.service_seed)
    spare_days = max(len(counts) // HOURS_PER_DAY + 2 - by_day.shape[1], 0)  # So horizons share a program.
    by_day = np.pad(by_day, [(0, 0), (0, spare_days), (0, 0)])
    parameters = _parameter_draws(service, model, by_day, members, scenario.service_seed)
    return DrawnLines(tables, **arrays, parameters=parameters, head=Head(*head), records=records)


def useful_when_free(scenario: Scenario, service: Service) -> int:
    """How many units beyond those that are busy can make a difference. In the single queue, none can."""
    rules = scenario.priorities
    return rules.reserve + math.ceil(ResponseModel.of(service, rules.part).most_free) + 1 if rules else 0


def tally_of(records: Records, members: int) -> ResponseTally:
    bands, spread = (np.asarray(table)[:members] for table in (records.bands, records.spread))
    return ResponseTally(
        bands.sum(axis=1, dtype=float),
        bands.sum(axis=0, dtype=float),
        spread.sum(axis=0, dtype=float),
        np.asarray(records.by_free_units)[:, :members].sum(axis=1, dtype=float),
    )


def _tables(
    scenario: Scenario, layout: Layout, rules: Priorities, service: Service, model: ResponseModel, size: int
) -> Tables:
    levels = (np.arange(2**UNIT_BITS) + 0.5) / 2**UNIT_BITS
    spare_limits = -len(rules.limits) % _LIMITS_AT_A_TIME if rules.limits else _LIMITS_AT_A_TIME
    # The service's distributions are those of all days together, and these tables those of one day.
    of_travel, of_handling, of_jobs = model.days.spreads if model.days else np.zeros(len(VARYING))
    first_hour = 0 if scenario.labels is None else scenario.labels[0] % HOURS_PER_DAY
    floats = {
        "lengths": narrowed(weekly_lengths(service, mixed=False), of_jobs),
        "handling": narrowed(model.handling, of_handling),
        "travel": narrowed(model.travel, of_travel),
        "travel_by_hour": model.by_hour,
        "usual_free": model.free.usual,
        "most_free": model.most_free,
        "free_seen": model.free.seen or (0, np.inf),
        "within": service.within / 60,
        "limits": [*rules.limits, *[np.inf] * spare_limits],
    }
    arrays: dict[str, Any] = {
        "labels": to_size(layout.labels, size, np.int32),
        "week_hours": to_size(layout.week_hours, size, np.int32),
        "days": to_size((first_hour + layout.hour) // HOURS_PER_DAY, size, np.int32),
        "judged": to_size(scenario.counted[layout.hour] & ~layout.opens, size, np.bool),
        "units": np.searchsorted(np.cumsum(units_sent(service)), levels).astype(np.int32),
        "reserve": np.int32(rules.reserve),
        "whole_clock": np.bool(rules.clock == "received"),
        "whole_minutes": np.bool(model.whole_minutes),
    }
    arrays |= {name: np.asarray(values, np.float32) for name, values in floats.items()}
    return Tables(**arrays)


def _upcoming(
    counts: Int[np.ndarray, "periods lanes"], keys: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each period, the first from it on with calls of each priority; and each priority's calls."""
    periods, lanes = counts.shape
    split = np.zeros((periods + 1, len(shares), lanes), np.int32)
    for lane, own in enumerate(counts.T):
        split[:periods, :, lane] = np.random.default_rng(keys[:, lane]).multinomial(own, shares)
    own = np.where(split > 0, np.arange(periods + 1, dtype=np.int32)[:, None, None], periods - 1)
    return np.ascontiguousarray(np.minimum.accumulate(own[::-1], axis=0)[::-1]), split


def _parameter_draws(
    service: Service, model: ResponseModel, by_day: Any, members: np.ndarray, seed: int
) -> ParameterDraws:
    of_lengths, of_effect, *of_times = parameter_scores(2 + len(model.names), members, seed)
    by_priority, shares = priority_mix(service)
    effect: Any = (model.free.effect + model.free.error * of_effect).astype(np.float32)
    relative = (by_priority / (by_priority @ shares)).astype(np.float32)[:, None]
    lengths = relative * multiple(service.error or 0.0, of_lengths)
    times = multiple(model.errors[:, None], np.array(of_times))
    travel, handling, job = (
        (days[:, None] * own).reshape(-1, len(members))
        for days, own in zip(by_day, (times, times, lengths), strict=True)
    )
    return ParameterDraws(job, (travel, handling), effect)
