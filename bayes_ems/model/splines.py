"""Spline bases whose columns are orthogonal, have mean square 1, and run from smooth to rough.

Each comes with the roughness (the integral of the squared second derivative) of every column. The
roughness of a sum of columns is the sum of theirs, so a smoothness prior is a diagonal Gaussian.
"""

import numpy as np
from jaxtyping import Float

Basis = tuple[Float[np.ndarray, "points columns"], Float[np.ndarray, " columns"]]


def thin_plate(points: int, dimension: int) -> Basis:
    """Wood's (2003) thin plate regression spline. The first column is flat and the second is linear."""
    x = np.arange(points) - (points - 1) / 2
    line = np.column_stack([np.ones(points), x / x.std()])
    kernel = np.abs(x[:, None] - x) ** 3 / 12
    values, vectors = np.linalg.eigh(kernel)
    leading = vectors[:, np.argsort(-np.abs(values))[:dimension]]
    weights = leading @ np.linalg.svd(line.T @ leading)[2][2:].T
    curves = kernel @ weights
    curves -= line @ (line.T @ curves) / points
    basis, roughness = _diagonalise(curves, weights.T @ kernel @ weights)
    return np.column_stack([line, basis]), np.concatenate([[0, 0], roughness])


def cyclic_cubic(points: int, knots: int) -> Basis:
    """A periodic cubic spline on even knots, the first and last being one. Columns sum to zero."""
    from scipy.interpolate import CubicSpline

    at = np.linspace(-0.5, points - 0.5, knots)
    spline = CubicSpline(at, np.eye(knots - 1)[np.arange(knots) % (knots - 1)], bc_type="periodic")
    left, right = spline(at[:-1], 2), spline(at[1:], 2)
    penalty = (left.T @ left + right.T @ right + (left + right).T @ (left + right)) * (at[1] - at[0]) / 6
    curves = spline(np.arange(points))
    centred = np.linalg.svd(curves.sum(axis=0, keepdims=True))[2][1:].T
    return _diagonalise(curves @ centred, centred.T @ penalty @ centred)


def contrasts(levels: int) -> Float[np.ndarray, "levels columns"]:
    """Every pattern over `levels` that sums to zero, unsmoothed."""
    phase = np.outer(np.arange(levels) + 0.5, np.arange(1, levels)) / levels
    return np.sqrt(2) * np.cos(np.pi * phase)


def _diagonalise(curves: np.ndarray, penalty: np.ndarray) -> Basis:
    unmix = np.linalg.inv(np.linalg.qr(curves / np.sqrt(len(curves)), mode="r"))
    roughness, rotation = np.linalg.eigh(unmix.T @ penalty @ unmix)
    return curves @ unmix @ rotation, roughness
