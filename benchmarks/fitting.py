"""The speed of fitting one year of Seattle, beside the paper's algorithm on mgcv and beside plain NUTS."""

import shutil
import tempfile
import time
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import HalfNormal, Normal
from numpyro.infer import MCMC, NUTS, init_to_median

import bayes_ems as ems
from bayes_ems.inference.diagnostics import convergence
from bayes_ems.model import layout
from bayes_ems.model.data import Data
from bayes_ems.model.intensity import ciir
from bayes_ems.model.likelihood import total_log_likelihood
from bayes_ems.model.recursions import RECURSIONS
from benchmarks.measuring import COMMAND, header, process, row
from benchmarks.series import data_folder

SPEC = ems.ModelSpec.paper()
PLAIN_DRAWS = 100


def against_mgcv(source: Path, folder: Path) -> None:
    if not shutil.which("Rscript"):
        raise SystemExit("The peer needs R with mgcv (Debian: r-base-core r-cran-mgcv).")
    peer = process(
        "Rscript", Path(__file__).with_name("paper_mgcv.R"), source, 2017, 4, folder / "mu.csv"
    ).seconds
    header("Work", "Seconds", "mgcv's time over ours")
    row("mgcv, the paper's spec", f"{peer:.1f}", "")

    def timed(label: str | None, *words: object) -> None:
        seconds = process(*COMMAND, *words, BAYES_EMS_CACHE=folder / "cache").seconds
        if label:
            row(label, f"{seconds:.1f}", f"{peer / seconds:.2f}" if words[0] == "fit" else "")

    fit = ("fit", source, "--until", "2018-01-01", "--out", folder / "model.nc")
    for cache in ("no cache", "warm cache"):
        timed(f"MAP, the paper's spec, whole process, {cache}", *fit, "--spec", "paper", "--method", "map")
    calls = ems.read_calls(source, until="2018-01-01")
    ems.fit(calls, SPEC, method="map")
    start = time.perf_counter()
    ems.fit(calls, SPEC, method="map")
    seconds = time.perf_counter() - start
    row("The same, repeated within a process", f"{seconds:.2f}", f"{peer / seconds:.0f}")
    for cache in ("no cache", "warm cache"):
        timed(f"Converged NUTS, default spec, whole process, {cache}", *fit)
    assert ems.load(folder / "model.nc").converged
    for command in ("forecast", "staff"):
        timed(None, command, folder / "model.nc")
        timed(f"`{command}`, four weeks, whole process", command, folder / "model.nc")


def plain_model(data: Data) -> None:
    """The paper's model written the obvious way: free spline coefficients for factors and loadings alike."""
    _, kinds, spread = layout.columns(SPEC)
    basis, roughness = layout.hour_space(SPEC)
    season, rough = (
        numpyro.sample(name, HalfNormal(0.1).expand([4]).to_event()) for name in ("season", "rough")
    )
    scale = jnp.where((kinds == layout.SEASON)[:, None], spread[:, None] * season, 2.0)
    B = numpyro.sample("B", Normal(0, scale).to_event())
    scale = jnp.where((roughness > 0)[:, None], 10 * rough / np.sqrt(roughness.clip(1))[:, None], 1.0)
    F = basis @ numpyro.sample("F", Normal(0, scale).to_event())
    mu = jnp.exp(numpyro.deterministic("log_mu", data.H @ B @ F.T))
    p = RECURSIONS["intgarch"].constrain(
        *numpyro.sample("ciir", Normal(jnp.array([1.5, -3]), 1.2).to_event())
    )
    eta = ciir(SPEC, p, data.counts / mu, data.exposure, data.gap)
    numpyro.factor("calls", total_log_likelihood(data, mu * eta, None))


def against_plain_nuts(source: Path) -> None:
    calls, start = ems.read_calls(source, until="2018-01-01"), time.perf_counter()
    model = ems.fit(calls, SPEC)
    seconds = time.perf_counter() - start
    ess = convergence(model.to_arviz(log_mu=True).posterior["log_mu"].to_numpy()[..., ::17], 0).ess
    header("NUTS, the paper's spec", "Seconds", "Least ESS of log mu", "A second", "Ratio")
    data, start = model._posterior.design.data(calls), time.perf_counter()
    with jax.enable_x64(True):
        kernel = NUTS(plain_model, init_strategy=init_to_median)
        mcmc = MCMC(kernel, num_warmup=PLAIN_DRAWS, num_samples=PLAIN_DRAWS, num_chains=2, progress_bar=False)
        mcmc.run(jax.random.key(0), data)
        log_mu = np.asarray(mcmc.get_samples(group_by_chain=True)["log_mu"])[:, :, data.exposure > 0]
    plain_seconds, plain = time.perf_counter() - start, convergence(log_mu[..., ::17], 0).ess
    rates = ess / seconds, plain / plain_seconds
    row(
        f"Free coefficients, 2 x {PLAIN_DRAWS} draws",
        f"{plain_seconds:.0f}",
        f"{plain:.0f}",
        f"{rates[1]:.2f}",
        "",
    )
    row("bayes-ems", f"{seconds:.0f}", f"{ess:,.0f}", f"{rates[0]:.0f}", f"{rates[0] / rates[1]:,.0f}")


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    source = data_folder() / "reference/seattle_2017_2018_clean.csv"
    with tempfile.TemporaryDirectory() as folder:
        against_mgcv(source, Path(folder))
    against_plain_nuts(source)


if __name__ == "__main__":
    main()
