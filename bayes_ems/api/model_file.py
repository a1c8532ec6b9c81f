"""The model file: netCDF, data only. `docs/model-file.md` describes the format.

Every later release must read what an earlier one wrote. A change to the format, or to what the stored
numbers mean, raises `FORMAT_VERSION` and adds a migration to `read`.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ems import __version__
from bayes_ems.api.arviz import groups
from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike, check_outputs, replacing
from bayes_ems.inference.diagnostics import Convergence
from bayes_ems.inference.posterior import Posterior
from bayes_ems.model.data import Bases
from bayes_ems.model.design import Design
from bayes_ems.model.spec import ModelSpec

FORMAT_VERSION = 1
_AXES = {
    "calendar": ("cell", "column"),
    "anchor": ("hour", "factor"),
    "directions": ("hour", "direction"),
    "event_shapes": ("event_term", "event_hour"),
    "event_owners": ("event", "event_term"),
    "covariate_centre": ("covariate",),
    "covariate_scale": ("covariate",),
    "mean_day": ("hour",),
}

Part = tuple[Posterior, Calls]


class Contents(NamedTuple):
    whole: Part
    zones: Mapping[str, Part]
    failures: Mapping[str, str]


def write(path: PathLike, contents: Contents) -> None:
    check_outputs([path])
    posterior, calls = contents.whole
    design = posterior.design
    names = list(dict.fromkeys(design.events["name"]))
    tree = _part("", *contents.whole)
    for index, part in enumerate(contents.zones.values()):
        tree |= _part(f"/zones/{index}", *part)
    tree["/events"] = xr.Dataset(
        {
            "day": ("row", _count(design.events["date"], "D")),
            "name": ("row", pd.Index(names).get_indexer(design.events["name"])),
        },
        attrs=_encoded(names=names, shaped=design.event_names),
    )
    tree["/covariates"] = xr.Dataset(
        {
            "hour": ("row", _count(design.covariates.index, "h")),
            "value": (("row", "name"), design.covariates.to_numpy(float)),
        },
        attrs=_encoded(names=list(design.covariates)),
    )
    about = _encoded(spec=asdict(design.spec), zones=list(contents.zones), failures=contents.failures)
    about |= {
        "format": "bayes-ems model",
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "tz": calls.tz or "",
    }
    tree["/"] = xr.Dataset(attrs=about)
    for group in tree.values():
        group.attrs["sha256"] = _digest(group)
    # HDF5 does not survive a failed write cleanly, so it writes to memory and Python writes to disk.
    image = xr.DataTree.from_dict(tree).to_netcdf(engine="h5netcdf")
    with replacing(path) as draft:
        draft.write_bytes(image)


def read(path: PathLike) -> Contents:
    if not Path(path).is_file():
        raise InputError(f"There is no model file {path}. Check the name, or make one with `bayes-ems fit`.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="access") as opened:
            about = opened.attrs
            if int(about["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {about['format_version']}, from a newer bayes-ems; this one "
                    f"reads up to {FORMAT_VERSION}. Upgrade bayes-ems, or fit the model again."
                )
            tree = {node.path: node.to_dataset().load() for node in opened.subtree if "sha256" in node.attrs}
        if any(group.attrs["sha256"] != _digest(group) for group in tree.values()):
            raise ValueError("wrong checksum")
        return _contents(tree)
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage through many kinds of error.
        raise InputError(
            f"{path} is damaged, or is not a bayes-ems model file. "
            "Restore a copy, or make one with `bayes-ems fit`."
        ) from error


def _part(prefix: str, posterior: Posterior, calls: Calls) -> dict[str, xr.Dataset]:
    found = groups(posterior)
    found["bases"] = xr.Dataset(
        {name: (_AXES.get(name, ()), v) for name, v in posterior.design.bases._asdict().items()}
    )
    found["bases"].attrs = _encoded(
        errors=posterior.errors,
        tau=posterior.tau,
        convergence=posterior.convergence and posterior.convergence._asdict(),
        recorded_days=posterior.recorded_days,
        set_aside=posterior.set_aside,
    )
    grid = ("date", "hour")
    found["history"] = xr.Dataset(
        {"calls": (grid, calls.counts), "exposure": (grid, calls.exposure)}, {"date": calls.days}
    )
    return {f"{prefix}/{name}": group for name, group in found.items()}


def _contents(tree: Mapping[str, xr.Dataset]) -> Contents:
    about, events, covariates = tree["/"], tree["/events"], tree["/covariates"]
    spec = ModelSpec(**_decoded(about, "spec"))
    table = pd.DataFrame(
        {
            "date": _times(events["day"], "D"),
            "name": pd.Index(_decoded(events, "names"), dtype="str")[events["name"].values],
        }
    )
    values = pd.DataFrame(
        covariates["value"].values, _times(covariates["hour"], "h"), _decoded(covariates, "names")
    )

    def part(prefix: str) -> Part:
        bases, history = tree[f"{prefix}/bases"], tree[f"{prefix}/history"]
        checked = _decoded(bases, "convergence")
        posterior = Posterior(
            design=Design(spec, Bases(**_arrays(bases)), table, tuple(_decoded(events, "shaped")), values),
            params=_arrays(tree[f"{prefix}/posterior"]),
            stats=_arrays(tree[f"{prefix}/sample_stats"]),
            errors=_decoded(bases, "errors"),
            tau=_decoded(bases, "tau"),
            convergence=checked and Convergence(**checked),
            recorded_days=_decoded(bases, "recorded_days"),
            set_aside=tuple(map(tuple, _decoded(bases, "set_aside"))),
        )
        first_day = pd.Timestamp(history["date"].values[0]).as_unit("us")
        return posterior, Calls(
            first_day, history["calls"].values, history["exposure"].values, about.attrs["tz"] or None
        )

    whole = part("")
    parent = whole[0].mean_coefficients()
    zones = {name: part(f"/zones/{index}") for index, name in enumerate(_decoded(about, "zones"))}
    zones = {name: (replace(posterior, parent=parent), calls) for name, (posterior, calls) in zones.items()}
    history = replace(whole[1], zones={name: calls for name, (_, calls) in zones.items()})
    return Contents((whole[0], history), zones, _decoded(about, "failures"))


def _digest(group: xr.Dataset) -> str:
    digest = hashlib.sha256()
    for name in sorted(set(group.attrs) - {"sha256"}):
        digest.update(str(group.attrs[name]).encode())
    for _, values in sorted(_arrays(group).items()):
        digest.update(np.ascontiguousarray(values, "<f8").tobytes())
    return digest.hexdigest()


def _arrays(group: xr.Dataset) -> dict[str, Any]:
    return {str(name): variable.values[()] for name, variable in group.data_vars.items()}


def _encoded(**values: Any) -> dict[str, Any]:
    """netCDF attributes cannot hold None, a mapping or a bool."""
    return {name: json.dumps(value) for name, value in values.items()}


def _decoded(group: xr.Dataset, name: str) -> Any:
    return json.loads(group.attrs[name])


def _count(times: Any, unit: str) -> np.ndarray:
    return np.asarray(times, f"datetime64[{unit}]").astype(np.int64)


def _times(counts: xr.DataArray, unit: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(counts.values.astype(f"datetime64[{unit}]").astype("datetime64[us]"))
