"""The priors. Every site is a diagonal Gaussian on the free scale of its range.

A coefficient x has a fixed factor N(x | centre, scale), and may belong to a group with a smoothing scale
tau, which adds the factor N(weight x - target | 0, tau). That is the paper's spline penalty, as a prior.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayes_ems.model import layout, recursions
from bayes_ems.model.arrays import Array, Params, namespace
from bayes_ems.model.data import Bases
from bayes_ems.model.ranges import RANGES
from bayes_ems.model.spec import ModelSpec

COEFFICIENTS = ("loadings", "tilt", "events", "covariates", "changes", "growth")
Gaussian = tuple[Array, Array]  # centre and scale

GROWTH, ZONE_GROWTH_SCALE = (0.01, 0.05), 0.025
COVARIATE_SCALE, ZONE_COVARIATE_SCALE = 0.2, 0.05  # for one standard deviation of a covariate
CHANGE_SCALE = 0.3  # A zone's is as wide, since a change may touch one zone alone.
# The one-hour-ahead likelihood says little about slow drift, and the season absorbs some of it. Left to it,
# intervals days ahead are too narrow, so these two priors are firm.
LEVEL_DRIFT, SWELL_HOURS = (np.log(0.0035), 0.2), (np.log(100), 0.25)
TREND_DRIFT, TREND_DRIFT_SCALE = 0.0016, 0.4  # A day's, which makes 3% in a year.
PROFILE_GAIN = (-1.0, 0.8)
EXTRA_VARIANCE = 0.05  # the share that the usual dispersion adds to the Poisson variance
# Daily totals have no CIIR. With a weaker swell, a single year's chance runs are learnt as its season.
DAILY_SWELL_GAIN = 0.06
WIDE, USUAL_EVENT = 10.0, 0.05
TILT_SCALE, USUAL_ROUGHNESS = 0.15, 0.1
SMOOTHNESS_SCALE = 1.0  # of a log smoothing scale about its usual value, where it is sampled

_NORMAL_95 = 1.6448536269514722


class SitePrior(NamedTuple):
    """Arrays in the shape of a site."""

    centre: Array
    scale: Array
    group: Array  # which smoothing scale, or -1 with a weight of 0
    weight: Array
    target: Array

    def given(self, tau: Array) -> Gaussian:
        """The centre and the scale under the smoothing scales `tau`."""
        xp = namespace(tau)
        strength = xp.concat([tau**-2, xp.zeros(1, tau.dtype)])[self.group]
        precision = self.scale**-2 + strength * self.weight**2
        pull = self.centre * self.scale**-2 + strength * self.weight * self.target
        return pull / precision, precision**-0.5


class Priors(NamedTuple):
    sites: Mapping[str, SitePrior]
    usual_tau: Array  # where each smoothing scale stays when the data say nothing
    tau: Array  # their values, unless they are sampled

    def smoothness(self) -> Gaussian:
        xp = namespace(self.usual_tau)
        return xp.log(self.usual_tau), xp.full_like(self.usual_tau, SMOOTHNESS_SCALE)

    def of(self, site: str, tau: Array = None) -> Gaussian:
        """Under sampled smoothing scales `tau`, or else under the estimated ones."""
        if site == "smoothness":
            return self.smoothness()
        return self.sites[site].given(self.tau if tau is None else tau)


class _Draft(NamedTuple):
    """A site's prior before its groups are numbered. The fields broadcast."""

    centre: Array
    scale: Array
    group: Array = ""  # a name, empty for none
    weight: Array = 0.0
    target: Array = 0.0
    usual_tau: Array = 1.0


def priors(
    spec: ModelSpec,
    bases: Bases,
    covariates: Sequence[str],
    changes: int,
    *,
    joint: bool,
    parent: Params | None = None,
) -> tuple[Priors, tuple[str, ...]]:
    """The priors, at the usual smoothing scales, and the names of those scales.

    Args:
        covariates: The names of those with a linear effect.
        changes: How many past changes have a size to be learnt.
        joint: Whether the CIIR is fitted together with mu.
        parent: The coefficients of the whole service, on which a zone's are centred.
    """
    volume, daily = float(bases.volume), bases.slot_hours > 1
    sites = {"loadings": _loadings(spec, bases, parent), "tilt": _tilt(spec, bases, parent)}
    if len(bases.event_shapes):
        owners = [f"event {index}" for index in bases.event_owners.argmax(axis=0)]
        sites["events"] = _Draft(0, WIDE, owners, 1, parent["events"] if parent else 0, USUAL_EVENT)
    if covariates:
        effects = _covariate_effects(spec, bases, covariates)
        sites["covariates"] = _for_zone(effects, parent and parent["covariates"], ZONE_COVARIATE_SCALE)
    if changes:
        sites["changes"] = _Draft(parent["changes"] if parent else np.zeros(changes), CHANGE_SCALE)
    if spec.growth:
        growth = covering(np.log1p(spec.growth_prior)) if spec.growth_prior else GROWTH
        sites["growth"] = _for_zone(growth, parent and parent["growth"], ZONE_GROWTH_SCALE)
    if spec.level:
        sites["level_drift"] = _stated("level_drift", spec.level_drift_prior, LEVEL_DRIFT)
        sites["swell_hours"] = _Draft(*SWELL_HOURS)
        gain = DAILY_SWELL_GAIN if daily else _usual_gain(volume) / 10
        sites["swell_gain"] = _Draft(np.log(gain / RANGES["swell_gain"].high), 0.7)
        if spec.trend:
            sites["trend_drift"] = _trend_drift(float(bases.recorded_years))
    if spec.profile_drift:
        sites["profile_gain"] = _Draft(*PROFILE_GAIN)
    if spec.overdispersion:
        usual = np.log(EXTRA_VARIANCE / (volume * bases.slot_hours)) / 2, 0.6
        sites["dispersion"] = _stated("dispersion", spec.dispersion_prior, usual)
    return _numbered(sites | _ciir(spec, volume, joint))


def _trend_drift(years: float) -> _Draft:
    """In a single year the season absorbs the trend's drift, so it is taken as large until years repeat."""
    usual = TREND_DRIFT * (1 + max(years, 1) ** -2)
    return _Draft(RANGES["trend_drift"].free(np.float64(usual)), TREND_DRIFT_SCALE)


def _ciir(spec: ModelSpec, volume: float, joint: bool) -> dict[str, _Draft]:
    by_kind = {
        recursions.PERSISTENCE: _stated(
            "persistence", spec.persistence_prior, (1.5, 0.7 if spec.level else 1.2)
        ),
        recursions.SHARE: _Draft(np.log(_usual_gain(volume)), 1.0),
        recursions.SHAPE: _Draft(-1, 0.7),
        # Only mu x eta is identified in a joint fit, so there eta's mean is pinned.
        recursions.MEAN: _Draft(0, 0.002 if joint else 0.2),
    }
    return {name: by_kind[kind] for name, kind in recursions.RECURSIONS[spec.recursion].kinds.items()}


def _stated(site: str, interval: tuple[float, ...] | None, usual: Gaussian) -> _Draft:
    return _Draft(*(covering(RANGES[site].free(np.array(interval))) if interval else usual))


def covering(ends: np.ndarray) -> Gaussian:
    """The Gaussian whose central 90% lies between two values."""
    low, high = ends
    return (low + high) / 2, (high - low) / (2 * _NORMAL_95)


def _covariate_effects(spec: ModelSpec, bases: Bases, names: Sequence[str]) -> Gaussian:
    """A stated effect is that of one unit, and the model's that of one standard deviation."""
    stated = {name: np.log1p(ends) for name, *ends in spec.covariate_priors}
    effects = [
        covering(deviation * stated[name]) if name in stated else (0.0, COVARIATE_SCALE)
        for name, deviation in zip(names, bases.covariate_scale, strict=False)
    ]
    centres, scales = np.transpose(effects)
    return centres, scales


def _for_zone(own: Gaussian, parent: Array, widest: float) -> _Draft:
    centre, scale = own
    return _Draft(centre, scale) if parent is None else _Draft(parent, np.minimum(scale, widest))


def _numbered(drafts: Mapping[str, _Draft]) -> tuple[Priors, tuple[str, ...]]:
    usual: dict[str, float] = {}
    sites = {}
    for name, draft in drafts.items():
        centre, scale, group, weight, target, tau = np.broadcast_arrays(*draft)
        usual |= {
            str(member): float(size) for member, size in zip(group.flat, tau.flat, strict=True) if member
        }
        numbers = {member: number for number, member in enumerate(usual)}
        index = np.array([numbers.get(member, -1) for member in group.flat], np.int32).reshape(group.shape)
        sites[name] = SitePrior(1.0 * centre, 1.0 * scale, index, weight * (1.0 * (index >= 0)), 1.0 * target)
    usual_tau = np.array(list(usual.values()))
    return Priors(sites, usual_tau, usual_tau), tuple(usual)


def _usual_gain(volume: float) -> float:
    """The busier a service, the more one hour says about the next."""
    return 0.015 * volume**0.5


def _loadings(spec: ModelSpec, bases: Bases, parent: Params | None) -> _Draft:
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
        return _Draft(parent["loadings"], scale, names, weight, weight * parent["loadings"], usual)
    flat_day = np.log(bases.volume) * bases.anchor.mean(axis=0)
    return _Draft((kinds == layout.MEAN) * flat_day, scale, names, weight, 0, usual)


def _tilt(spec: ModelSpec, bases: Bases, parent: Params | None) -> _Draft:
    """A factor's roughness is, up to a constant, the sum over directions of (weight x tilt - target)^2."""
    first = int(spec.shrinkage)
    penalised = bases.directions.T @ layout.hour_penalty(spec, len(bases.anchor))
    weight = np.sqrt(np.maximum(np.diag(penalised @ bases.directions), 1e-9))[:, None]
    names = [f"factor {k + 1}" for k in range(first, spec.factors)]
    if parent:
        return _Draft(parent["tilt"], TILT_SCALE, names, weight, weight * parent["tilt"], 0.1)
    target = -penalised @ bases.anchor[:, first:] / weight
    if not spec.splines:
        return _Draft(np.zeros_like(target), TILT_SCALE)
    return _Draft(0, TILT_SCALE, names, weight, target, USUAL_ROUGHNESS)
