"""The paper's staffing rule (its section 4.4), with the expected cost summed exactly.

Each hour is a steady M/M/s queue in which every call is served at once with chance g, independently of the
others. Of a Poisson number of calls, those served at once (N) and those delayed (D) are then independent
Poisson counts, and the hour misses its target when N < theta (N + D).
"""

import numpy as np
from jaxtyping import Float, Int
from scipy import special

from bayes_ems.staffing.erlang import erlang_c

_TERMS_AT_ONCE = 2**17
# The step, in the square root of the rate, of the grid that holds the posterior: a tenth of Poisson noise.
_GRID_STEP = 0.05


def expected_penalty(
    calls: Float[np.ndarray, " cases"], served: Float[np.ndarray, " cases"], theta: float, penalty_on: str
) -> Float[np.ndarray, " cases"]:
    """The expected number of calls charged for, when a share `served` of `calls` is served on average."""
    block = max(1, int(_TERMS_AT_ONCE / _width(calls.max(initial=0.0))))
    charged = np.empty(len(calls))
    for start in range(0, len(calls), block):
        part = slice(start, start + block)
        delayed, delayed_pmf = _poisson_terms(calls[part] * (1 - served[part]))
        prompt, prompt_pmf = _poisson_terms(calls[part] * served[part])
        # The tolerance keeps 12 of 15 from missing a target of 0.8.
        missing = np.ceil(delayed * (theta / (1 - theta)) - 1e-9).astype(int) - prompt[:, :1]
        missing = np.clip(missing, 0, prompt.shape[1])
        chance = _sum_of_first(prompt_pmf, missing)
        charge = delayed * chance
        if penalty_on == "shortfall":
            charge = theta * charge - (1 - theta) * _sum_of_first(prompt * prompt_pmf, missing)
        charged[part] = np.einsum("ij,ij->i", delayed_pmf, charge)
    return charged


def point_units(
    rates: Float[np.ndarray, " hours"],
    service_rate: float,
    theta: float,
    q: float,
    penalty_on: str = "shortfall",
) -> tuple[Int[np.ndarray, " hours"], Float[np.ndarray, " hours"]]:
    """The cheapest number of servers above the load for each known rate, and its expected cost."""
    load = rates / service_rate
    fewest = np.floor(load).astype(np.int64) + 1
    first = fewest + np.sqrt(load).astype(np.int64)
    units, cost = first.copy(), np.full(len(rates), np.inf)
    for direction in (1, -1):
        trial = first + min(direction, 0)
        while len(hours := np.flatnonzero((trial >= fewest) & (trial < cost))):
            served = 1 - erlang_c(trial[hours], load[hours])
            # By Jensen's inequality the mean shortfall is a lower bound, which rules out most trials.
            hopeful = trial[hours] + q * rates[hours] * (theta - served) < cost[hours]
            hours, served = hours[hopeful], served[hopeful]
            found = trial[hours] + q * expected_penalty(rates[hours], served, theta, penalty_on)
            better = found < cost[hours]
            units[hours[better]], cost[hours[better]] = trial[hours[better]], found[better]
            trial += direction
    return units, cost


def posterior_units(
    rates: Float[np.ndarray, "paths hours"],
    service_rate: float,
    theta: float,
    q: float,
    penalty_on: str = "shortfall",
) -> tuple[Int[np.ndarray, " hours"], Float[np.ndarray, " hours"]]:
    """As `point_units`, with the cost averaged over draws of each rate, by interpolation on a fine grid."""
    first, last = (int(np.sqrt(rate) / _GRID_STEP) for rate in (rates.min(), rates.max()))
    grid = (np.arange(first, last + 2) * _GRID_STEP) ** 2
    load = grid[:, None] / service_rate
    servers = np.arange(int(load[0, 0]) + 1, int(load[-1, 0] + _width(load[-1, 0]) / 2) + 1)
    charged = np.where(servers <= load, grid[:, None] * (theta if penalty_on == "shortfall" else 1), 0)
    rows, columns = np.nonzero((servers > load) & (servers < load + 5 * np.sqrt(load) + 8))
    served = 1 - erlang_c(servers[columns], load[rows, 0])
    charged[rows, columns] = expected_penalty(grid[rows], served, theta, penalty_on)
    units, cost = np.empty(rates.shape[1], np.int64), np.empty(rates.shape[1])
    for hour, draws in enumerate(rates.T):
        below = np.clip((np.sqrt(draws) / _GRID_STEP).astype(int) - first, 0, len(grid) - 2)
        upper = (draws - grid[below]) / (grid[below + 1] - grid[below])
        weights = np.bincount(below, 1 - upper, len(grid)) + np.bincount(below + 1, upper, len(grid))
        used = slice(below.min(), below.max() + 2)
        costs = servers + q * (weights[used] @ charged[used]) / len(draws)
        costs[servers <= draws.mean() / service_rate] = np.inf
        units[hour], cost[hour] = servers[costs.argmin()], costs.min()
    return units, cost


def _width(mean: float) -> int:
    """So many terms of a Poisson distribution, from 6 deviations below its mean, leave out about 1e-9."""
    return int(min(mean, 6 * np.sqrt(mean)) + 6 * np.sqrt(mean) + 10)


def _poisson_terms(means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lowest = np.maximum(means - 6 * np.sqrt(means), 0).astype(int)
    counts = lowest[:, None] + np.arange(_width(means.max()))
    log_factorial = special.gammaln(np.arange(counts.max() + 1) + 1)
    log_mean = np.log(np.maximum(means, 1e-300))[:, None]
    return counts, np.exp(counts * log_mean - means[:, None] - log_factorial[counts])


def _sum_of_first(terms: np.ndarray, how_many: np.ndarray) -> np.ndarray:
    sums = np.zeros((len(terms), terms.shape[1] + 1))
    np.cumsum(terms, axis=1, out=sums[:, 1:])
    return np.take_along_axis(sums, how_many, axis=1)
