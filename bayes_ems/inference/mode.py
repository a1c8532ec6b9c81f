"""MAP: the mode of the model's density, given smoothing scales chosen by marginal likelihood."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayes_ems import progress
from bayes_ems.design.design import Design
from bayes_ems.inference import anchoring, smoothness
from bayes_ems.inference.filtering import shift_evidence
from bayes_ems.inference.lbfgs import minimise
from bayes_ems.inference.objective import Given, Objective, Stage, positive_definite, whitening
from bayes_ems.model.arrays import Array, Params
from bayes_ems.model.data import Data
from bayes_ems.model.priors import Priors
from bayes_ems.model.ranges import parameters
from bayes_ems.model.recursions import RECURSIONS
from bayes_ems.model.spec import ModelSpec, compiled_part

MOST_ROUNDS = 6
SETTLED = 0.1  # The largest change in a log smoothing scale that ends the rounds.
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Mode:
    """The mode of one stage of a fit.

    Attributes:
        whiten: W, where W W' is the covariance of the Laplace approximation.
        distance: About how far `x` may still be from the mode, in standard errors.
    """

    objective: Objective
    x: np.ndarray
    whiten: np.ndarray
    distance: float
    given: Given

    @property
    def sites(self) -> dict[str, Array]:
        """On their free scales."""
        return self.objective.stage.unflatten(self.x)


def find_modes(
    design: Design,
    data: Data,
    *,
    staged: bool,
    parent: Params | None = None,
    tau: Mapping[str, float] | None = None,
) -> list[Mode]:
    """One joint mode or, if `staged`, that of mu without the CIIR and then that of the CIIR given mu.

    Args:
        tau: Smoothing scales to start from, by name, out of a fit to nearly the same calls. Not for a zone.
    """
    spec = design.spec.replace(recursion="none", persistence_prior=None) if staged else design.spec
    of_mu = replace(design, spec=spec)
    first = _smoothed_mode(of_mu, data, parent) if tau is None else _mode_from_scales(of_mu, data, tau)
    if not staged:
        return [first]
    priors, _ = replace(design, bases=first.given.bases).priors(joint=False, parent=parent)
    priors = priors._replace(tau=first.given.priors.tau)
    stage = stage_of(design.spec, priors, RECURSIONS[design.spec.recursion].kinds)
    given = Given(first.sites, priors, first.given.bases, data)
    return [first, mode_from(stage, given, stage.flat_prior(priors).centre)]


def mode_from(stage: Stage, given: Given, x: np.ndarray) -> Mode:
    """The mode of a problem that is fully given, searched for from `x`."""
    objective = Objective(stage, given)
    for _ in range(2):
        x, _ = minimise(objective, x, whitening(_curvature(objective, x)), 0.01, 50)
    return _polished(stage, given, x)


class _Search(NamedTuple):
    """Where the search for a joint mode stands: the problem as it is now posed, and the best point `x`."""

    design: Design
    stage: Stage
    priors: Priors
    data: Data
    x: np.ndarray

    @property
    def given(self) -> Given:
        return Given({}, self.priors, self.design.bases, self.data)


def _smoothed_mode(design: Design, data: Data, parent: Params | None) -> Mode:
    """Alternate between the mode and the smoothing scales, moving the anchor to the latest factors."""
    with progress.task("Finding the daily and yearly patterns", MOST_ROUNDS) as advance:
        search = _rough_start(design, data, parent, {})
        for _ in range(MOST_ROUNDS):
            before = search.priors.tau
            if parent is None:  # A zone keeps the anchor of the whole service.
                search = _reanchored(search)
            search, whiten = _resmoothed(_with_evidence(search))
            advance(1)
            if not len(before):  # With no scales to settle, nothing shows that the round hardly moved.
                break
            if (np.abs(np.log(search.priors.tau / before)) < SETTLED).all():
                return _polished(search.stage, search.given, search.x, whiten)
        return _polished(search.stage, search.given, search.x)


def _mode_from_scales(design: Design, data: Data, tau: Mapping[str, float]) -> Mode:
    """From scales that are nearly right, one round will do. The evidence is then renewed under its mode."""
    search, whiten = _resmoothed(_with_evidence(_reanchored(_rough_start(design, data, None, tau))))
    search = _with_evidence(search)
    return _polished(search.stage, search.given, search.x, whiten)


def _rough_start(design: Design, data: Data, parent: Params | None, tau: Mapping[str, float]) -> _Search:
    """Near the mode under the smoothing scales `tau` or else the usual, and with no shift in the level."""
    spec = design.spec
    sites: dict[str, Array] = {}
    if parent is None:
        profiles = anchoring.rough_profiles(spec, design.bases.mean_day, data)
        bases, sites = anchoring.anchored(spec, design.bases, data, profiles)
        design = replace(design, bases=bases)
    if spec.level:
        data = data.without_shifts()
    priors, groups = design.priors(joint=True, parent=parent)
    priors = priors._replace(tau=np.array(list(map(tau.get, groups, priors.usual_tau))))
    stage = stage_of(spec, priors, priors.sites)
    means = {name: site.given(priors.tau)[0] for name, site in priors.sites.items()}
    search = _Search(design, stage, priors, data, stage.flatten(means | sites))
    objective = Objective(stage, search.given)
    x, _ = minimise(objective, search.x, whitening(_curvature(objective, search.x)), 0.5, 60)
    return search._replace(x=x)


def _reanchored(search: _Search) -> _Search:
    """The same fit, with the anchor moved to its factors and so with no tilt."""
    design, sites = search.design, search.stage.unflatten(search.x)
    profiles = anchoring.fitted_profiles(design.bases, sites)
    bases, moved = anchoring.anchored(design.spec, design.bases, search.data, profiles)
    design = replace(design, bases=bases)
    priors = design.priors(joint=True)[0]._replace(tau=search.priors.tau)
    return search._replace(design=design, priors=priors, x=search.stage.flatten(sites | moved))


def _with_evidence(search: _Search) -> _Search:
    if not search.design.spec.level:
        return search
    p = parameters(search.design.spec, search.stage.unflatten(search.x))
    return search._replace(data=search.data._replace(evidence=shift_evidence(search.design, p, search.data)))


def _resmoothed(search: _Search) -> tuple[_Search, np.ndarray]:
    """Better smoothing scales and the mode under them, and the whitening there."""
    stage, priors = search.stage, search.priors
    objective = Objective(stage, search.given)
    hessian = _curvature(objective, search.x)
    if len(priors.tau):
        x, _ = minimise(objective, search.x, whitening(hessian), 0.1, 30)
        weights = smoothness.usual_weights(priors, search.design.bases, search.data)
        tau, hessian = smoothness.reestimate(
            stage.flat_prior(priors), priors.usual_tau, weights, priors.tau, x, hessian
        )
        search = search._replace(x=x, priors=priors._replace(tau=tau))
        objective = Objective(stage, search.given)
    whiten = whitening(positive_definite(hessian, objective.prior_precision))
    return search._replace(x=minimise(objective, search.x, whiten, 0.1, 60)[0]), whiten


def stage_of(spec: ModelSpec, priors: Priors, free: Iterable[str]) -> Stage:
    shapes = tuple((name, priors.sites[name].centre.shape) for name in free)
    return Stage(compiled_part(spec).replace(sample_smoothness=False), shapes)


def _polished(stage: Stage, given: Given, x: np.ndarray, whiten: np.ndarray | None = None) -> Mode:
    """A round that hardly moved gives its `whiten`, which saves a Hessian."""
    objective = Objective(stage, given)
    if whiten is None:
        whiten = whitening(_curvature(objective, x))
    x, distance = minimise(objective, x, whiten, TOLERANCE, 200)
    return Mode(objective, x, whiten, distance, given)


def _curvature(objective: Objective, x: np.ndarray) -> np.ndarray:
    return positive_definite(objective.hessian(x), objective.prior_precision)
