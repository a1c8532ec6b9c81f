"""Smoothing scales by marginal likelihood. A joint mode over them would collapse to zero."""

from collections.abc import Mapping

import numpy as np

from bayes_ems.inference.objective import whitening
from bayes_ems.model.priors import Prior

# The hyperprior counts as this many well-determined coefficients of the usual size.
USUAL_WEIGHT = 0.5


def usual_scales(prior: Prior) -> dict[str, float]:
    return {str(name): float(tau) for name, tau in zip(prior.group, prior.usual_tau, strict=True) if name}


def reestimate(
    prior: Prior, tau: Mapping[str, float], x: np.ndarray, hessian: np.ndarray, steps: int = 8
) -> tuple[dict[str, float], np.ndarray]:
    """Better scales and the Hessian under them, by MacKay's (1992) updates on the Laplace approximation.

    Args:
        prior: Flat, like `x`.
        x: The mode under `tau`.
        hessian: Of the potential there.
    """
    usual = usual_scales(prior)
    members = 1.0 * (np.array(list(usual))[:, None] == prior.group)
    usual_squares = np.array(list(usual.values())) ** 2
    variances = np.array([tau[name] for name in usual]) ** 2
    before = (1 / variances) @ members

    def under(strength: np.ndarray) -> np.ndarray:
        return hessian + np.diag((strength - before) * prior.weight**2)

    for _ in range(steps):
        strength = (1 / variances) @ members
        try:
            root = whitening(under(strength))
        except np.linalg.LinAlgError:  # The approximation does not reach this far; refit first.
            break
        pull = (strength - before) * prior.weight * (prior.weight * x - prior.target)
        residual = prior.weight * (x - root @ (pull @ root)) - prior.target
        determined = members @ (1 - strength * prior.weight**2 * np.sum(root**2, axis=1))
        variances = (members @ residual**2 + USUAL_WEIGHT * usual_squares) / (
            np.maximum(determined, 0) + USUAL_WEIGHT
        )
    return dict(zip(usual, np.sqrt(variances).tolist(), strict=True)), under((1 / variances) @ members)
