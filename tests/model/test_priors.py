"""Priors that users state as 90% ranges."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpyro.infer import Predictive

import bayes_ems as ems
from tests import synthetic
from tests.synthetic import MONTH_OF_CALLS as CALLS
from tests.synthetic import SMALL, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")

WEATHER = pd.DataFrame({"timestamp": CALLS.days, "Heat Index": 20 + 8 * np.sin(np.arange(28))})
STATED = """
factors = 2
hour_basis = 8
season_basis = 4
growth_prior = [0.03, 0.05]
dispersion_prior = [0.02, 0.1]
level_drift_prior = [0.002, 0.01]
persistence_prior = [0.6, 0.95]
covariate_priors = {"Heat Index" = [0, 0.01]}
"""


@pytest.mark.slow
def test_each_range_holds_nine_tenths_of_its_prior_after_saving(tmp_path):
    (tmp_path / "spec.toml").write_text(STATED)
    quiet_fit(CALLS, tmp_path / "spec.toml", covariates=WEATHER).save(tmp_path / "model.nc")
    model = ems.load(tmp_path / "model.nc")
    assert model.spec == ems.ModelSpec.read(tmp_path / "spec.toml")
    sites = ["growth", "dispersion", "level_drift", "alpha", "beta", "covariates"]
    prior = Predictive(model.to_numpyro()[0], num_samples=20_000, return_sites=sites)
    drawn = jax.jit(prior)(jax.random.key(0))
    a_degree = np.expm1(drawn["covariates"][:, 0] / WEATHER["Heat Index"].std(ddof=0))
    for values, (low, high) in [
        (np.expm1(drawn["growth"]), (0.03, 0.05)),
        (drawn["dispersion"], (0.02, 0.1)),
        (drawn["level_drift"], (0.002, 0.01)),
        (drawn["alpha"] + drawn["beta"], (0.6, 0.95)),
        (a_degree, (0, 0.01)),
    ]:
        assert [np.mean(values < low), np.mean(values > high)] == pytest.approx([0.05, 0.05], abs=0.007)


@pytest.mark.slow
def test_known_growth_carries_a_short_history_forward():
    calls = synthetic.poisson_calls(CALLS.timestamps, np.full(672, 20.0))
    model = quiet_fit(calls, SMALL.replace(growth_prior=(0.29, 0.31)))
    assert np.expm1(model.summary().estimate["growth"]) == pytest.approx(0.3, abs=0.005)
    a_year_on = model.forecast("7d", start="2024-01-15", paths=200)
    assert a_year_on.rates.mean() == pytest.approx(26, rel=0.05)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"growth_prior": (3, 5)}, "3% to 5% a year"),
        ({"growth_prior": (0.05, 0.03)}, "low then high"),
        ({"growth_prior": 0.04}, "a 90% range"),
        ({"growth_prior": "3%"}, "a 90% range"),
        ({"dispersion_prior": (0, 0.1)}, "between 0 and 5"),
        ({"persistence_prior": (0.5, 1)}, "between 0 and 1"),
        ({"growth_prior": (0.03, 0.05), "growth": False}, "has no growth"),
        ({"persistence_prior": (0.5, 0.9), "recursion": "none"}, "has no recursion"),
        ({"covariate_priors": (0, 0.01)}, "heat = "),
        ({"covariate_priors": {"heat": 0.01}}, "heat = "),
    ],
)
def test_a_range_that_cannot_be_meant_is_refused(settings, message):
    with pytest.raises(ems.InputError, match=message):
        ems.ModelSpec(**settings)


def test_a_prior_for_an_absent_covariate_is_refused():
    with pytest.raises(ems.InputError, match=r"'rain', which is not among.*heat_index"):
        ems.fit(CALLS, SMALL.replace(covariate_priors={"rain": (0, 0.1)}), covariates=WEATHER)
