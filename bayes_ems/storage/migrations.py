"""The groups of an earlier format of the model file, as the next format would hold them."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOUR
from bayes_ems.calls.grid import Calls
from bayes_ems.design.covariate_range import fitted_range
from bayes_ems.design.design import DAYS_PER_YEAR, when_open
from bayes_ems.design.events import with_learnt_names
from bayes_ems.storage.netcdf import Group, Variables
from bayes_ems.wording import stamp


def from_format_1(tree: Mapping[str, Group]) -> dict[str, Group]:
    """Format 2 adds what the fit had seen, which the history tells. The spec's new settings have defaults."""
    stored = tree["/covariates"].arrays
    covariates = pd.DataFrame(stored["value"], stored["timestamp"])
    whole = _fitted_calls(tree, "")
    ends = fitted_range(covariates.reindex(whole.timestamps[whole.exposure.ravel() > 0]))
    groups = {**tree, "/": tree["/"]._replace(attrs=tree["/"].attrs | {"doubts": "[]"})}
    groups["/events"] = _with_lasting_holidays(
        tree["/events"], pd.Timestamp(tree["/history"].arrays["date"][-1])
    )
    for path in [path for path in tree if path.endswith("/bases")]:
        bases, calls = tree[path], _fitted_calls(tree, path.removesuffix("/bases"))
        # Closed hours that were recorded, as zeros, were fitted, and must go on feeding the filters.
        recorded_then = when_open(calls, ~calls.closed).exposure.any()
        added: Variables = {"closed": ((), calls.closed & ~recorded_then), "covariate_range": ((), ends)}
        groups[path] = Group(
            bases.variables | added, bases.attrs | {"fitted_until": json.dumps(stamp(calls.end))}
        )
    return groups


def from_format_2(tree: Mapping[str, Group]) -> dict[str, Group]:
    """Format 3 adds the trend. An earlier fit had none, and must not take that setting's default."""
    about = tree["/"]
    spec = json.loads(about.attrs["spec"]) | {"trend": False}
    groups = {**tree, "/": about._replace(attrs=about.attrs | {"spec": json.dumps(spec)})}
    for path, bases in tree.items():
        if path.endswith("/bases"):
            years = np.float64(json.loads(bases.attrs["recorded_days"]) / DAYS_PER_YEAR)
            added: Variables = {"recorded_years": ((), years)}
            groups[path] = Group(bases.variables | added, bases.attrs)
    return groups


def from_format_3(tree: Mapping[str, Group]) -> dict[str, Group]:
    """Format 4 adds known changes, and allows daily totals."""
    return {**tree, "/": tree["/"]._replace(attrs=tree["/"].attrs | {"changes": "[]"})}


def _with_lasting_holidays(events: Group, last_day: pd.Timestamp) -> Group:
    names = pd.Index(json.loads(events.attrs["names"]), dtype="str")
    table = pd.DataFrame({"date": events.arrays["date"], "name": names[events.arrays["name"]]})
    table = with_learnt_names(table, json.loads(events.attrs["shaped"]), last_day)
    return events._replace(
        variables={"date": ((), table["date"]), "name": ((), names.get_indexer(table["name"]))}
    )


def _fitted_calls(tree: Mapping[str, Group], prefix: str) -> Calls:
    """The history up to where it amounts to the days that were fitted. The rest came by `update`."""
    history, days = (
        tree[f"{prefix}/history"].arrays,
        json.loads(tree[f"{prefix}/bases"].attrs["recorded_days"]),
    )
    calls = Calls(history["date"][0], history["calls"], history["exposure"])
    last = np.searchsorted(calls.exposure.cumsum(), days * calls.exposure.shape[1] - 1e-6)
    return calls.between(until=calls.first_day + (int(last) + 1) * HOUR)
