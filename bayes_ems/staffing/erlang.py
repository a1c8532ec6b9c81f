"""The steady state of the M/M/s queue. Loads are in erlangs: the call rate times the mean job length."""

import numpy as np
from scipy import special


def erlang_c(servers: np.ndarray | np.integer | int, load: np.ndarray | float | int) -> np.ndarray:
    """The chance that a call waits, which is 1 for a queue that grows without end. Arguments broadcast."""
    stable = np.less(load, servers)
    s, a = np.where(stable, servers, 1.0), np.where(stable, load, 0.0)
    all_busy = np.exp(special.xlogy(s, a) - a - special.gammaln(s + 1)) * s / (s - a)
    return np.where(stable, all_busy / (all_busy + special.pdtr(s - 1, a)), 1.0)
