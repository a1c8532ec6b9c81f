"""The days that each replication meets. They depend only on the service's seed and the replication."""

import numpy as np
from jaxtyping import Float

from bayes_ems.service.parts import VARYING, Days

_STREAM = 1  # Keeps these numbers apart from a replication's calls, which may have the same seed.


def day_multiples(
    days: Days | None, count: int, members: np.ndarray, seed: int
) -> Float[np.ndarray, "varying count lanes"]:
    """Lognormal multiples of each of `VARYING` on consecutive days, with a mean of 1."""
    if days is None:
        return np.ones((len(VARYING), count, len(members)), np.float32)
    shape = count + 1, 2, 1 + len(VARYING)
    streams = (np.random.SeedSequence(seed, spawn_key=[int(member), _STREAM]) for member in members)
    normal = np.stack([np.random.default_rng(stream).standard_normal(shape) for stream in streams], axis=-1)
    scores = np.sqrt(days.together) * normal[:, :, :1] + np.sqrt(1 - days.together) * normal[:, :, 1:]
    of_history, daily, lasting = scores[0, 0], scores[1:, 0], scores[1:, 1]
    kept = np.exp(-1 / days.spell_days)
    for day in range(1, count):
        lasting[day] = kept * lasting[day - 1] + np.sqrt(1 - kept**2) * lasting[day]

    unsure = _left_in_the_mean(kept, days.seen)
    of_days, of_spells = np.transpose([getattr(days, name) for name in VARYING])[..., None]
    logs = of_days * daily + of_spells * (lasting + np.sqrt(unsure) * of_history)
    logs -= (of_days**2 + (1 + unsure) * of_spells**2) / 2
    return np.ascontiguousarray(np.exp(logs).swapaxes(0, 1), np.float32)


def _left_in_the_mean(kept: float, seen: int | None) -> float:
    """The share of the spells' variance that a history's mean has, beyond that of independent days."""
    if not seen:
        return 0.0
    lags = np.arange(1, seen)
    return float(2 * (seen - lags) @ kept**lags / seen**2)
