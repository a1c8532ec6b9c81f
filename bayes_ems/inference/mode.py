"""MAP: the mode of the model's density, given smoothing scales chosen by marginal likelihood."""

from dataclasses import dataclass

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


def _smoothed_mode(spec: ModelSpec, bases: Bases, data: Data, parent: Params | None) -> Mode:
    """Alternate between the mode and the smoothing scales, moving the anchor to the latest factors."""
    sites: dict[str, Array] = {}
    if parent is None:
        bases, sites = anchoring.anchored(
            spec, bases, data, anchoring.rough_profiles(spec, bases.mean_day, data)
        )
    prior = priors(spec, bases, joint=True, parent=parent)
    stage = Stage(spec, tuple((name, site.centre.shape) for name, site in prior.items()))

    def flat() -> Prior:
        return Prior(
            *(
                stage.flatten(dict(zip(prior, field, strict=True)))
                for field in zip(*prior.values(), strict=True)
            )
        )

    def objective_now() -> Objective:
        return Objective(
            stage, Given({}, {name: site.gaussian(tau) for name, site in prior.items()}, bases, data)
        )

    tau = smoothness.usual_scales(flat())
    if spec.level:
        data = data._replace(evidence=np.zeros(len(data.counts)))
    x = stage.flatten({name: site.gaussian(tau)[0] for name, site in prior.items()} | sites)
    objective = objective_now()
    with progress.task("Finding the daily and yearly patterns", MOST_ROUNDS) as advance:
        x, _ = minimise(objective, x, whitening(_curvature(objective, x)), 0.5, 60)
        for _ in range(MOST_ROUNDS):
            if parent is None:
                profiles = anchoring.fitted_profiles(bases, stage.unflatten(x))
                bases, sites = anchoring.anchored(spec, bases, data, profiles)
                prior = priors(spec, bases, joint=True)
                x = stage.flatten(stage.unflatten(x) | sites)
            if spec.level:
                data = data._replace(evidence=_evidence(spec, stage.unflatten(x), bases, data))
            objective = objective_now()
            hessian, before = _curvature(objective, x), tau
            if tau:
                x, _ = minimise(objective, x, whitening(hessian), 0.1, 30)
                tau, hessian = smoothness.reestimate(flat(), tau, x, hessian)
                objective = objective_now()
            x, _ = minimise(objective, x, whitening(positive_definite(hessian, _least(objective))), 0.1, 60)
            advance(1)
            if all(abs(np.log(tau[name] / before[name])) < SETTLED for name in tau):
                break
        return _polished(objective, x, bases, tau)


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
