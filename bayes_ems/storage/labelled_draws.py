"""A posterior's draws with named and labelled dimensions, as ArviZ and the model file hold them."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from bayes_ems.inference.posterior import Posterior
from bayes_ems.model import layout
from bayes_ems.storage.netcdf import Variables

SAMPLE = ("chain", "draw")
_AXES = {
    "loadings": ("column", "factor"),
    "tilt": ("direction", "tilted_factor"),
    "events": ("event_term",),
    "smoothness": ("smoothed",),
    "covariates": ("covariate",),
    "changes": ("change",),
}


def labelled(posterior: Posterior) -> dict[str, Variables]:
    """The groups `posterior` and `sample_stats`."""
    design, spec = posterior.design, posterior.design.spec
    chains, draws = posterior.stats["lp"].shape
    kinds = layout.columns(spec).kinds[: design.bases.calendar.shape[1]]
    labels = {
        "chain": np.arange(chains),
        "draw": np.arange(draws),
        "column": [*_numbered(kinds), *spec.loading_columns],
        "factor": np.arange(1, spec.factors + 1),
        "tilted_factor": np.arange(1 + spec.shrinkage, spec.factors + 1),
        "direction": np.arange(1, design.bases.directions.shape[1] + 1),
        "event_term": _numbered(
            design.event_names[owner] for owner in np.nonzero(design.bases.event_owners)[0]
        ),
        "change": [f"{date:%Y-%m-%d}" for date in design.changes],
        "smoothed": list(posterior.tau),
        "covariate": [name for name in design.covariates if name not in spec.loading_columns],
    }

    def group(arrays: Mapping[str, np.ndarray]) -> Variables:
        found: Variables = {name: (SAMPLE + _AXES.get(name, ()), values) for name, values in arrays.items()}
        return {axis: ((axis,), labels[axis]) for axes, _ in found.values() for axis in axes} | found

    return {"posterior": group(posterior.params), "sample_stats": group(posterior.stats)}


def _numbered(names: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} {seen[name]}")
    return numbered
