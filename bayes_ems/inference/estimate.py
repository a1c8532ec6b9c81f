"""From calls to a `Posterior`, by MAP or NUTS."""

import math
from dataclasses import replace

import numpy as np

from bayes_ems import calendar, progress, runtime
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.design.design import Design, recorded_days, when_open
from bayes_ems.inference import nuts
from bayes_ems.inference.coordinates import Coordinates, FixedSmoothness, WithSmoothness
from bayes_ems.inference.device import chosen_device, precisely_on
from bayes_ems.inference.diagnostics import LEAST_ESS, Convergence, convergence
from bayes_ems.inference.mode import Mode, find_modes
from bayes_ems.inference.posterior import Fit, Posterior, scalars
from bayes_ems.inference.settings import MOST_SAMPLES, FitSettings
from bayes_ems.model.arrays import Array, Params
from bayes_ems.model.data import Data
from bayes_ems.model.factors import log_mu
from bayes_ems.model.priors import COEFFICIENTS
from bayes_ems.model.ranges import parameters
from bayes_ems.model.spec import ModelSpec, is_staged
from bayes_ems.wording import stamp

DRAWS, MORE_DRAWS, MOST_DRAWS = 600, 250, 3000
ACCEPTANCE = (0.67, 0.93, 0.99)  # After a divergence, sampling starts again at the next of these.
SAFE_RHAT = 1.008  # log mu is checked on a sample of days, so stop with something in hand for the rest.
SAFE_ESS = 1.25 * LEAST_ESS
SPARE_DRAWS = 1.1  # Times those that convergence seems to need.
CHECKED_DAYS = 15


def estimate(
    design: Design,
    calls: Calls,
    used: Calls,
    settings: FitSettings,
    parent: Params | None = None,
    longer: Fit | None = None,
) -> Posterior:
    """Fit `design` to `used`, the part of `calls` that its spec keeps.

    Args:
        parent: The coefficients of the whole service, if these are a zone's calls.
        longer: A fit to these calls and later ones. It lends its smoothing scales as a start, and the length
            of its arrays, so that its compiled programs serve again.
    """
    spec, tau = design.spec, longer.posterior.tau_for(design) if longer else None
    data = design.data(_padded(used, len(longer.calls.counts)) if longer else used)
    with precisely_on(chosen_device()), runtime.one_blas_thread():
        modes = find_modes(design, data, staged=is_staged(spec, settings.method), parent=parent, tau=tau)
        if settings.method == "map":
            sites, stats, errors = _at_mode(design, modes)
            checked = None
        else:
            sites, stats, checked = sample_posterior(spec, modes, data, settings)
    params = parameters(spec, sites)
    if checked:
        params = {name: values.astype(np.float32) for name, values in params.items()}
        errors = {name: float(values.std()) for name, values in scalars(design, params).items()}
    times = slots_of(calls).times(calls.first_day, calls.counts.size + 1)
    unused = calendar.runs((when_open(calls, design.bases.closed).exposure > used.exposure).ravel())
    design = replace(design, bases=modes[0].given.bases)
    _, groups = design.priors(joint=True, parent=parent)
    return Posterior(
        design=design,
        params=params,
        stats=stats,
        errors=errors,
        tau=dict(zip(groups, modes[0].given.priors.tau.tolist(), strict=True)),
        convergence=checked,
        recorded_days=recorded_days(calls),
        fitted_until=calls.end,
        set_aside=tuple((stamp(times[start]), stamp(times[end])) for start, end in unused),
        parent=parent,
    )


def _padded(calls: Calls, days: int) -> Calls:
    unrecorded = (0, days - len(calls.counts)), (0, 0)
    return replace(
        calls, counts=np.pad(calls.counts, unrecorded), exposure=np.pad(calls.exposure, unrecorded)
    )


def _at_mode(
    design: Design, modes: list[Mode]
) -> tuple[dict[str, Array], dict[str, Array], dict[str, float]]:
    """The mode as one draw, with standard errors by the delta method."""
    sites = {name: value for mode in modes for name, value in mode.sites.items()}
    best = scalars(design, parameters(design.spec, sites))
    variances = dict.fromkeys(best, 0.0)
    for mode in modes:
        held = {
            name: np.broadcast_to(value, (len(mode.x), *np.shape(value))) for name, value in sites.items()
        }
        moved = mode.objective.stage.unflatten(mode.x + 1e-5 * mode.whiten.T)
        nudged = scalars(design, parameters(design.spec, held | moved))
        for name, value in best.items():
            variances[name] += float(np.sum((nudged[name] - value) ** 2)) / 1e-10
    stats = {"lp": -modes[-1].objective(modes[-1].x)[0], "distance": max(mode.distance for mode in modes)}
    return _one_draw(sites), _one_draw(stats), {name: variance**0.5 for name, variance in variances.items()}


def _one_draw(values: Params) -> dict[str, Array]:
    return {name: np.asarray(value)[None, None] for name, value in values.items()}


def sample_posterior(
    spec: ModelSpec, modes: list[Mode], data: Data, settings: FitSettings
) -> tuple[dict[str, Array], dict[str, Array], Convergence]:
    """With two stages this is a cut posterior: mu without the CIIR, and the CIIR given mu at its mode."""
    chains, draws, rng = settings.chains, settings.draws, np.random.default_rng(settings.seed)
    most_draws = min(MOST_DRAWS, MOST_SAMPLES // chains)
    coordinates: list[Coordinates] = [FixedSmoothness() for _ in modes]
    if spec.sample_smoothness:
        coordinates[0] = WithSmoothness.at(modes[0])
    stages = list(zip(modes, coordinates, strict=True))
    started = [_first_draws(*stage, chains, draws or DRAWS, rng) for stage in stages]
    samplers, chunks = [sampler for sampler, _ in started], [chunk for _, chunk in started]
    while True:
        sites: dict[str, Array] = {}
        for sampler, chunk in zip(samplers, chunks, strict=True):
            sites |= sampler.sites(chunk)
        diverging = np.any([chunk.diverging for chunk in chunks], axis=0)
        checked = convergence(_monitored(parameters(spec, sites), modes[0], data), int(diverging.sum()))
        drawn = diverging.shape[1]
        if draws or drawn >= most_draws or (checked.rhat <= SAFE_RHAT and checked.ess >= SAFE_ESS):
            stats = chunks[0]._asdict() | {"diverging": diverging}
            return sites, {name: values for name, values in stats.items() if name != "position"}, checked
        more = min(_more_draws(checked, drawn), most_draws - drawn)
        with progress.task("Sampling further, to be sure", more * len(modes)) as advance:
            chunks = [
                nuts.joined([old, new.run(more, advance)]) for old, new in zip(chunks, samplers, strict=True)
            ]
        if any(chunk.diverging.any() for chunk in chunks):
            started = [_first_draws(*stage, chains, most_draws, rng, ACCEPTANCE[1:]) for stage in stages]
            samplers, chunks = [sampler for sampler, _ in started], [chunk for _, chunk in started]


def _more_draws(checked: Convergence, drawn: int) -> int:
    """In whole chunks. R-hat's excess over 1 falls, and the ESS rises, in proportion to the draws."""
    needed = drawn * max((checked.rhat - 1) / (SAFE_RHAT - 1), SAFE_ESS / checked.ess)
    return nuts.CHUNK * math.ceil(min(MORE_DRAWS, SPARE_DRAWS * needed - drawn) / nuts.CHUNK)


def _first_draws(
    mode: Mode,
    coordinates: Coordinates,
    chains: int,
    draws: int,
    rng: np.random.Generator,
    acceptance: tuple[float, ...] = ACCEPTANCE,
) -> tuple[nuts.Sampler, nuts.Chunk]:
    for accept in acceptance:
        label = "Sampling the uncertainty" if accept == ACCEPTANCE[0] else "Sampling again, in smaller steps"
        with progress.task(label, nuts.WARMUP + draws) as advance:
            sampler = nuts.Sampler(mode, coordinates, chains, rng)
            sampler.warm_up(accept, advance)
            chunk = sampler.run(draws, advance, stop_at_divergence=accept != acceptance[-1])
        if not chunk.diverging.any():
            break
    return sampler, chunk


def _monitored(params: Params, mode: Mode, data: Data) -> np.ndarray:
    """Every parameter, and log mu on days spread through the history: chain x draw x quantity."""
    days = np.flatnonzero(data.exposure.any(axis=1))
    days = days[np.linspace(0, len(days) - 1, CHECKED_DAYS).astype(int)]
    # Events' terms are checked as parameters; without them, log mu needs no neighbouring days.
    smooth = {name: params[name] for name in COEFFICIENTS if name in params and name != "events"}
    some = data._replace(
        H=data.H[days],
        covariates=data.covariates[:, days],
        changed=data.changed[days],
        years=data.years[days],
    )
    shape = (*params["loadings"].shape[:2], -1)
    return np.concatenate(
        [v.reshape(shape) for v in (*params.values(), log_mu(smooth, mode.given.bases, some)) if v.size],
        axis=-1,
    )
