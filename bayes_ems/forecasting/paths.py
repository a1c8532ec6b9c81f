"""Joint sample paths: the filters fed with their own simulated counts.

This is `model.counts.draw_days` under NumPy, whose gamma and Poisson samplers are several times faster than
JAX's on a CPU and need no compilation.
"""

from collections.abc import Iterator, Sequence

import jax
import numpy as np

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.model.arrays import Params
from bayes_ems.model.cascade import Hours, States, next_day, next_hour, rate_now
from bayes_ems.model.data import Bases
from bayes_ems.model.likelihood import draw_rates
from bayes_ems.model.spec import ModelSpec


def sample_paths(
    spec: ModelSpec,
    p: Params,
    bases: Bases,
    start: States,
    days: Hours,
    first_hour: int,
    repeats: int,
    rngs: Sequence[np.random.Generator],
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each hour's rates and counts, origin x path, with `repeats` paths for each posterior draw.

    Each origin has its own generator, so its paths do not depend on which others are simulated with it.

    Args:
        start: The states at `first_hour` of the first day, origin x draw.
        days: day x origin x draw x hour, with a draw axis of length 1 where draws agree. The counts before
            `first_hour` are the recorded ones, which the day's totals need.
    """
    now = jax.tree.map(lambda field: np.repeat(field[:, None], repeats, axis=1), start)
    for index in range(len(days.mu)):
        day = Hours(*(field[index][:, None] for field in days))
        counts = np.broadcast_to(day.counts, now.drift.shape).copy()
        for hour in range(0 if index else first_hour, HOURS_PER_DAY):
            seen = Hours(*(field[..., hour] for field in day))
            expected = rate_now(p, now, seen.mu, hour) * (seen.exposure > 0)
            rates = np.stack(
                [draw_rates(rng, row, p.get("dispersion")) for rng, row in zip(rngs, expected, strict=True)]
            )
            drawn = np.stack([rng.poisson(row) for rng, row in zip(rngs, rates * seen.exposure, strict=True)])
            yield rates.reshape(len(rngs), -1), drawn.reshape(len(rngs), -1)
            counts[..., hour] = drawn
            now = next_hour(spec, p, bases, now, seen._replace(counts=drawn), hour)
        now = next_day(spec, p, bases, now, day._replace(counts=counts))
