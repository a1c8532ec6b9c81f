import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, interpolate, stats

from bayes_ems import ModelSpec
from bayes_ems.model import splines
from bayes_ems.model.custom_scan import states
from bayes_ems.model.data import Bases, tally
from bayes_ems.model.filters import Hours, filter_days, first_states
from bayes_ems.model.level import Level, Shifts, level_step
from bayes_ems.model.likelihood import log_probability, total_log_likelihood
from bayes_ems.model.ranges import RANGES
from bayes_ems.model.recursions import RECURSIONS
from tests.synthetic import TRUTH, plain_step


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


def ciir(spec, p, e, exposure, gap, first=1.0):
    """eta where mu is 1, so that the counts are e."""
    bases = Bases(*[None] * len(Bases._fields))._replace(mean_day=jnp.ones(24), day_sd=jnp.zeros(()))
    start = first_states(spec, p, bases)._replace(eta=jnp.asarray(first))
    return filter_days(spec, p, bases, Hours(e, exposure, gap, jnp.ones(e.shape)), first=start).states.eta


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("name", TRUTH)
def test_recursions_match_a_plain_loop_across_a_gap(name, restart):
    e = np.random.default_rng(0).gamma(20, 1 / 20, 72)
    gap = np.isin(np.arange(72), [30, 31, 32])
    e[gap] = 1
    expected = [1.0]
    for t in range(71):
        eta = expected[-1]
        following = plain_step(name, TRUTH[name], eta, eta if gap[t] else e[t], (t + 1) % 24)
        expected.append(1.0 if gap[t] and restart else following)
    spec = ModelSpec.paper(recursion=name, restart_at_gaps=restart)
    grid = [values.reshape(3, 24) for values in (e, 1.0 - gap, 1.0 * gap)]
    np.testing.assert_allclose(np.ravel(ciir(spec, TRUTH[name], *grid)), expected, rtol=1e-12)


def test_intgarch_gives_the_authors_toronto_eta(data):
    table = pd.read_csv(data / "reference/toronto_figure6.csv")
    e = (table.calls / table.mu_hat).to_numpy().reshape(-1, 24)
    p = {"alpha": 0.0553, "beta": 0.8280}
    eta = ciir(ModelSpec.paper(), p, e, np.ones_like(e), np.zeros_like(e), float(table.eta_hat[0]))
    assert np.abs(np.ravel(eta) - table.eta_hat).max() < 0.002


@pytest.mark.parametrize("name", TRUTH)
def test_any_free_values_meet_the_papers_constraints(name):
    recursion = RECURSIONS[name]
    rng = np.random.default_rng(1)
    sites = [RANGES[site].value(rng.normal(0, 1.5, 2000)) for site in recursion.kinds]
    p = recursion.constrain(*sites)
    np.testing.assert_allclose(recursion.sites(p), sites, rtol=1e-6)
    assert set(p) == set(TRUTH[name])
    assert all((value > 0).all() for key, value in p.items() if (name, key) != ("threshold", "delta"))
    for part in ("_day", "_night") if name == "regime" else ("",):
        assert (p[f"alpha{part}"] + p[f"beta{part}"] < 1).all()
    if name == "threshold":
        assert (p["delta"] <= 0).all() and (p["beta"] + p["delta"] > 0).all()
        assert (p["alpha"] + p["beta"] + p["gamma"] + p["delta"] < 1).all()


def test_the_lean_derivatives_equal_those_of_an_ordinary_scan():
    def step(p, level, day):
        return level_step(p, level, day[0], day[1], 0.05)

    def ordinary(step, p, first, days):
        return jax.lax.scan(lambda level, day: (step(p, level, day), level), first, days)[1]

    rng = np.random.default_rng(2)
    days = (rng.poisson(np.repeat([200, 280], 10)).astype(float), rng.uniform(190, 210, 20))
    p = {"level_drift": np.float64(0.01), "trend_drift": np.float64(0.002)}
    arguments = (p, Level(*np.array([1.0, 1e-4, 0.95]), Shifts(*np.array([0.1, 0.05, 0.0]))), days)

    def gradient(scan):
        def total(*given):
            return sum((field**2).sum() for field in jax.tree.leaves(scan(step, *given)))

        return jax.tree.leaves(
            [jax.jit(mode(total, (0, 1, 2)))(*arguments) for mode in (jax.grad, jax.jacfwd)]
        )

    for ours, theirs in zip(gradient(states), gradient(ordinary), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("volume", "dispersion"), [(0.05, 0.5), (20, None), (20, 1e-3), (1500, 0.05)])
def test_likelihood_matches_scipy_in_both_precisions(volume, dispersion):
    rng = np.random.default_rng(3)
    rate, exposure = rng.gamma(9, volume / 9, (60, 24)), rng.choice([0, 0.5, 1, 1, 2], (60, 24))
    counts, seen = rng.poisson(rate * exposure), exposure > 0
    mean = (rate * exposure)[seen]
    if dispersion is None:
        expected = stats.poisson.logpmf(counts[seen], mean)
    else:
        dispersion = np.float64(dispersion)
        expected = stats.nbinom.logpmf(counts[seen], dispersion**-2, 1 / (1 + mean * dispersion**2))
    np.testing.assert_allclose(log_probability(counts[seen], mean, dispersion), expected, atol=1e-7)
    for kind, tolerance in ((np.float64, 1e-4), (np.float32, 0.01)):
        means = (rate * exposure).astype(kind)
        total = jax.jit(total_log_likelihood)(counts.astype(kind), tally(counts), means, dispersion)
        assert total == pytest.approx(expected.sum(), abs=tolerance)
    with jax.enable_x64(False):
        single = jax.jit(log_probability)(1.0 * counts[seen], mean, dispersion)
    np.testing.assert_allclose(single, expected, atol=1e-3, rtol=1e-4)


def test_full_thin_plate_roughness_is_that_of_the_natural_cubic_spline():
    basis, roughness = splines.thin_plate(24, 24)
    np.testing.assert_allclose(basis.T @ basis / 24, np.eye(24), atol=1e-8)
    weights, x = np.random.default_rng(4).normal(size=24), np.linspace(0, 23, 23001)
    curve = interpolate.CubicSpline(np.arange(24), basis @ weights, bc_type="natural")
    assert integrate.simpson(curve(x, 2) ** 2, x=x) == pytest.approx(roughness @ weights**2, rel=1e-4)


def test_cyclic_basis_sums_to_zero_and_its_gentlest_curve_is_a_yearly_wave():
    basis, roughness = splines.cyclic_cubic(53, 10)
    assert basis.shape == (53, 8)
    np.testing.assert_allclose(basis.sum(axis=0), 0, atol=1e-9)
    assert roughness[0] == pytest.approx(53 * (2 * np.pi / 53) ** 4, rel=0.01)
