"""log mu: the factor model log M = H B F', with events, covariates, known changes and growth.

B F' is unchanged by rotating and rescaling the factors. To identify it, F is written as an anchor plus a
tilt toward the directions orthogonal to the anchor. Factors have mean square 1 over the day, so that a
loading is a size on the scale of log mu; `orthonormal` gives the paper's F'F = I form.
"""

import numpy as np
from jaxtyping import Float

from bayes_ems.model.arrays import Array, Params, namespace
from bayes_ems.model.data import Bases, Data


def event_margin(slots: int) -> int:
    """How many slots an event's shape reaches into the day before and the day after: 6 hours, or 1 day."""
    return max(slots // 4, 1)


def factor_matrix(
    bases: Bases, tilt: Float[Array, "*draws direction tilted"]
) -> Float[Array, "*draws hour factor"]:
    """F. A flat first factor has no column in `tilt`."""
    xp = namespace(tilt)
    fixed = xp.zeros((*tilt.shape[:-1], bases.anchor.shape[1] - tilt.shape[-1]), tilt.dtype)
    return bases.anchor + bases.directions @ xp.concat([fixed, tilt], axis=-1)


def event_curves(bases: Bases, terms: Float[Array, "*draws term"]) -> Float[Array, "*draws event event_hour"]:
    return (bases.event_owners * terms[..., None, :]) @ bases.event_shapes


def event_effects(
    bases: Bases, data: Data, terms: Float[Array, "*draws term"]
) -> Float[Array, "*draws day hour"]:
    """The sum of the shapes of each day's events, with what spills over from the days on either side."""
    xp, curves = namespace(terms), data.events @ event_curves(bases, terms)
    slots = len(bases.mean_day)
    margin = event_margin(slots)
    own = curves[..., 1:-1, margin:-margin]
    morning_after, evening_before = curves[..., :-2, -margin:], curves[..., 2:, :margin]
    if slots == 1:
        return own + morning_after + evening_before
    return own + xp.concat([morning_after, xp.zeros_like(own[..., 2 * margin :]), evening_before], axis=-1)


def log_mu(p: Params, bases: Bases, data: Data) -> Float[Array, "*draws day hour"]:
    """Equation (4), with our additions. Fits and forecasts both take it from here."""
    total = bases.offset + (data.H @ p["loadings"]) @ factor_matrix(bases, p["tilt"]).mT
    if "events" in p:
        total += event_effects(bases, data, p["events"])
    if "covariates" in p:
        total += namespace(total).tensordot(p["covariates"], data.covariates, axes=1)
    if "changes" in p:
        total += (p["changes"] @ data.changed.T)[..., None]
    if "growth" in p:
        total += p["growth"][..., None, None] * data.years[:, None]
    return total


def principal_factors(
    H: Float[np.ndarray, "day column"], profiles: Float[np.ndarray, "column hour"], count: int, flat: bool
) -> Float[np.ndarray, "hour count"]:
    """The leading right singular vectors of H `profiles`, after a flat factor if one is asked for."""
    hours = profiles.shape[1]
    if flat:
        profiles = profiles - profiles.mean(axis=1, keepdims=True)
    vectors = np.linalg.eigh(profiles.T @ (H.T @ H) @ profiles - flat / hours)[1][:, ::-1] * np.sqrt(hours)
    vectors *= np.where(np.sum(vectors**3, axis=0) < 0, -1, 1)
    return np.column_stack([np.ones((hours, int(flat))), vectors])[:, :count]


def orthonormal(
    H: Float[np.ndarray, "day column"],
    B: Float[np.ndarray, "*draws column factor"],
    F: Float[np.ndarray, "*draws hour factor"],
) -> tuple[Float[np.ndarray, "*draws column factor"], Float[np.ndarray, "*draws hour factor"]]:
    """B and F with the same product and F'F = I.

    The factors of the mean fit are in order of importance. Each draw's are rotated to lie nearest those,
    since factors of nearly equal importance would otherwise swap and change sign between draws.
    """
    profiles = B @ F.mT
    reference = principal_factors(
        H, profiles.reshape(-1, *profiles.shape[-2:]).mean(axis=0), F.shape[-1], False
    )
    reference[:, 0] *= np.sign(reference[:, 0].sum())
    span = np.linalg.qr(F)[0]
    left, _, right = np.linalg.svd(span.mT @ reference)
    aligned = span @ left @ right
    return profiles @ aligned, aligned
