"""The cheapest shifts that cover hourly needs, as an integer program."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy import optimize, sparse


class Cover(NamedTuple):
    """The units on each pattern, and the share of the cost that might still be saved."""

    units: Int[np.ndarray, " patterns"]
    gap: float


def coverage(
    first: Int[np.ndarray, " shifts"],
    after: Int[np.ndarray, " shifts"],
    pattern: Int[np.ndarray, " shifts"],
    hours: int,
) -> sparse.csr_array:
    """Hours x patterns: 1 where one of a pattern's shifts, from `first` up to `after`, holds the hour."""
    lengths = after - first
    rows = np.repeat(first - (lengths.cumsum() - lengths), lengths) + np.arange(lengths.sum())
    entries = (np.ones(len(rows), np.int64), (rows, np.repeat(pattern, lengths)))
    return sparse.csr_array(entries, shape=(hours, pattern.max(initial=-1) + 1))


def cheapest_cover(
    covers: sparse.csr_array,
    costs: Float[np.ndarray, " patterns"],
    need: Int[np.ndarray, " hours"],
    most: int | None,
    seconds: float,
) -> Cover | None:
    """None if no cover was found that keeps within `most` units in every hour."""
    if not need.any():
        return Cover(np.zeros(len(costs), np.int64), 0.0)
    return _minimise(
        costs, optimize.LinearConstraint(covers, need, np.inf if most is None else most), seconds
    )


def smallest_fleet(covers: sparse.csr_array, need: Int[np.ndarray, " hours"], seconds: float) -> int | None:
    """The fewest units at once with which the need can be covered."""
    units = lowest_peak(covers, np.zeros(covers.shape[1]), need, 0.0, seconds)
    return None if units is None else int((covers @ units).max())


def lowest_peak(
    covers: sparse.csr_array,
    costs: Float[np.ndarray, " patterns"],
    need: Int[np.ndarray, " hours"],
    most_cost: float,
    seconds: float,
) -> Int[np.ndarray, " patterns"] | None:
    """The cover with the fewest units at once, of those that cost at most `most_cost`."""
    fleet = np.ones((len(need), 1))
    rows = sparse.block_array([[covers, None], [-covers, fleet], [-costs[None], None]])
    limits = optimize.LinearConstraint(rows, np.concatenate([need, 0 * need, [-most_cost]]))
    found = _minimise(np.append(0 * costs, 1), limits, seconds)
    return None if found is None else found.units[:-1]


def _minimise(costs: np.ndarray, limits: optimize.LinearConstraint, seconds: float) -> Cover | None:
    options = {"time_limit": seconds, "mip_rel_gap": 0}
    found = optimize.milp(costs, constraints=limits, integrality=np.ones(len(costs)), options=options)
    if found.x is None:
        return None
    return Cover(np.rint(found.x).astype(np.int64), 0.0 if found.success else float(found.mip_gap))
