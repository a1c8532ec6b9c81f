"""The steady state of the M/M/s queue. Loads are in erlangs: the call rate times the mean job length."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def poisson_pmf(count: ArrayLike, mean: ArrayLike) -> np.ndarray:
    count = np.asarray(count)
    return np.exp(special.xlogy(count, mean) - mean - special.gammaln(count + 1))


def erlang_c(servers: ArrayLike, load: ArrayLike) -> np.ndarray:
    """The chance that a call waits, which is 1 for a queue that grows without end. Arguments broadcast."""
    servers, load = np.broadcast_arrays(np.asarray(servers, float), np.asarray(load, float))
    stable = load < servers
    servers, load = np.where(stable, servers, 1.0), np.where(stable, load, 0.0)
    all_busy = poisson_pmf(servers, load) * servers / (servers - load)
    return np.where(stable, all_busy / (all_busy + special.pdtr(servers - 1, load)), 1.0)


def service_level(servers: ArrayLike, load: ArrayLike, within: float = 0.0) -> np.ndarray:
    """The share of calls that wait no longer than `within` mean job lengths."""
    spare = np.maximum(np.subtract(servers, load), 0)
    return 1 - erlang_c(servers, load) * np.exp(-spare * within)
