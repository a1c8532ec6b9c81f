"""MAP: the mode of the model's density, given smoothing scales chosen by marginal likelihood."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_ems import progress
from bayes_ems.inference import anchoring, smoothness
from bayes_ems.inference.lbfgs import minimise
from bayes_ems.inference.objective import Given, Objective, Stage, positive_definite, whitening
from bayes_ems.model.arrays import Array, Params
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.intensity import compiled_intensity
from bayes_ems.model.priors import CIIR, Prior, constrain, priors
from bayes_ems.model.spec import ModelSpec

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
    bases: Bases
    tau: dict[str, float]

    @property
    def sites(self) -> dict[str, Array]:
        return self.objective.stage.unflatten(self.x)


def find_modes(
    spec: ModelSpec, bases: Bases, data: Data, *, staged: bool, parent: Params | None = None
) -> list[Mode]:
    """One joint mode or, if `staged`, that of mu without the CIIR and then that of the CIIR given mu."""
    if not staged or spec.recursion == "none":
        return [_smoothed_mode(spec, bases, data, parent)]
    first = _smoothed_mode(spec.replace(recursion="none"), bases, data, parent)
    prior = priors(spec, first.bases, joint=False, parent=parent)
    gaussians = {name: site.gaussian(first.tau) for name, site in prior.items()}
    stage = Stage(spec, ((CIIR, prior[CIIR].centre.shape),))
    objective = Objective(stage, Given(first.sites, gaussians, first.bases, data))
    x = prior[CIIR].centre
    for _ in range(2):
        x, _ = minimise(objective, x, whitening(_curvature(objective, x)), 0.01, 50)
    return [first, _polished(objective, x, first.bases, {})]


class _Search(NamedTuple):
    """Where the search for a joint mode stands: the problem as it is now posed, and the best point `x`."""

    stage: Stage
    prior: dict[str, Prior]
    tau: dict[str, float]
    bases: Bases
    data: Data
    x: np.ndarray

    def objective(self) -> Objective:
        gaussians = {name: site.gaussian(self.tau) for name, site in self.prior.items()}
        return Objective(self.stage, Given({}, gaussians, self.bases, self.data))


def _smoothed_mode(spec: ModelSpec, bases: Bases, data: Data, parent: Params | None) -> Mode:
    """Alternate between the mode and the smoothing scales, moving the anchor to the latest factors."""
    with progress.task("Finding the daily and yearly patterns", MOST_ROUNDS) as advance:
        search = _rough_start(spec, bases, data, parent)
        for _ in range(MOST_ROUNDS):
            before = search.tau
            if parent is None:  # A zone keeps the anchor of the whole service.
                search = _reanchored(search)
            if spec.level:
                search = _with_evidence(search)
            search = _resmoothed(search)
            advance(1)
            if all(abs(np.log(search.tau[name] / before[name])) < SETTLED for name in before):
                break
        return _polished(search.objective(), search.x, search.bases, search.tau)


def _rough_start(spec: ModelSpec, bases: Bases, data: Data, parent: Params | None) -> _Search:
    """Near the mode under the usual smoothing scales, and with no shift in the level."""
    sites: dict[str, Array] = {}
    if parent is None:
        profiles = anchoring.rough_profiles(spec, bases.mean_day, data)
        bases, sites = anchoring.anchored(spec, bases, data, profiles)
    if spec.level:
        data = data._replace(evidence=np.zeros(len(data.counts)))
    prior = priors(spec, bases, joint=True, parent=parent)
    stage = Stage(spec, tuple((name, site.centre.shape) for name, site in prior.items()))
    tau = smoothness.usual_scales(_flat(stage, prior))
    means = {name: site.gaussian(tau)[0] for name, site in prior.items()}
    search = _Search(stage, prior, tau, bases, data, stage.flatten(means | sites))
    objective = search.objective()
    x, _ = minimise(objective, search.x, whitening(_curvature(objective, search.x)), 0.5, 60)
    return search._replace(x=x)


def _reanchored(search: _Search) -> _Search:
    """The same fit, with the anchor moved to its factors and so with no tilt."""
    spec, sites = search.stage.spec, search.stage.unflatten(search.x)
    profiles = anchoring.fitted_profiles(search.bases, sites)
    bases, moved = anchoring.anchored(spec, search.bases, search.data, profiles)
    return search._replace(
        bases=bases, prior=priors(spec, bases, joint=True), x=search.stage.flatten(sites | moved)
    )


def _with_evidence(search: _Search) -> _Search:
    evidence = _evidence(search.stage.spec, search.stage.unflatten(search.x), search.bases, search.data)
    return search._replace(data=search.data._replace(evidence=evidence))


def _resmoothed(search: _Search) -> _Search:
    """Better smoothing scales, and the mode under them."""
    objective = search.objective()
    hessian = _curvature(objective, search.x)
    if search.tau:
        x, _ = minimise(objective, search.x, whitening(hessian), 0.1, 30)
        tau, hessian = smoothness.reestimate(_flat(search.stage, search.prior), search.tau, x, hessian)
        search = search._replace(x=x, tau=tau)
        objective = search.objective()
    whiten = whitening(positive_definite(hessian, _least(objective)))
    return search._replace(x=minimise(objective, search.x, whiten, 0.1, 60)[0])


def _flat(stage: Stage, prior: dict[str, Prior]) -> Prior:
    """The priors of all sites as one, laid out like `x`."""
    by_field = ({name: getattr(site, field) for name, site in prior.items()} for field in Prior._fields)
    return Prior(*map(stage.flatten, by_field))


def _evidence(spec: ModelSpec, sites: Params, bases: Bases, data: Data) -> np.ndarray:
    """The evidence of a shift in the level at the end of each day."""
    level = compiled_intensity(spec, constrain(spec, sites), bases, data._replace(evidence=None)).level
    return np.append(np.asarray(level.evidence)[1:], 0)


def _polished(objective: Objective, x: np.ndarray, bases: Bases, tau: dict[str, float]) -> Mode:
    whiten = whitening(_curvature(objective, x))
    x, distance = minimise(objective, x, whiten, TOLERANCE, 200)
    return Mode(objective, x, whiten, distance, bases, tau)


def _curvature(objective: Objective, x: np.ndarray) -> np.ndarray:
    return positive_definite(objective.hessian(x), _least(objective))


def _least(objective: Objective) -> np.ndarray:
    """The priors' own curvature."""
    return objective.stage.flatten({name: scale for name, (_, scale) in objective.given.priors.items()}) ** -2
