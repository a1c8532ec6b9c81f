"""Which few kinds of shift, each a start and a length, a roster should use.

Sets of kinds are grown by beam search, and ranked by how nearly they can follow the units wanted through a
usual day, in least squares. The best of each size are then priced by the linear program.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bayes_ems.calendar import HOURS_PER_DAY

_HALF_HOURS = 2 * HOURS_PER_DAY
_BEAM, _PRICED_AT_THE_LIMIT = 150, 6
# The eighth kind must save this share of the hours. Later ones must save more, and earlier ones less.
_EIGHTH_KIND, _STEEPNESS = 0.0007, 4
_PATIENCE = 2


def few_kinds(
    shifts: pd.DataFrame,
    days: Float[np.ndarray, "48 days"],
    most: int | None,
    cost: Callable[[np.ndarray], float],
    paid_hours: float,
) -> np.ndarray | None:
    """The kinds of the candidate `shifts` that are worth having, or None if no `most` of them will do.

    Args:
        days: The units wanted in each half hour of some usual days.
        cost: The cost of a roster with some kinds, in hours.
        paid_hours: Roughly those of the roster.
    """
    kinds = shifts.drop_duplicates("kind")
    start = (2 * kinds["due"].dt.hour + kinds["due"].dt.minute // 30).to_numpy()
    since_start = (np.arange(_HALF_HOURS)[:, None] - start) % _HALF_HOURS
    covers = np.ceil((2 * kinds["usual"].to_numpy() - since_start) / _HALF_HOURS).clip(0)
    best, lowest, worse = None, np.inf, 0
    for sets in _ranked_sets(covers, days, min(most or len(kinds), len(kinds))):
        size = sets.shape[1]
        charge = paid_hours * _EIGHTH_KIND * (8 / _STEEPNESS) * (size / 8) ** _STEEPNESS
        worse += best is not None
        for chosen in kinds["kind"].to_numpy()[sets[: _PRICED_AT_THE_LIMIT if size == most else 1]]:
            if (total := cost(chosen) + charge) < lowest:
                best, lowest, worse = chosen, total, 0
        if worse >= _PATIENCE:
            break
    return best


def _ranked_sets(
    covers: Float[np.ndarray, "48 kinds"], days: Float[np.ndarray, "48 days"], largest: int
) -> Iterator[Int[np.ndarray, "sets size"]]:
    """Yield the sets of each size that leave no half hour bare, the best first."""
    wanted = days.max(axis=1) > 0
    weights = 1 / np.sqrt(days.mean(axis=1) + 1)[:, None]  # A unit too many or few matters more among fewer.
    gram, moments = covers.T @ (weights * covers), covers.T @ (weights * days)
    beam, kinds = np.zeros((1, 0), int), np.arange(covers.shape[1])
    for size in range(1, largest + 1):
        sets = np.sort(np.column_stack([beam.repeat(len(kinds), axis=0), np.tile(kinds, len(beam))]))
        sets = np.unique(sets[(np.diff(sets) > 0).all(axis=1)], axis=0)
        own_gram, own_moments = gram[sets[:, :, None], sets[:, None]], moments[sets]
        crews = np.linalg.solve(own_gram + 1e-6 * np.eye(size), own_moments).clip(0)
        misfit = (crews * (own_gram @ crews - 2 * own_moments)).sum(axis=(1, 2))
        sets = sets[np.argsort(misfit.round(6), kind="stable")]
        whole = sets[(covers[wanted] > 0)[:, sets].any(axis=2).all(axis=0)]
        beam = np.unique(np.vstack([sets[:_BEAM], whole[: _BEAM // 3]]), axis=0)
        yield whole
