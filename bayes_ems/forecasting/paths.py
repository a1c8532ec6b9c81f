"""Joint sample paths: the recursions fed with their own simulated counts.

The steps are the ones that the fit scans over. Here they run under NumPy, whose gamma and Poisson
samplers are several times faster than JAX's on a CPU and need no compilation.
"""

from collections.abc import Iterator, Sequence

import jax
import numpy as np
from jaxtyping import Float, Int

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.forecasting.filtering import FilterState
from bayes_ems.model.arrays import Params
from bayes_ems.model.data import Bases
from bayes_ems.model.intensity import ciir_step, reading, weight
from bayes_ems.model.level import Level, level_step, swell_step
from bayes_ems.model.likelihood import draw_rates
from bayes_ems.model.recursions import RECURSIONS
from bayes_ems.model.spec import ModelSpec


def sample_paths(
    spec: ModelSpec,
    p: Params,
    bases: Bases,
    state: FilterState,
    mu: Float[np.ndarray, "hour origin draw"],
    clock: Float[np.ndarray, "hour origin"],
    first_hour: Int[np.ndarray, " origin"],
    repeats: int,
    rngs: Sequence[np.random.Generator],
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each hour's rates and counts, origin x path, with `repeats` paths for each posterior draw.

    Each origin has its own generator, so its paths do not depend on which others are simulated with it.
    """
    level, swell, eta, calls_today, expected_today = jax.tree.map(
        lambda x: np.repeat(x[:, None], repeats, 1), state
    )
    for lead, (mu_now, exposure) in enumerate(zip(mu[:, :, None], clock[:, :, None, None], strict=True)):
        next_hour = (first_hour[:, None, None] + lead + 1) % HOURS_PER_DAY
        rate = mu_now * swell
        rates = np.stack(
            [draw_rates(rng, row, p.get("dispersion")) for rng, row in zip(rngs, rate * eta, strict=True)]
        )
        counts = np.stack([rng.poisson(row) for rng, row in zip(rngs, rates * exposure, strict=True)])
        yield rates.reshape(len(rngs), -1), counts.reshape(len(rngs), -1)

        usual = bases.mean_day[next_hour - 1]
        weights = weight(spec, exposure, usual, bases.volume)
        e = reading(spec, counts, exposure, rate, usual)
        eta = ciir_step(spec, p, eta, e, weights, RECURSIONS[spec.recursion].switch(spec, e, next_hour))
        if spec.level:
            e = reading(spec, counts, exposure, mu_now * level.value, usual)
            swell = swell_step(p, swell, e * level.value, weights, level.value)
            calls_today, expected_today = calls_today + counts, expected_today + exposure * mu_now
            if (midnight := next_hour == 0).any():
                tomorrow = level_step(p, level, calls_today, expected_today, bases.day_sd)
                level = Level(*np.where(midnight, tomorrow, level))
                calls_today, expected_today = calls_today * ~midnight, expected_today * ~midnight
