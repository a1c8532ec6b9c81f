"""Simulation-based calibration of the default sampler (Talts et al., 2018).

Parameters are drawn from the prior and four weeks of calls from the model. The sampler then runs as in a
fit, and if it is right, the rank of each true value among its draws is uniform. What a fit settles before
it samples (the anchor, the smoothing scales and the priors' centres) comes from synthetic calls, and is the
same throughout. Give a number of simulations, or take 100.
"""

import sys
import warnings

import jax
import numpy as np
from numpyro.infer import Predictive
from scipy import stats

import bayes_ems as ems
from bayes_ems import runtime
from bayes_ems.api.fitting import fit_service
from bayes_ems.inference.device import chosen_device, precisely_on
from bayes_ems.inference.estimate import sample_posterior
from bayes_ems.inference.filtering import shift_evidence
from bayes_ems.inference.mode import mode_from, stage_of
from bayes_ems.inference.objective import Given
from bayes_ems.inference.posterior import Posterior
from bayes_ems.inference.program import as_program
from bayes_ems.inference.settings import FitSettings
from bayes_ems.model.factors import log_mu
from bayes_ems.model.ranges import RANGES, parameters
from benchmarks.measuring import header, row

DRAWS, KEPT, BINS = 250, 99, 10
HOURS = {"log mu, first day, 03:00": (0, 3), "log mu, last day, 18:00": (27, 18)}


def ranks(start: Posterior, calls: ems.Calls, truth: dict[str, np.ndarray], seed: int) -> tuple[dict, bool]:
    """Of each true value among evenly spaced draws, and whether any transition diverged."""
    design, priors = start.design, start.priors()
    data = design.data(calls)
    stage = stage_of(design.spec, priors, priors.sites)
    true = stage.flatten({name: RANGES[name].free(truth[name]) for name in priors.sites})
    # A fit's anchor lies at its own rough estimate. This one cannot move, so the search starts at the truth.
    mode = mode_from(stage, Given({}, priors, design.bases, data.without_shifts()), true)
    evidence = shift_evidence(design, parameters(design.spec, mode.sites), data)
    mode = mode_from(stage, mode.given._replace(data=data._replace(evidence=evidence)), mode.x)
    free, _, checked = sample_posterior(design.spec, [mode], data, FitSettings(draws=DRAWS, seed=seed))

    some = np.linspace(0, 4 * DRAWS - 1, KEPT).astype(int)
    drawn = {name: np.concatenate(values)[some] for name, values in parameters(design.spec, free).items()}
    found = {name: (values < truth[name]).sum() for name, values in drawn.items() if values.ndim == 1}
    below = log_mu(drawn, design.bases, data) < log_mu(truth, design.bases, data)
    found |= {label: below[:, day, hour].sum() for label, (day, hour) in HOURS.items()}
    return found, bool(checked.divergences)


def main(simulations: int = 100) -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    calls, spec = ems.example_calls(start="2025-01-13", days=28), ems.ModelSpec(special_dates=())
    start = fit_service(calls, spec, FitSettings(method="map")).whole.posterior
    with precisely_on(chosen_device()), runtime.one_blas_thread():
        prior = Predictive(as_program(start, calls, spec), num_samples=simulations)
        worlds = jax.device_get(prior(jax.random.key(0), observed=False))
        results = []
        for index in range(simulations):
            truth = {name: values[index] for name, values in worlds.items()}
            drawn = ems.Calls(calls.first_day, truth["calls"].reshape(-1, 24), calls.exposure, calls.tz)
            results.append(ranks(start, drawn, truth, index))
    header("Quantity", "Ranks by tenth", "p-value of uniformity", "In the 90% interval")
    for name in results[0][0]:
        rank = np.array([found[name] for found, _ in results])
        tenths = np.bincount(rank * BINS // (KEPT + 1), minlength=BINS)
        inside = np.mean((rank >= 5) & (rank < 95))
        row(name, " ".join(map(str, tenths)), f"{stats.chisquare(tenths).pvalue:.2f}", f"{inside:.1%}")
    print(f"\n{sum(diverged for _, diverged in results)} of {simulations} runs had a divergence.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
