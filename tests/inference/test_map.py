from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpyro.infer.util import log_density

import bayes_ems as ems
from bayes_ems.design import inputs, preparing
from bayes_ems.inference.mode import find_modes
from bayes_ems.model.call_model import call_model
from bayes_ems.model.ranges import RANGES, site_values
from tests import synthetic
from tests.synthetic import TRUTH, quiet_fit

TIMES = synthetic.hours()
MU = synthetic.smooth_rate(TIMES)


@pytest.mark.parametrize(
    ("series", "most", "alpha", "beta"),
    [
        ("seattle_2017", 0.030, (0.0799, 0.0101), (0.674, 0.061)),
        ("queens_2014", 0.015, (0.1182, 0.0086), (0.618, 0.035)),
    ],
)
def test_map_reproduces_the_authors_program(data, series, most, alpha, beta):
    theirs = pd.read_csv(data / f"reference/{series}_authors_fit.csv", parse_dates=["timestamp"])
    model = quiet_fit(ems.read_calls(theirs[["timestamp", "calls"]]), "paper")
    both = model.fitted().merge(theirs, on="timestamp")
    assert len(both) == len(theirs)
    assert np.sqrt(np.mean(np.log(both.mu_x / both.mu_y) ** 2)) <= most
    for name, (value, error) in {"alpha": alpha, "beta": beta}.items():
        assert model.summary().estimate[name] == pytest.approx(value, abs=error / 2)
        assert model.summary().se[name] == pytest.approx(error, rel=0.25)


@pytest.mark.parametrize("staged", [True, False])
@pytest.mark.slow
def test_the_numpyro_gradient_vanishes_at_each_stage(staged):
    spec = ems.ModelSpec.paper() if staged else ems.ModelSpec()
    tables = inputs.read_events(None, None), inputs.read_covariates(None, None)
    prepared, used = preparing.prepare(spec, synthetic.ciir_calls(TIMES, MU)[0], *tables)
    with jax.enable_x64(True):
        modes = find_modes(prepared, prepared.data(used), staged=staged)
        assert [mode.objective.stage.spec.recursion for mode in modes] == ["none"] * staged + ["intgarch"]
        for mode in modes:
            stage, gradient = mode.objective.stage, jax.jit(jax.grad(partial(free_density, mode)))
            assert np.abs(stage.flatten(gradient(mode.sites)) @ mode.whiten).max() < 1e-3
            one_error_away = stage.unflatten(mode.x + mode.whiten[:, 0])
            assert np.abs(stage.flatten(gradient(one_error_away)) @ mode.whiten).max() > 0.5


def free_density(mode, free):
    """NumPyro's own log density, with the Jacobian that puts it on the free scales."""
    fixed, priors, bases, data = jax.tree.map(jnp.asarray, mode.given)
    arguments = mode.objective.stage.spec, priors, bases, data, data.counts.ravel(), {}
    slopes = [jax.grad(RANGES[name].value)(value) for name, value in free.items() if value.ndim == 0]
    return log_density(call_model, arguments, {}, site_values(fixed | free))[0] + sum(map(jnp.log, slopes))


@pytest.mark.parametrize("name", TRUTH)
def test_each_recursion_is_recovered_and_forecasts(name):
    calls, eta = synthetic.ciir_calls(TIMES, MU, name)
    model = quiet_fit(calls, ems.ModelSpec.paper(recursion=name))
    fitted, found = model.fitted(), model.summary()
    assert np.corrcoef(fitted.eta, eta)[0, 1] > 0.95
    assert np.std(fitted["lambda"] / (MU * eta)) < 0.03
    # The exponential recursion's beta, delta and gamma are barely identified.
    for key in ["alpha"] if name == "exponential" else TRUTH[name]:
        assert found.estimate[key] == pytest.approx(TRUTH[name][key], abs=3.5 * found.se[key])
    ahead = model.forecast("14d", paths=200)
    assert ahead.counts.mean() == pytest.approx(synthetic.smooth_rate(ahead.timestamps).mean(), rel=0.05)


def test_factors_are_orthonormal_and_give_back_mu():
    model = quiet_fit(synthetic.poisson_calls(TIMES, MU), "paper")
    draw = model.factors().isel(chain=0, draw=0)
    F, L = draw.F.to_numpy(), draw.L.to_numpy()
    np.testing.assert_allclose(F.T @ F, np.eye(4), atol=1e-9)
    np.testing.assert_allclose(np.exp(L @ F.T).ravel(), model.fitted().mu, rtol=1e-8)
    assert (F[:, 0] > 0).all()


def test_a_column_of_ones_own_in_h_reshapes_the_day():
    term = np.random.default_rng(0).random(synthetic.DAYS) < 0.4
    rate = MU * np.exp(0.2 * np.repeat(term, 24) * np.sin(2 * np.pi * TIMES.hour.to_numpy() / 24))
    covariates = pd.DataFrame({"timestamp": TIMES[::24], "term": 1 * term})
    spec = ems.ModelSpec.paper(loading_columns=["term"], recursion="none")
    model = quiet_fit(synthetic.poisson_calls(TIMES, rate), spec, covariates=covariates)
    assert np.std(np.log(model.fitted().mu / rate)) < 0.025 < np.std(np.log(MU / rate)) / 3


def test_the_value_under_an_unrecorded_hour_changes_nothing():
    counts, exposure = np.random.default_rng(1).poisson(MU).reshape(-1, 24), np.ones((synthetic.DAYS, 24))
    exposure[100:102] = 0
    fits = [
        quiet_fit(ems.Calls(TIMES[0], np.where(exposure > 0, counts, junk), exposure), "paper").fitted()
        for junk in (np.nan, 999)
    ]
    pd.testing.assert_frame_equal(*fits)
    assert np.std(np.log(fits[0].mu / MU)) < 0.025


@pytest.mark.parametrize(
    ("days", "rate", "options", "message"),
    [
        (10, 5, {}, "Too little history"),
        (40, 0, {}, "no calls at all"),
        (40, 5, {"method": "vi"}, "nuts or map"),
        (40, 5, {"draws": 2}, "from 10 to"),
    ],
)
def test_what_cannot_be_fitted_is_refused(days, rate, options, message):
    with pytest.raises(ems.InputError, match=message):
        ems.fit(synthetic.poisson_calls(synthetic.hours(days), np.full(24 * days, rate)), **options)
