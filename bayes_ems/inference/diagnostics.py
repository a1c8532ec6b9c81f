"""Rank-normalised split R-hat and bulk effective sample size (Vehtari et al., 2021).

These are ArviZ's definitions, vectorised over quantities so that a thousand take about a second.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bayes_ems.runtime import cores

MOST_RHAT, LEAST_ESS = 1.01, 400


class Convergence(NamedTuple):
    """The worst R-hat and bulk ESS of any quantity, and the divergent transitions after warm-up."""

    rhat: float
    ess: float
    divergences: int

    @property
    def ok(self) -> bool:
        return self.rhat <= MOST_RHAT and self.ess >= LEAST_ESS and not self.divergences


def convergence(draws: Float[np.ndarray, "chain draw quantity"], divergences: int) -> Convergence:
    with ThreadPoolExecutor(cores()) as pool:
        blocks = pool.map(rhat_and_ess, np.array_split(draws, -(-draws.shape[-1] // 64), axis=-1))
        rhat, ess = map(np.concatenate, zip(*blocks, strict=True))
    return Convergence(float(rhat.max()), float(ess.min()), divergences)


def rhat_and_ess(
    draws: Float[np.ndarray, "chain draw quantity"],
) -> tuple[Float[np.ndarray, " quantity"], Float[np.ndarray, " quantity"]]:
    from numpyro.diagnostics import effective_sample_size, gelman_rubin

    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    bulk = _normal_scores(split)
    tails = _normal_scores(np.abs(split - np.median(split, axis=(0, 1))))
    most = bulk[..., 0].size * np.log10(bulk[..., 0].size)
    ess = effective_sample_size(bulk)
    # Strongly alternating draws give an estimate that is huge, or negative after passing through infinity.
    return np.maximum(gelman_rubin(bulk), gelman_rubin(tails)), np.where(ess > 0, np.minimum(ess, most), most)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    rows = np.ascontiguousarray(draws.reshape(-1, draws.shape[-1]).T)
    count = rows.shape[1]
    scores = np.empty(rows.shape)
    np.put_along_axis(scores, np.argsort(rows), ndtri((np.arange(count) + 5 / 8) / (count + 1 / 4)), axis=1)
    return scores.T.reshape(draws.shape)
