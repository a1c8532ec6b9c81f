"""The public model under stock NumPyro. Nothing private is imported."""

import functools
import re
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pandas as pd
import pytest
from numpyro import distributions, handlers
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS, SVI, Predictive, Trace_ELBO, autoguide, log_likelihood
from numpyro.infer.util import log_density
from scipy import stats

import bayes_ems as ems
from tests.synthetic import MONTH_OF_CALLS as CALLS
from tests.synthetic import SMALL, TRUTH, plain_step, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")

KEY = jax.random.key(0)
IQR_ERROR = 1.17  # The relative error of a normal sample's interquartile range, times the root of its size.
PATHS = 1500  # One number for all, so that their forecasts share a compiled program.


@functools.cache
def fitted(recursion="intgarch"):
    return quiet_fit(CALLS, SMALL.replace(recursion=recursion))


@pytest.fixture(scope="module", autouse=True)
def program():
    """It comes first, so that its fit's programs are the optimised ones that other files use."""
    return ems.numpyro_model(CALLS, SMALL)


def first(draws):
    return {name: values[0] for name, values in draws.items()}


def repeated(draws, times):
    return {name: np.repeat(values, times, axis=0) for name, values in draws.items()}


def traced(program, **options):
    return handlers.trace(handlers.seed(program, 0)).get_trace(**options)


@pytest.mark.usefixtures("unoptimised")
def test_the_trace_has_the_papers_names(program):
    trace = traced(program)
    assert trace["calls"]["is_observed"]
    np.testing.assert_array_equal(trace["calls"]["value"], CALLS.counts.ravel())
    assert [trace[name]["value"].shape for name in ("mu", "eta", "alpha", "beta")] == [(672,), (672,), (), ()]
    assert trace["alpha"]["value"] + trace["beta"]["value"] == pytest.approx(trace["persistence"]["value"])


@pytest.mark.usefixtures("unoptimised")
def test_the_papers_model_is_its_equations_in_a_plain_loop():
    program = ems.numpyro_model(CALLS, ems.ModelSpec.paper(factors=2))
    trace = traced(handlers.condition(program, {"persistence": 0.85, "share": 0.15 / 0.85}))
    mu, y, eta = np.asarray(trace["mu"]["value"], float), CALLS.counts.ravel(), [1.0]
    for hour in range(671):
        eta.append(plain_step("intgarch", TRUTH["intgarch"], eta[-1], y[hour] / mu[hour], None))
    np.testing.assert_allclose(trace["eta"]["value"], eta, rtol=1e-4)
    expected = stats.poisson.logpmf(y, mu * eta)
    np.testing.assert_allclose(trace["calls"]["fn"].log_prob(y), expected, rtol=1e-3, atol=1e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_the_manuals_plain_model_has_the_density_of_the_papers_spec(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "background" / "paper.md").read_text()
    monkeypatch.chdir(tmp_path)
    names = {"jax": jax, "ems": ems, "calls": ems.example_calls(days=28)}
    with jax.enable_x64(True):
        exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
        for stretch in (1, 0.9):
            point = {site: stretch * value for site, value in names["mode"].items()}
            plain, _ = log_density(names["paper_model"], names["given"], {}, point)
            np.testing.assert_allclose(
                plain, log_density(names["program"], (), {}, point)[0], atol=1e-6, rtol=0
            )


def test_plain_numbers_may_be_substituted_for_alpha_and_beta(program):
    assert np.ptp(traced(program)["eta"]["value"]) > 0
    np.testing.assert_allclose(
        traced(handlers.substitute(program, {"alpha": 0.0, "beta": 0.0}))["eta"]["value"], 1
    )


@pytest.mark.usefixtures("unoptimised")
def test_an_edited_draw_acts_alike_in_the_likelihood_and_in_predictions():
    program, draws = fitted().to_numpyro()
    edited = draws | {"persistence": np.array([0.9]), "share": np.array([0.5])}
    found = Predictive(program, edited)(KEY)
    assert found["alpha"] == pytest.approx(0.45) and draws["alpha"] < 0.3
    size = draws["dispersion"] ** -2
    expected = stats.nbinom.logpmf(CALLS.counts.ravel(), size, size / (size + np.asarray(found["lambda"])))
    np.testing.assert_allclose(log_likelihood(program, edited)["calls"], expected, atol=2e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_an_autoguides_draws_are_the_values_that_its_model_saw_with_sampled_smoothness():
    program = ems.numpyro_model(CALLS, SMALL.replace(sample_smoothness=True))
    guide = autoguide.AutoDiagonalNormal(program, init_scale=1e-6)
    moved = {"auto_loc": traced(guide)["auto_loc"]["value"] + 1}
    seen = traced(handlers.substitute(guide, moved))
    drawn = guide.sample_posterior(KEY, moved | {"auto_scale": seen["auto_scale"]["value"]})
    for site in ("smoothness", "loadings", "tilt"):
        np.testing.assert_allclose(drawn[site], seen[site]["value"], atol=1e-4)


def test_conditioning_on_other_calls_feeds_them_to_the_recursion(program):
    doubled = traced(handlers.condition(program, {"calls": 2 * CALLS.counts.ravel()}))
    assert doubled["lambda"]["value"][1:].mean() > traced(program)["lambda"]["value"][1:].mean()


@pytest.mark.usefixtures("unoptimised")
def test_the_graph_leads_from_every_parameter_to_the_calls(program):
    source = numpyro.render_model(program, render_distributions=True).source
    for site in ("loadings", "tilt", "growth", "dispersion", "persistence", "share"):
        assert f"{site} -> calls" in source
    assert "persistence -> alpha" in source and "loadings -> mu" in source
    assert "dispersion ~ LogNormal" in source


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_the_prior_predicts_whole_paths_around_the_services_volume(program):
    paths = np.asarray(Predictive(program, num_samples=100)(KEY, observed=False)["calls"])
    assert paths.shape == (100, 672) and paths.dtype.kind == "i" and paths.min() >= 0
    low, high = np.quantile(paths.mean(axis=1), [0.1, 0.9])
    assert CALLS.counts.mean() / 30 < low < CALLS.counts.mean() < high < 30 * CALLS.counts.mean()


RECURSIONS = [
    "intgarch",
    *(pytest.param(name, marks=pytest.mark.slow) for name in [*list(TRUTH)[1:], "none"]),
]


@pytest.mark.parametrize("recursion", RECURSIONS)
@pytest.mark.usefixtures("unoptimised")
@pytest.mark.slow
def test_the_fast_paths_agree_with_the_model(recursion):
    model = fitted(recursion)
    program, draws = model.to_numpyro()
    by_hour = log_likelihood(program, draws)["calls"]
    assert by_hour.shape == (1, 672)
    ours = model.to_arviz(log_likelihood=True).log_likelihood["calls"].to_numpy()[0]
    np.testing.assert_allclose(by_hour, ours, atol=2e-3)

    with jax.enable_x64(True):
        site = traced(handlers.condition(program, first(draws)))
        np.testing.assert_allclose(site["lambda"]["value"], model.fitted()["lambda"], rtol=1e-6)
        np.testing.assert_allclose(site["mu"]["value"], model.fitted()["mu_calendar"], rtol=1e-6)
    for name in set(model.summary().index):
        assert site[name]["value"] == pytest.approx(model.summary().estimate[name])

    many = repeated(draws, PATHS)
    theirs = Predictive(program, many, parallel=True)(KEY, horizon="3d")["future_calls"]
    ours = model.forecast("3d", paths=PATHS).counts
    for hours in (slice(1), slice(24), slice(48, 72)):
        totals = [np.asarray(paths)[:, hours].sum(axis=1) for paths in (ours, theirs)]
        assert stats.ks_2samp(*totals).pvalue > 1e-3


@pytest.mark.usefixtures("unoptimised")
def test_paths_are_drawn_from_the_distribution_that_log_prob_describes():
    """Each count of a path, given those before it, has a uniform place in its own distribution."""
    program, draws = fitted().to_numpyro()
    many = repeated(draws, 40)
    found = Predictive(program, many)(KEY, observed=False)
    y, mean, size = np.asarray(found["calls"]), np.asarray(found["lambda"]), draws["dispersion"][0] ** -2
    hourly = stats.nbinom(size, size / (size + mean))
    place = hourly.cdf(y - 1) + np.random.default_rng(0).random(y.shape) * hourly.pmf(y)
    assert stats.kstest(place.ravel(), "uniform").pvalue > 1e-3
    assert np.corrcoef(place[:, 1:].ravel(), place[:, :-1].ravel())[0, 1] == pytest.approx(0, abs=0.02)
    surprise = y / np.asarray(found["mu"])
    assert np.corrcoef(surprise[:, 1:].ravel(), surprise[:, :-1].ravel())[0, 1] > 0.1


@pytest.mark.usefixtures("unoptimised")
def test_forward_derivatives_are_the_differences_of_the_density():
    program, draws = fitted().to_numpyro()
    point = {name: value for name, value in first(draws).items() if name not in ("alpha", "beta")}
    with jax.enable_x64(True):

        @jax.jit
        def density(stretch):
            return log_density(program, (), {}, jax.tree.map(lambda value: value * stretch, point))[0]

        slope = jax.jvp(density, (1.01,), (1.0,))[1]
        np.testing.assert_allclose(slope, (density(1.01 + 1e-6) - density(1.01 - 1e-6)) / 2e-6, rtol=1e-5)


@pytest.mark.usefixtures("unoptimised")
@pytest.mark.slow
def test_a_term_and_a_prior_of_ones_own_reach_a_plan_from_the_middle_of_a_day():
    history = CALLS.between(until="2023-01-29 15:00")
    program, draws = fitted().update(history).to_numpyro()
    many = repeated(draws, PATHS)

    def forecast(**options):
        found = Predictive(program, many, parallel=True)(KEY, horizon="2d", **options)
        return ems.Forecast.from_paths(history, found["future_rates"], found["future_calls"])

    usual, fair = forecast(), forecast(term=lambda times: jnp.log(1.5) * (times.day == 30))
    assert usual.timestamps[0] == pd.Timestamp("2023-01-29 15:00")
    ours = fitted().update(history).forecast("2d", paths=PATHS)
    np.testing.assert_allclose(usual.to_frame("day")["mean"], ours.to_frame("day")["mean"], rtol=0.03)
    ratios = fair.to_frame("day")["mean"] / usual.to_frame("day")["mean"]
    np.testing.assert_allclose(ratios, [1, 1.5, 1], rtol=0.03)
    assert ems.staff(fair).units[9:33].sum() > 1.3 * ems.staff(usual).units[9:33].sum()

    assert 0.5 < traced(program, priors={"growth": distributions.Uniform(0.5, 0.6)})["growth"]["value"] < 0.6
    with pytest.raises(ems.InputError, match=r"'alpha', but the sampled sites are.*persistence"):
        program(priors={"alpha": distributions.Beta(1, 9)})
    with pytest.raises(ems.InputError, match="one value for each"):
        program(term=lambda times: jnp.zeros(24))


@pytest.mark.usefixtures("unoptimised")
def test_unrecorded_hours_add_nothing_and_are_drawn_as_zero():
    exposure = CALLS.exposure.copy()
    exposure[10, 3:9] = 0
    program, draws = fitted().update(ems.Calls(CALLS.first_day, CALLS.counts, exposure)).to_numpyro()
    gap = exposure.ravel() == 0
    np.testing.assert_array_equal(np.abs(log_likelihood(program, draws)["calls"][0]) < 1e-6, gap)
    assert not Predictive(program, repeated(draws, 40))(KEY, observed=False)["calls"][:, gap].any()


@pytest.mark.slow
def test_an_autoguide_finds_the_rates(program):
    guide = autoguide.AutoNormal(program, init_scale=0.01)
    result = SVI(program, guide, numpyro.optim.Adam(0.01), Trace_ELBO()).run(KEY, 4000, progress_bar=False)
    found = Predictive(program, guide=guide, params=result.params, num_samples=50)(KEY)
    assert np.std(np.log(found["lambda"].mean(axis=0) / fitted().fitted()["lambda"].to_numpy())) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("sample_smoothness", [False, True])
def test_stock_nuts_finds_our_posterior(sample_smoothness):
    spec = SMALL.replace(sample_smoothness=sample_smoothness)
    # Sampled scales make a funnel, in which a stock chain with its usual steps diverges and can stick.
    kernel = NUTS(ems.numpyro_model(CALLS, spec), target_accept_prob=0.95 if sample_smoothness else 0.8)
    mcmc = MCMC(kernel, num_warmup=500, num_samples=1000, progress_bar=False)
    mcmc.run(KEY)
    model = quiet_fit(CALLS, spec, method="nuts")
    assert model.converged
    theirs, ours = mcmc.get_samples(), model.to_numpyro()[1]
    assert ("smoothness" in ours) == sample_smoothness
    for name, draws in ours.items():
        own, stock = (
            np.log(x) if name == "smoothness" else np.asarray(x, float) for x in (draws, theirs[name])
        )
        error = np.sqrt(1 / effective_sample_size(stock[None]).clip(50, 1000) + 1 / model.diagnostics["ess"])
        assert (np.abs(stock.mean(axis=0) - own.mean(axis=0)) < 4.5 * error * own.std(axis=0)).all(), name
        # Sampled scales give heavy tails, whose few draws would rule a standard deviation.
        spreads = stats.iqr(stock, axis=0) / stats.iqr(own, axis=0)
        assert (np.abs(np.log(spreads)) < 4.5 * IQR_ERROR * error).all(), name
