"""The predictive rule: units for a service target, for the paper's expected cost, or for a budget."""

import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float, Int, Real

from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.service.service import Service
from bayes_ems.staffing.backlog import Candidates, Staffing, choose_units, service_levels
from bayes_ems.staffing.demand import Demand, one_step_demand
from bayes_ems.staffing.paper_rule import expected_penalty

_PRICES = (0.02, 1e4)  # Unit-hours for a late call: from barely keeping up to serving everybody.
_PRICE_TRIALS = 10
_BUDGET_GAP = 0.003


def for_target(demand: Demand, target: float, fewest: int, most: int) -> Staffing:
    """The fewest units with which each hour serves a share `target` of its calls in time."""
    calls = demand.due.sum(axis=1)
    allowed = (1 - target) * calls

    def score(hour: int, candidates: Candidates) -> np.ndarray:
        met = _late_calls(demand, hour, candidates) <= allowed[hour]
        return np.where(met, candidates.units, 3 * most - candidates.units)

    units, level = choose_units(demand, score, np.full(len(calls), fewest), most)
    # A row can still fall short if some of its calls wait into the next hour, or if it is two hours long.
    spread = demand.spread[np.searchsorted(demand.row, np.arange(len(units)))]
    wait_ends = np.minimum(np.arange(len(units)) + round(demand.wait), len(units) - 1)
    while True:
        extra = np.ceil(spread * np.clip((target - level) / (1 - target), 0, 1) / 2).astype(np.int64)
        np.maximum.at(extra, wait_ends, extra.copy())
        raised = np.minimum(units + extra, most * demand.staffed)
        if np.array_equal(raised, units):
            return Staffing(units, level)
        units, level = raised, service_levels(demand, raised)


def for_penalty(demand: Demand, theta: float, q: float, penalty_on: str, fewest: int, most: int) -> Staffing:
    """The units with the lowest expected cost, in unit-hours and a penalty `q` for each call charged.

    Delays come in runs. So the paper's penalty is taken given the part of the hour for which calls are late,
    and averaged over the scenarios, instead of being taken at the mean.
    """
    calls, steps = demand.due.sum(axis=1, dtype=float), demand.due.shape[1]
    shares = 1 - np.arange(steps + 1) / steps
    charged = np.stack(
        [expected_penalty(calls, np.full_like(calls, g), theta, penalty_on) for g in shares], 1
    )

    def score(hour: int, candidates: Candidates) -> np.ndarray:
        late_steps = candidates.late.sum(axis=0, dtype=np.uint8)
        return (
            candidates.units
            + q * charged[hour].take(late_steps) @ demand.weights[hour]
            + _work_put_off(candidates)
        )

    return choose_units(demand, score, _keeping_up(demand, fewest), most)


def for_budget(
    demands: Sequence[Demand],
    hours: Float[np.ndarray, " rows"],
    budget: float,
    fewest: int,
    most: int,
) -> Int[np.ndarray, "zones rows"]:
    """Spread unit-hours over hours and zones so that one more would save as many calls anywhere.

    That is the plan with the lowest cost at some price for a late call. The price is searched for, and the
    nearest plans on either side of the budget are blended. Hours that would save no call are left unspent.
    """
    under, over = fewest * np.stack([demand.staffed for demand in demands]), None
    low, high = (math.log(price) for price in _PRICES)
    price, found_low = 1.0, False
    for _ in range(_PRICE_TRIALS):
        units = np.stack([_at_price(demand, math.exp(price), fewest, most) for demand in demands])
        spent = (units @ hours).sum()
        if spent <= budget:
            under, low, found_low = units, price, True
        else:
            over, high = units, price
        if over is not None and found_low:
            if abs(spent - budget) <= _BUDGET_GAP * budget:
                break
            price = low + (high - low) * np.clip(_share(under, over, hours, budget), 0.1, 0.9)
        elif low == high:
            break
        else:
            step = 1 + abs(price - 1)
            price = min(price + step, high) if found_low else max(price - step, low)
    if over is None:
        return under
    change = np.where(hours == 1, over - under, 0)
    spare = min(math.floor(budget - (under @ hours).sum()), max(change.sum(), 0))
    given = change.cumsum() * spare // max(change.sum(), 1)
    return under + np.diff(given, prepend=0).reshape(under.shape)


def one_step_units(
    rates: Float[np.ndarray, " hours"],
    counts: Real[np.ndarray, " hours"],
    service_rate: float,
    theta: float,
    q: float,
    penalty_on: str = "shortfall",
    seed: int = DEFAULT_SEED,
) -> Int[np.ndarray, " hours"]:
    """The predictive rule in the paper's study, for consecutive hours staffed one at a time.

    Each hour's choice uses its own forecast rate and the counts of the hours before it, and nothing later.
    """
    demand = one_step_demand(rates, counts, Service(60 / service_rate), 128, seed)
    return for_penalty(demand, theta, q, penalty_on, fewest=1, most=10**6).units


def _at_price(demand: Demand, price: float, fewest: int, most: int) -> np.ndarray:
    def score(hour: int, candidates: Candidates) -> np.ndarray:
        return (
            candidates.units
            + price * _late_calls(demand, hour, candidates)
            + min(price, 1) * _work_put_off(candidates)
        )

    return choose_units(demand, score, _keeping_up(demand, fewest), most).units


def _share(under: np.ndarray, over: np.ndarray, hours: np.ndarray, budget: float) -> float:
    return float((budget - (under @ hours).sum()) / ((over - under) @ hours).sum())


def _late_calls(demand: Demand, hour: int, candidates: Candidates) -> np.ndarray:
    return demand.due[hour] @ (candidates.late @ demand.weights[hour])


def _work_put_off(candidates: Candidates) -> np.ndarray:
    """The unit-hours that this hour leaves to later ones: each hour of waiting is worked later."""
    steps, _, scenarios = candidates.queue.shape
    return candidates.queue.sum(axis=(0, 2)) / (steps * scenarios)


def _keeping_up(demand: Demand, fewest: int) -> np.ndarray:
    """At a low price it would pay to give an hour up, so, as in the paper, units never go below the load."""
    return np.maximum(np.ceil(demand.load).astype(np.int64), fewest)
