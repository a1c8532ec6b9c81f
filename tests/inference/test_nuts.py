import warnings

import numpy as np
import pytest

import bayes_ems as ems
from bayes_ems.inference.diagnostics import Convergence, rhat_and_ess
from bayes_ems.inference.estimate import _more_draws
from tests import synthetic
from tests.synthetic import TRUTH, quiet_fit

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    import arviz

TIMES = synthetic.hours(120)
MU = synthetic.smooth_rate(TIMES)
SPEC = ems.ModelSpec.paper(factors=2, drop_days=False)


@pytest.fixture(scope="module")
def short():
    """The default fit to four weeks."""
    with pytest.warns(ems.EmsWarning, match="less than a year"):
        return ems.fit(synthetic.poisson_calls(TIMES[:672], MU[:672]))


def test_the_default_converges_by_arviz_own_measures(short):
    idata = short.to_arviz(log_mu=True)
    draws = idata.posterior if arviz.__version__.startswith("0.") else idata.posterior.to_dataset()
    draws = draws.isel(timestamp=slice(None, None, 5))
    assert max(float(value.max()) for value in arviz.rhat(draws).data_vars.values()) <= 1.01
    assert min(float(value.min()) for value in arviz.ess(draws).data_vars.values()) >= 400
    assert not idata.sample_stats["diverging"].any()
    assert short.converged
    assert draws["loadings"].dims == ("chain", "draw", "column", "factor")


def test_four_weeks_give_a_flat_year_with_widening_intervals(short):
    with pytest.warns(ems.EmsWarning, match="less than a year"):
        weeks = short.forecast("26w", paths=400).to_frame("week")
    assert weeks["mean"].max() / weeks["mean"].min() < 1.1
    width = weeks.q95 - weeks.q05
    assert width.iloc[-1] > 2 * width.iloc[0]


def test_pointwise_groups_agree_with_the_data(short):
    idata = short.to_arviz(log_likelihood=True, posterior_predictive=True, prior_predictive=True, thin=20)
    observed = idata.observed_data["calls"].to_numpy()
    predicted = idata.posterior_predictive["calls"].to_numpy()
    assert predicted.shape == (4, idata.posterior.sizes["draw"], 672)
    assert predicted.mean() == pytest.approx(observed.mean(), rel=0.01)
    entropy = 0.5 * np.log(2 * np.pi * np.e * MU[:672]).mean()
    assert -float(idata.log_likelihood["calls"].mean()) == pytest.approx(entropy, abs=0.1)
    low, high = np.quantile(idata.prior_predictive["calls"].mean("timestamp"), [0.05, 0.95])
    assert observed.mean() / 30 < low < observed.mean() < high < 30 * observed.mean()


@pytest.mark.parametrize(
    ("rhat", "ess", "more"), [(1.0081, 700, 75), (1.005, 450, 150), (1.5, 10, 250), (np.nan, np.nan, 250)]
)
def test_further_draws_follow_the_shortfall(rhat, ess, more):
    assert _more_draws(Convergence(rhat, ess, 0), 600) == more


def test_our_diagnostics_are_arviz_definitions():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(4, 500, 3))
    for t in range(1, 500):
        draws[:, t] += np.array([0.7, -0.3, 0]) * draws[:, t - 1]
    draws[0, :, 2] *= 1.6
    rhat, ess = rhat_and_ess(draws)
    for index in range(3):
        assert rhat[index] == pytest.approx(float(arviz.rhat(draws[..., index])), abs=1e-3)
        assert ess[index] == pytest.approx(float(arviz.ess(draws[..., index])), rel=0.05)


@pytest.mark.slow
def test_intervals_cover_known_parameters_at_their_stated_rate():
    scores, covered = [], []
    for seed in range(16):
        model = quiet_fit(
            synthetic.ciir_calls(TIMES, MU, seed=seed)[0], SPEC, method="nuts", chains=2, draws=150
        )
        found = model.summary()
        scores += [(found.estimate[name] - true) / found.se[name] for name, true in TRUTH["intgarch"].items()]
        draws = model.factors()
        log_mu = (draws.L.to_numpy() @ draws.F.to_numpy().mT).reshape(300, -1)[:, ::7]
        low, high = np.quantile(log_mu, [0.05, 0.95], axis=0)
        covered.append(np.mean((low <= np.log(MU[::7])) & (np.log(MU[::7]) <= high)))
    # The root mean square of 32 standard normal scores has a standard error of 0.125.
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.4)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exponential", "threshold", "regime"])
def test_the_other_recursions_converge_to_the_true_rate(name):
    times = synthetic.hours(250)
    mu = synthetic.smooth_rate(times)
    calls, eta = synthetic.ciir_calls(times, mu, name)
    model = quiet_fit(calls, SPEC.replace(recursion=name), method="nuts")
    assert model.converged
    assert np.std(model.fitted()["lambda"] / (mu * eta)) < 0.03
    assert model.fitted().eta.mean() == pytest.approx(eta.mean(), abs=0.02)


@pytest.mark.slow
def test_an_unconverged_fit_says_so_wherever_it_appears_and_one_seed_gives_one_answer(tmp_path, cli):
    calls = synthetic.poisson_calls(TIMES, MU)
    with pytest.warns(ems.EmsWarning) as caught:
        model = ems.fit(calls, SPEC, draws=20)
    assert any("has not converged" in str(warning.message) for warning in caught)
    assert model.summary().equals(quiet_fit(calls, SPEC, method="nuts", draws=20).summary())
    assert not model.summary().equals(quiet_fit(calls, SPEC, method="nuts", draws=20, seed=1).summary())
    model.save(tmp_path / "model.nc")
    for command in ("forecast", "staff"):
        assert "has not converged" in cli(command, tmp_path / "model.nc", "--horizon", "2h", "--quiet").stderr
    assert "NOT CONVERGED" in repr(model)
