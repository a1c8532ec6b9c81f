"""Where the factors are anchored: first at a rough fit, then at each better one."""

import numpy as np

from bayes_ems.model import layout
from bayes_ems.model.arrays import Array, Params
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.factors import factor_matrix, principal_factors
from bayes_ems.model.spec import ModelSpec


def rough_profiles(spec: ModelSpec, mean_day: np.ndarray, data: Data) -> np.ndarray:
    """B F', column x hour, from a ridge regression of the counts' deviations from the mean day."""
    expected = data.exposure * mean_day
    deviation = np.log((data.counts + 3) / (expected + 3)) * np.where(expected > 0, 1 + 3 / mean_day, 0)
    H = data.H * data.exposure.any(axis=1)[:, None]
    columns = layout.columns(spec)
    ridge = np.where(columns.kinds == layout.SEASON, 1 / columns.spread**2, 1) * (1 + 10 / mean_day.mean())
    profiles = np.linalg.solve(H.T @ H + np.diag(ridge), H.T @ deviation)
    profiles[0] = np.log(mean_day)
    basis, roughness = layout.hour_space(spec, len(mean_day))
    smoother = (basis / (1 + roughness / data.counts.sum() ** 0.6)) @ basis.T / len(basis)
    return profiles @ smoother


def anchored(
    spec: ModelSpec, bases: Bases, data: Data, profiles: np.ndarray
) -> tuple[Bases, dict[str, Array]]:
    """Bases anchored at the principal factors of `profiles`, and the sites that reproduce them."""
    anchor = principal_factors(data.H[data.exposure.any(axis=1)], profiles, spec.factors, spec.shrinkage)
    directions = layout.tilt_directions(spec, anchor)
    tilt = np.zeros((directions.shape[1], spec.factors - spec.shrinkage))
    return bases._replace(anchor=anchor, directions=directions), {
        "loadings": profiles @ anchor / len(anchor),
        "tilt": tilt,
    }


def fitted_profiles(bases: Bases, sites: Params) -> np.ndarray:
    return sites["loadings"] @ factor_matrix(bases, sites["tilt"]).T
