"""The zones' recent shares of the whole service's calls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.calls.grid import Calls, slots_of

_LEAST_CALLS = 200  # Shares are of the last recorded week, or of longer if it has fewer calls.


class ZoneShares(NamedTuple):
    """Each value is from the calls before its slot, and there is one more for the end of the last.

    Attributes:
        calls: The whole service's. An hour that only some zones recorded is exposed by their share.
        running: zone x slot. A zone with no record in the service's last recorded week has closed, or has
            not opened, as when the calls were read.
        elsewhere: The share of the calls that are in none of the zones, such as those of a failed fit.
    """

    calls: Calls
    running: np.ndarray
    elsewhere: np.ndarray

    def at(self, times: pd.Timestamp | pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
        """`running` and `elsewhere`. After the calls' end, they stay as they were then."""
        since = np.asarray((times - self.calls.first_day) // slots_of(self.calls).step)
        slots = np.minimum(since, self.calls.counts.size)
        return self.running[:, slots], np.asarray(self.elsewhere[slots])


def zone_shares(whole: Calls, zones: Sequence[Calls]) -> ZoneShares:
    counts, exposure = whole.counts.ravel(), whole.exposure.ravel()
    recorded = exposure > 0
    week = _reaching_back(recorded, 7 * slots_of(whole).per_day)
    lately = np.minimum(week, _reaching_back(counts, _LEAST_CALLS))
    total = _sums(counts, lately)
    running = np.empty((len(zones), len(total)), bool)
    unclaimed, part_counts, part_exposure = total.copy(), np.zeros_like(counts), np.zeros_like(exposure)
    for row, zone in enumerate(zones):
        running[row] = _sums(zone.exposure.ravel() > 0, week) > 0
        own = _sums(zone.counts.ravel() * recorded, lately)
        unclaimed -= own
        share = (own / total.clip(1))[:-1]
        part_counts += zone.counts.ravel() * (share > 0)
        part_exposure += zone.exposure.ravel() * share
    calls = Calls(
        whole.first_day,
        np.where(recorded, counts, part_counts).reshape(whole.counts.shape),
        np.where(recorded, exposure, part_exposure).reshape(whole.counts.shape),
        whole.tz,
    )
    return ZoneShares(calls, running, unclaimed.clip(0) / total.clip(1) * bool(zones))


def _before(values: np.ndarray) -> np.ndarray:
    return np.append(0, values.cumsum())


def _reaching_back(values: np.ndarray, amount: int) -> np.ndarray:
    """For each slot, the latest from which the `values` before it come to `amount`, or else the first."""
    before = _before(values)
    return (np.searchsorted(before, before - amount, side="right") - 1).clip(0)


def _sums(values: np.ndarray, since: np.ndarray) -> np.ndarray:
    before = _before(values)
    return before - before[since]
