"""The model file: netCDF, data only. `docs/reference/model-file.md` describes the format.

Every later release must read what an earlier one wrote. A change to the format, or to what the stored
numbers mean, raises `FORMAT_VERSION` and adds to `migrations.py`.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_ems.calls.grid import Calls
from bayes_ems.design.design import Design
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike, check_outputs
from bayes_ems.inference.diagnostics import Convergence
from bayes_ems.inference.posterior import Fit, Fits, Posterior
from bayes_ems.model.data import Bases
from bayes_ems.model.spec import ModelSpec
from bayes_ems.storage import netcdf
from bayes_ems.storage.labelled_draws import labelled
from bayes_ems.storage.migrations import from_format_1, from_format_2, from_format_3
from bayes_ems.storage.netcdf import Group
from bayes_ems.version import __version__
from bayes_ems.wording import stamp

FORMAT_VERSION = 4
_AXES = {
    "calendar": ("cell", "column"),
    "anchor": ("hour", "factor"),
    "directions": ("hour", "direction"),
    "event_shapes": ("event_term", "event_hour"),
    "event_owners": ("event", "event_term"),
    "covariate_centre": ("covariate",),
    "covariate_scale": ("covariate",),
    "covariate_range": ("end", "covariate"),
    "closed": ("weekday", "hour"),
    "mean_day": ("hour",),
}


def write(path: PathLike, fits: Fits) -> None:
    check_outputs([path])
    posterior, calls = fits.whole
    design = posterior.design
    names = list(dict.fromkeys(design.events["name"]))
    tree = _part("", *fits.whole)
    for index, part in enumerate(fits.zones.values()):
        tree |= _part(f"/zones/{index}", *part)
    codes = pd.Index(names, dtype="str").get_indexer(design.events["name"])
    tree["/events"] = Group(
        {"date": (("row",), design.events["date"]), "name": (("row",), codes)},
        _encoded(names=names, shaped=design.event_names),
    )
    tree["/covariates"] = Group(
        {
            "timestamp": (("row",), design.covariates.index),
            "value": (("row", "name"), design.covariates.to_numpy(float)),
        },
        _encoded(names=list(design.covariates)),
    )
    about = _encoded(
        spec=asdict(design.spec),
        zones=list(fits.zones),
        failures=fits.failures,
        doubts=fits.doubts,
        changes=list(map(stamp, design.changes)),
    )
    about |= {
        "format": "bayes-ems model",
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "tz": calls.tz or "",
    }
    netcdf.write(path, tree | {"/": Group({}, about)})


def read(path: PathLike) -> Fits:
    if not Path(path).is_file():
        raise InputError(f"There is no model file {path}. Check the name, or make one with `bayes-ems fit`.")
    try:
        version = int(netcdf.root_attributes(path)["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, from a newer bayes-ems; this one reads up to "
                f"{FORMAT_VERSION}. Upgrade bayes-ems, or fit the model again."
            )
        tree = netcdf.read(path)
        for migrate in (from_format_1, from_format_2, from_format_3)[version - 1 :]:
            tree = migrate(tree)
        return _fits(tree)
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage through many kinds of error.
        raise InputError(
            f"{path} is damaged, or is not a bayes-ems model file. "
            "Restore a copy, or make one with `bayes-ems fit`."
        ) from error


def _part(prefix: str, posterior: Posterior, calls: Calls) -> dict[str, Group]:
    found = {name: Group(variables, {}) for name, variables in labelled(posterior).items()}
    found["bases"] = Group(
        {name: (_AXES.get(name, ()), values) for name, values in posterior.design.bases._asdict().items()},
        _encoded(
            errors=posterior.errors,
            tau=posterior.tau,
            convergence=posterior.convergence and posterior.convergence._asdict(),
            recorded_days=posterior.recorded_days,
            fitted_until=stamp(posterior.fitted_until),
            set_aside=posterior.set_aside,
        ),
    )
    grid = ("day", "hour")
    history = {
        "date": (("day",), calls.days),
        "calls": (grid, calls.counts),
        "exposure": (grid, calls.exposure),
    }
    return {f"{prefix}/{name}": group for name, group in (found | {"history": Group(history, {})}).items()}


def _fits(tree: Mapping[str, Group]) -> Fits:
    about, events, covariates = tree["/"], tree["/events"], tree["/covariates"]
    spec = ModelSpec(**_decoded(about, "spec"))
    names = pd.Index(_decoded(events, "names"), dtype="str")
    table = pd.DataFrame({"date": events.arrays["date"], "name": names[events.arrays["name"]]})
    values = pd.DataFrame(
        covariates.arrays["value"], covariates.arrays["timestamp"], _decoded(covariates, "names")
    )

    shaped, changes = tuple(_decoded(events, "shaped")), tuple(map(pd.Timestamp, _decoded(about, "changes")))

    def part(prefix: str) -> Fit:
        bases, history = tree[f"{prefix}/bases"], tree[f"{prefix}/history"].arrays
        checked = _decoded(bases, "convergence")
        posterior = Posterior(
            design=Design(spec, Bases(**bases.arrays), table, shaped, values, changes),
            params=tree[f"{prefix}/posterior"].arrays,
            stats=tree[f"{prefix}/sample_stats"].arrays,
            errors=_decoded(bases, "errors"),
            tau=_decoded(bases, "tau"),
            convergence=checked and Convergence(**checked),
            recorded_days=_decoded(bases, "recorded_days"),
            fitted_until=pd.Timestamp(_decoded(bases, "fitted_until")),
            set_aside=tuple(map(tuple, _decoded(bases, "set_aside"))),
        )
        calls = Calls(history["date"][0], history["calls"], history["exposure"], about.attrs["tz"] or None)
        return Fit(posterior, calls)

    whole = part("")
    parent = whole.posterior.mean_coefficients()
    zones = {name: part(f"/zones/{index}") for index, name in enumerate(_decoded(about, "zones"))}
    zones = {
        name: Fit(replace(posterior, parent=parent), calls) for name, (posterior, calls) in zones.items()
    }
    history = replace(whole.calls, zones={name: calls for name, (_, calls) in zones.items()})
    return Fits(
        Fit(whole.posterior, history), zones, _decoded(about, "failures"), tuple(_decoded(about, "doubts"))
    )


def _encoded(**values: Any) -> dict[str, Any]:
    """netCDF attributes cannot hold None, a mapping or a bool."""
    return {name: json.dumps(value) for name, value in values.items()}


def _decoded(group: Group, name: str) -> Any:
    return json.loads(group.attrs[name])
