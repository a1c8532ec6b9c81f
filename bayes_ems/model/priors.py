"""The priors. Every site is a diagonal Gaussian on an unconstrained scale.

A coefficient x has a fixed factor N(x | centre, scale), and may belong to a group with an estimated
smoothing scale tau, which adds the factor N(weight x - target | 0, tau).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayes_ems.model import layout, recursions
from bayes_ems.model.arrays import Array, Params, namespace, sigmoid
from bayes_ems.model.data import Bases
from bayes_ems.model.spec import ModelSpec

COEFFICIENTS = ("loadings", "tilt", "events", "covariates", "growth")
CIIR = "ciir_free"
WIDE = 10.0
TILT_SCALE = 0.15
USUAL_ROUGHNESS = 0.1


class Prior(NamedTuple):
    """Arrays in the shape of a site."""

    centre: np.ndarray
    scale: np.ndarray
    group: np.ndarray  # a name, empty for none
    weight: np.ndarray
    target: np.ndarray
    usual_tau: np.ndarray  # where the group's tau stays when the data say nothing

    def gaussian(self, tau: Mapping[str, float]) -> tuple[Array, Array]:
        """The mean and the scale, given the smoothing scales."""
        names, index = np.unique(self.group, return_inverse=True)
        strength = np.array([tau[name] ** -2 if name else 0.0 for name in names])[index].reshape(
            self.group.shape
        )
        precision = self.scale**-2 + strength * self.weight**2
        return (
            self.centre * self.scale**-2 + strength * self.weight * self.target
        ) / precision, precision**-0.5


def _prior(
    centre: Array, scale: Array, group: Array = "", weight: Array = 0, target: Array = 0, tau: Array = 1
) -> Prior:
    numbers = (np.asarray(value, float) for value in (centre, scale, weight, target, tau))
    centre, scale, weight, target, tau, group = np.broadcast_arrays(*numbers, np.asarray(group))
    return Prior(centre, scale, group, weight, target, tau)


def priors(spec: ModelSpec, bases: Bases, *, joint: bool, parent: Params | None = None) -> dict[str, Prior]:
    """The prior of each site.

    Args:
        joint: Whether the CIIR is fitted together with mu.
        parent: The coefficients of the whole service, on which a zone's are centred.
    """
    volume = float(bases.volume)
    sites = {"loadings": _loadings(spec, bases, parent), "tilt": _tilt(spec, bases, parent)}
    if len(bases.event_shapes):
        owners = [f"event {index}" for index in bases.event_owners.argmax(axis=0)]
        sites["events"] = _prior(0, WIDE, owners, 1, parent["events"] if parent else 0, 0.05)
    if covariates := len(bases.covariate_centre) - len(spec.loading_columns):
        sites["covariates"] = _prior(
            parent["covariates"] if parent else np.zeros(covariates), 0.05 if parent else 0.2
        )
    if spec.growth:
        sites["growth"] = _prior(parent["growth"], 0.025) if parent else _prior(0.01, 0.05)
    if spec.level:
        # The one-hour-ahead likelihood says little about slow drift, and the season absorbs some of it.
        # Left to it, intervals days ahead are too narrow, so these two priors are firm.
        gain = np.log(_usual_gain(volume) / 10)
        sites["level_free"] = _prior([np.log(0.0035), np.log(100), gain], [0.2, 0.25, 0.7])
    if spec.profile_drift:
        sites["profile_free"] = _prior(-1, 0.8)
    if spec.overdispersion:
        sites["dispersion_free"] = _prior(np.log(0.05 / volume) / 2, 0.6)
    if kinds := recursions.RECURSIONS[spec.recursion].priors:
        table = {
            recursions.PERSISTENCE: (1.5, 0.7 if spec.level else 1.2),
            recursions.SHARE: (np.log(_usual_gain(volume)), 1.0),
            recursions.SHAPE: (-1, 0.7),
            # Only mu x eta is identified in a joint fit, so there eta's mean is pinned.
            recursions.MEAN: (0, 0.002 if joint else 0.2),
        }
        sites[CIIR] = _prior(*np.transpose([table[kind] for kind in kinds]))
    return sites


def constrain(spec: ModelSpec, sites: Params) -> dict[str, Array]:
    """The parameters that the sites stand for. Leading axes of draws are kept."""
    p = {name: sites[name] for name in COEFFICIENTS if name in sites}
    exp = namespace(sites["loadings"]).exp
    if spec.level:
        drift, hours, gain = (sites["level_free"][..., index] for index in range(3))
        # A reading weighs at most 4, so this gain keeps the swell positive.
        p |= {
            "level_drift": exp(drift),
            "swell_hours": 1 + exp(hours),
            "swell_gain": sigmoid(gain + np.log(4)) / 4,
        }
    if spec.profile_drift:
        p["profile_gain"] = sigmoid(sites["profile_free"])
    if spec.overdispersion:
        p["dispersion"] = exp(sites["dispersion_free"])
    recursion = recursions.RECURSIONS[spec.recursion]
    return p | dict(recursion.constrain(*(sites[CIIR][..., index] for index in range(len(recursion.priors)))))


def _usual_gain(volume: float) -> float:
    """The busier a service, the more one hour says about the next."""
    return 0.015 * volume**0.5


def _loadings(spec: ModelSpec, bases: Bases, parent: Params | None) -> Prior:
    _, kinds, spread = (column[:, None] for column in layout.columns(spec))
    factor = np.arange(spec.factors)
    shrunk = (kinds == layout.SEASON) & spec.splines
    if spec.shrinkage or parent:
        shrunk = (kinds != layout.MEAN) | ((factor > 0) & bool(parent))
    names = np.where(shrunk, np.char.add(kinds, [f" {k + 1}" for k in factor]), "")
    scale = np.where(np.isin(kinds, [layout.MEAN, layout.DAY]), 0.7, 0.25)
    weight = np.where(kinds == layout.DAY, 1, 1 / spread)
    usual = np.where(factor == 0, 0.05, 0.01)
    if parent:
        usual = np.where(kinds == layout.MEAN, 0.05, usual / 2)
        return _prior(parent["loadings"], scale, names, weight, weight * parent["loadings"], usual)
    flat_day = np.log(bases.volume) * bases.anchor.mean(axis=0)
    return _prior((kinds == layout.MEAN) * flat_day, scale, names, weight, 0, usual)


def _tilt(spec: ModelSpec, bases: Bases, parent: Params | None) -> Prior:
    """A factor's roughness is, up to a constant, the sum over directions of (weight x tilt - target)^2."""
    first = int(spec.shrinkage)
    penalised = bases.directions.T @ layout.hour_penalty(spec)
    weight = np.sqrt(np.maximum(np.diag(penalised @ bases.directions), 1e-9))[:, None]
    names = [f"factor {k + 1}" for k in range(first, spec.factors)]
    if parent:
        return _prior(parent["tilt"], TILT_SCALE, names, weight, weight * parent["tilt"], 0.1)
    target = -penalised @ bases.anchor[:, first:] / weight
    if not spec.splines:
        return _prior(np.zeros_like(target), TILT_SCALE)
    return _prior(0, TILT_SCALE, names, weight, target, USUAL_ROUGHNESS)
