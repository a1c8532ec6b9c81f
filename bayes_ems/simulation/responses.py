"""Simulated response times, added up, and how they stand against standards."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from bayes_ems.service.response import ResponseModel, covered
from bayes_ems.service.standards import ALL_CALLS, ResponseSettings, Standard

# Bins of minutes, each 2% longer than the last, from 6 seconds to more than a year.
FIRST_EDGE, BIN_RATIO, BINS = 0.1, 1.02, 800
_ERRORS = 2
_ROUNDING = 1e-6  # 1 call late of 10 meets a standard of 90%.


class ResponseTally(NamedTuple):
    """The calls that were sent a unit. Those of several fleets add up.

    Attributes:
        by_replication: The number of calls and the sum of their minutes, in the bands between some limits.
        by_hour: The same by the hour of the day, over all the replications.
        spread: The number in each of the `BINS`.
        by_free_units: The numbers sent with fewer units free than the history shows and with more, and the
            minutes that free units added to the travel of all.
    """

    by_replication: Float[np.ndarray, "replications priorities bands 2"]
    by_hour: Float[np.ndarray, "24 priorities bands 2"]
    spread: Float[np.ndarray, "priorities bins"]
    by_free_units: Float[np.ndarray, " 3"]

    def then(self, later: "ResponseTally") -> "ResponseTally":
        """This tally joined with that of further replications."""
        sums = (mine + theirs for mine, theirs in zip(self[1:], later[1:], strict=True))
        return ResponseTally(np.concatenate([self.by_replication, later.by_replication]), *sums)


class Reached(NamedTuple):
    """Some calls, how many of them were late for a limit, and their minutes in all."""

    calls: np.ndarray
    late: np.ndarray
    minutes: np.ndarray

    def constraint_ratio(self, standard: Standard) -> np.ndarray:
        calls = np.maximum(self.calls, 1)
        return np.asarray(standard.constraint_ratio(self.late / calls, self.minutes / calls) - _ROUNDING)

    def figure(self, standard: Standard) -> np.ndarray:
        """What the standard is about: the share within its limit, or the mean. NaN without calls."""
        calls = np.where(self.calls > 0, self.calls, np.nan)
        return np.asarray(self.minutes / calls if standard.share is None else 1 - self.late / calls)


class Responses(NamedTuple):
    """A tally, with what it was simulated under and the rising `limits` between its bands."""

    tally: ResponseTally
    model: ResponseModel
    settings: ResponseSettings
    limits: tuple[float, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.model.names

    def by_replication(self, standard: Standard) -> Reached:
        return self._reached(self.tally.by_replication, standard)

    def by_hour(self, standard: Standard) -> Reached:
        return self._reached(self.tally.by_hour, standard)

    def overall(self, standard: Standard) -> Reached:
        return self._reached(self.tally.by_hour.sum(axis=0), standard)

    def expected(self, standard: Standard) -> float:
        return float(self.overall(standard).figure(standard))

    def constraint_ratios(self, standards: Sequence[Standard]) -> Float[np.ndarray, "standards replications"]:
        return np.stack([self.by_replication(standard).constraint_ratio(standard) for standard in standards])

    def chance(self, standards: Sequence[Standard]) -> float:
        """The share of replications that meet all the standards."""
        return float((self.constraint_ratios(standards) <= 1).all(axis=0).mean())

    def against_confidence(self) -> int:
        """-1 or 1 if the chance of meeting the standards is below or above that wanted, beyond its error."""
        wanted = self.settings.confidence
        gap = self.chance(self.settings.standards) - wanted
        return int(np.sign(gap)) * (
            gap**2 > _ERRORS**2 * wanted * (1 - wanted) / len(self.tally.by_replication)
        )

    def weakest_hour(self, standard: Standard) -> tuple[int, float]:
        """The hour of the day in which the standard fares worst, and its `figure` then."""
        reached = self.by_hour(standard)
        enough = reached.calls >= reached.calls.max() / 100  # Or a handful of calls would decide.
        hour = int(np.where(enough, reached.constraint_ratio(standard), -np.inf).argmax())
        return hour, float(reached.figure(standard)[hour])

    def share_within(self, chosen: Bool[np.ndarray, " priorities"], minutes: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(minutes, _edges(), self._cumulative(chosen)))

    def table(self) -> pd.DataFrame:
        """The table of `Simulation.responses`."""
        judged = [self._row(standard) for standard in self.settings.standards]
        others = [name for name in self.names if name not in {row["priority"] for row in judged}]
        rows = judged + [self._row(Standard(name, np.nan, None)) for name in others]
        order = [*self.names, *(standard.priority for standard in self.settings.standards), ALL_CALLS]
        return pd.DataFrame(sorted(rows, key=lambda row: order.index(str(row["priority"]))))

    def _row(self, standard: Standard) -> dict[str, object]:
        calls, late, minutes = (float(total) for total in self.overall(standard))
        has_limit, cumulative = not np.isnan(standard.limit), self._cumulative(covered(standard, self.names))
        some = calls or np.nan
        return {
            "priority": ALL_CALLS if standard.priority is None else standard.priority,
            "calls": calls / len(self.tally.by_replication),
            "mean_minutes": minutes / some,
            "p90_minutes": min(_quantile(cumulative, 0.9), 10 * minutes / some) if calls else np.nan,
            "limit_minutes": standard.limit,
            "share_in_limit": 1 - late / some if has_limit else np.nan,
            "chance_met": self.chance([standard]) if has_limit else np.nan,
        }

    def _reached(self, bands: np.ndarray, standard: Standard) -> Reached:
        calls, minutes = np.moveaxis(bands[..., covered(standard, self.names), :, :].sum(axis=-3), -1, 0)
        first_late = int(np.searchsorted(self.limits, standard.limit)) + 1
        return Reached(calls.sum(axis=-1), calls[..., first_late:].sum(axis=-1), minutes.sum(axis=-1))

    def _cumulative(self, chosen: np.ndarray) -> np.ndarray:
        counts = self.tally.spread[chosen].sum(axis=0)
        return np.append(0, counts.cumsum()) / max(counts.sum(), 1)


def _edges() -> np.ndarray:
    return np.append(0, FIRST_EDGE * BIN_RATIO ** np.arange(BINS))


def _quantile(cumulative: np.ndarray, level: float) -> float:
    above = int(np.searchsorted(cumulative, level))
    around = slice(above - 1, above + 1)
    return float(np.interp(level, cumulative[around], _edges()[around]))
