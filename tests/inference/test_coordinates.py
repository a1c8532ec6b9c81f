"""NUTS's coordinates against the public model and a Jacobian found by brute force."""

from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.infer.util import log_density

import bayes_ems as ems
from bayes_ems.inference import estimate
from bayes_ems.inference.coordinates import WithSmoothness, gaussian_fit
from bayes_ems.inference.device import chosen_device, precisely_on
from bayes_ems.model.ranges import RANGES
from tests.synthetic import MONTH_OF_CALLS, SMALL

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")


@pytest.mark.slow
def test_sampled_smoothness_targets_the_public_models_density_far_into_the_tails():
    with mock.patch.object(estimate, "_at_mode", wraps=estimate._at_mode) as spy:
        program = ems.numpyro_model(MONTH_OF_CALLS, SMALL.replace(sample_smoothness=True))
    (mode,) = spy.call_args.args[1]
    coordinates, stage = WithSmoothness.at(mode), mode.objective.stage

    def public_density(free):
        sites = {name: RANGES[name].value(value) for name, value in free.items()}
        slopes = [jax.grad(lambda v, n=name: RANGES[n].value(v).sum())(value) for name, value in free.items()]
        return log_density(program, (), {}, sites)[0] + sum(jnp.log(slope).sum() for slope in slopes)

    @jax.jit
    def densities(given, z):
        jacobian = jax.jacfwd(lambda z: jnp.concatenate(coordinates.place(z)[:2]))(z)
        x, log_tau, _ = coordinates.place(z)
        public = public_density(stage.unflatten(x) | {"smoothness": log_tau})
        ours = -coordinates.potential(stage, given, z)
        return ours, public + jnp.linalg.slogdet(jacobian)[1]

    with precisely_on(chosen_device()):
        points = np.random.default_rng(0).normal(0, 1.5, (12, coordinates.size))
        ours, public = np.transpose([densities(mode.given, z) for z in points])
    assert np.ptp(ours) > 20
    assert np.ptp(ours - public) < 1e-3


def test_a_gaussian_is_recovered_from_its_gradients_at_draws_from_elsewhere():
    rng = np.random.default_rng(0)
    mean, root = rng.normal(size=4), np.eye(4) + 0.3 * rng.normal(size=(4, 4))
    z = rng.uniform(-200, 300, (500, 4))
    found_mean, found_root = gaussian_fit(z, np.linalg.solve(root @ root.T, (z - mean).T).T)
    np.testing.assert_allclose(found_root @ found_root.T, root @ root.T, atol=1e-3)
    np.testing.assert_allclose(found_mean, mean, atol=0.01)
