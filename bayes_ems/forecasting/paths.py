"""Joint sample paths: the filters fed with their own simulated counts.

This is `model.counts.draw_days` under NumPy, whose gamma and Poisson samplers are several times faster than
JAX's on a CPU and need no compilation. Arrays are origin x repeat x draw. Each origin has its own generators,
so its paths do not depend on which others are simulated with it.
"""

from collections.abc import Iterator, Sequence

import jax
import numpy as np

from bayes_ems.design.design import Design
from bayes_ems.model.arrays import Array, Params
from bayes_ems.model.filters import Hours, States, next_day, next_hour, rate_now
from bayes_ems.model.likelihood import draw_rates
from bayes_ems.model.spec import compiled_part

Generators = Sequence[np.random.Generator]

# A zone's swell and eta are in part the whole service's, which the total has already, so its share takes
# this power of them.
_OWN_SURGE = 0.5
_LEAST_DISPERSION, _LARGEST_SHARE = 1e-3, 0.9
_LEAST_INDEX = 0.5  # Steadier calls have been smoothed or made up.


class Filters:
    """One series' filter states in every path, advanced an hour at a time."""

    def __init__(
        self,
        design: Design,
        p: Params,
        start: States,
        repeats: int,
        levels: Iterator[np.ndarray] | None,
        dispersion_index: np.ndarray | None = None,
    ) -> None:
        """`start` is origin x draw. Any `levels`, one for each day, take the place of the level's filter.

        Daily totals have a `dispersion_index` for each origin.
        """
        self.design, self.p, self._levels = design, p, levels
        self.dispersion_index = np.ones(len(start.eta)) if dispersion_index is None else dispersion_index
        self._now = jax.tree.map(lambda field: np.repeat(field[:, None], repeats, axis=1), start)

    def begin_day(self, day: Hours) -> None:
        """`day` has the recorded counts of any hours that are past, which its totals need."""
        self._day = day._replace(counts=np.broadcast_to(day.counts, self._now.drift.shape).copy())
        if self._levels:
            self._now = self._now._replace(level=self._now.level._replace(value=next(self._levels)))

    def exposure(self, hour: int) -> np.ndarray:
        return self._day.exposure[..., hour]

    def rate(self, hour: int) -> np.ndarray:
        return rate_now(self.p, self._now, self._day.mu[..., hour], hour) * (self.exposure(hour) > 0)

    def weight(self, hour: int) -> np.ndarray:
        """What this series' share of the whole service's calls is in proportion to."""
        surge = self._now.swell / self._now.level.value * self._now.eta
        return self.rate(hour) * surge ** (_OWN_SURGE - 1)

    def take_in(self, hour: int, counts: np.ndarray) -> None:
        self._day.counts[..., hour] = counts
        seen = Hours(*(field[..., hour] for field in self._day))
        self._now = next_hour(self.design.spec, self.p, self.design.bases, self._now, seen, hour)

    def end_day(self) -> None:
        spec, day = self.design.spec, self._day
        if self._levels:
            spec = compiled_part(spec).replace(level=False)
            day = day._replace(mu=day.mu * self._now.level.value[..., None])
        self._now = next_day(spec, self.p, self.design.bases, self._now, day)


def draw_hour(whole: Filters, hour: int, rngs: Generators) -> tuple[np.ndarray, np.ndarray]:
    """The rates and counts of the whole service."""
    rates, exposure = np.broadcast_arrays(whole.rate(hour), whole.exposure(hour))
    by_origin = zip(rngs, rates, exposure, whole.dispersion_index, strict=True)
    drawn_rates, counts = zip(*(_drawn(*one, whole.p.get("dispersion")) for one in by_origin), strict=True)
    return np.stack(drawn_rates), np.stack(counts)


def _drawn(
    rng: np.random.Generator, rates: np.ndarray, exposure: np.ndarray, index: float, dispersion: Array | None
) -> tuple[np.ndarray, np.ndarray]:
    """Calls that have been steadier than Poisson ones are binomial, with that index of dispersion."""
    if index >= 1:
        rates = draw_rates(rng, rates, dispersion)
        return rates, rng.poisson(rates * exposure)
    trials = np.ceil(rates * exposure / (1 - max(index, _LEAST_INDEX))).astype(np.int64)
    return rates, rng.binomial(trials, rates * exposure / trials.clip(1))


def share_out(
    whole: Filters,
    zones: Sequence[Filters],
    elsewhere: np.ndarray,
    hour: int,
    drawn: tuple[np.ndarray, np.ndarray],
    rngs: Generators,
) -> tuple[np.ndarray, np.ndarray]:
    """The rates and counts that were `drawn` for the whole service, followed by each zone's part of them.

    A Poisson count that is split at random is Poisson in each part, so a zone's counts fit its rates.

    Args:
        elsewhere: For each origin, the share of calls that are in none of the zones.
    """
    weights = np.stack(
        [elsewhere[:, None, None] * whole.weight(hour), *(zone.weight(hour) for zone in zones)]
    )
    anywhere = weights.any(axis=0)
    weights[0] += ~anywhere
    for weight, share, zone in zip(weights[1:], weights[1:] / weights.sum(axis=0), zones, strict=True):
        if "dispersion" in zone.p:
            own = _own_dispersion(whole, zone)
            # Noise lowers the mean of a share, by this factor to first order.
            weight[:] = _with_noise(weight * (1 + share * own**2), own, rngs)
    shares = weights / weights.sum(axis=0)
    rates, counts = (values * anywhere for values in drawn)
    by_origin = zip(rngs, counts, np.moveaxis(shares, 0, -1), strict=True)
    parts = np.moveaxis(np.stack([rng.multinomial(total, odds) for rng, total, odds in by_origin]), -1, 0)
    return np.concatenate([[rates], rates * shares[1:]]), np.concatenate([[counts], parts[1:]])


def _own_dispersion(whole: Filters, zone: Filters) -> np.ndarray:
    """The noise on a zone's weight that, with the whole service's on the total, comes to its dispersion."""
    beyond = np.maximum(zone.p["dispersion"] ** 2 - whole.p["dispersion"] ** 2, _LEAST_DISPERSION**2)
    share = min(zone.design.bases.volume / whole.design.bases.volume, _LARGEST_SHARE)
    return np.sqrt(beyond / (1 - share))


def _with_noise(rates: np.ndarray, dispersion: Array | None, rngs: Generators) -> np.ndarray:
    return np.stack([draw_rates(rng, row, dispersion) for rng, row in zip(rngs, rates, strict=True)])
