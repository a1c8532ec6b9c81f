"""Smoothing scales by marginal likelihood. A joint mode over them would collapse to zero."""

import numpy as np

from bayes_ems.inference.objective import whitening
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.priors import Priors, SitePrior

# The hyperprior counts as this many well-determined coefficients of the usual size.
USUAL_WEIGHT = 0.5
SEEN_ONCE_WEIGHT = 1.5  # Among a dozen holidays seen once each, chance alone gives one a striking shape.


def usual_weights(priors: Priors, bases: Bases, data: Data) -> np.ndarray:
    """The weight of each smoothing scale's hyperprior."""
    weights = np.full(len(priors.tau), USUAL_WEIGHT)
    if "events" in priors.sites:
        times_seen = data.exposure.any(axis=1) @ data.events[1:-1] @ bases.event_owners
        weights[priors.sites["events"].group[times_seen == 1]] = SEEN_ONCE_WEIGHT
    return weights


def reestimate(
    prior: SitePrior,
    usual_tau: np.ndarray,
    usual_weight: np.ndarray,
    tau: np.ndarray,
    x: np.ndarray,
    hessian: np.ndarray,
    steps: int = 8,
) -> tuple[np.ndarray, np.ndarray]:
    """Better scales and the Hessian under them, by MacKay's (1992) updates on the Laplace approximation.

    Args:
        prior: Flat, like `x`.
        usual_weight: From `usual_weights`.
        x: The mode under `tau`.
        hessian: Of the potential there.
    """
    members = 1.0 * (np.arange(len(tau))[:, None] == prior.group)
    usual_squares, variances = usual_tau**2, tau**2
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
        variances = (members @ residual**2 + usual_weight * usual_squares) / (
            np.maximum(determined, 0) + usual_weight
        )
    return np.sqrt(variances), under((1 / variances) @ members)
