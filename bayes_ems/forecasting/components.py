"""What drives demand: the week's shape, the season, the trend, events and covariates, with 90% bands."""

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOURS_PER_DAY, WEEKDAYS, WEEKS_PER_YEAR
from bayes_ems.calls.grid import Calls
from bayes_ems.design import events
from bayes_ems.design.design import Design
from bayes_ems.forecasting.state import covariate_effects
from bayes_ems.inference.filtering import filtered
from bayes_ems.inference.posterior import Posterior
from bayes_ems.model.arrays import Params
from bayes_ems.model.factors import event_curves, event_margin, factor_matrix

DRAWS = 200
_COVARIATE_VALUES = 11


def components(posterior: Posterior, calls: Calls) -> dict[str, pd.DataFrame]:
    design, p = posterior.design, posterior.thinned(DRAWS)
    bases, data, days = design.bases, design.data(calls), len(calls.counts)
    loadings = bases.calendar @ p["loadings"][:, : bases.calendar.shape[1]]
    cells = np.exp(bases.offset + loadings @ factor_matrix(bases, p["tilt"]).mT)
    cells = cells.reshape(-1, WEEKS_PER_YEAR, len(WEEKDAYS), len(bases.mean_day)) * ~bases.closed
    mean = cells.mean(axis=(1, 2, 3))[:, None]
    level = np.array([one.states.level.value[:days] for one in filtered(design, p, data)])
    if "growth" in p:
        level *= np.exp(p["growth"][:, None] * data.years[:days])
    if "changes" in p:
        level *= np.exp(p["changes"] @ data.changed[:days].T)
    week = pd.MultiIndex.from_product([WEEKDAYS, range(len(bases.mean_day))], names=["weekday", "hour"])
    parts = {
        "week": _band(cells.mean(axis=1).reshape(len(mean), -1) * level[:, -1:], week),
        "season": _band(cells.mean(axis=(2, 3)) / mean, pd.RangeIndex(1, WEEKS_PER_YEAR + 1, name="week")),
        "trend": _band(HOURS_PER_DAY * mean * level, calls.days.rename("date")),
        "events": _events(design, p, calls),
    }
    return parts | {"covariates": _covariates(design, p)} if design.covariates.size else parts


def _events(design: Design, p: Params, calls: Calls) -> pd.DataFrame:
    """Each name's whole effect, with what it shares and what its neighbours add, averaged over its days."""
    marks = events.indicators(design.events, design.event_names, calls.days)
    names = [name for name, seen in zip(design.event_names, marks[1:-1].sum(axis=0), strict=True) if seen]
    names = [name for name in names if name not in events.SHARED]
    slots = calls.counts.shape[1]
    margin = event_margin(slots)
    hours = design.bases.slot_hours * np.arange(-margin, slots + margin)
    curves = np.zeros((len(p["loadings"]), len(names), len(hours)))
    for row, name in enumerate(names):
        days = np.flatnonzero(marks[1:-1, design.event_names.index(name)])
        before, on, after = (
            marks[days + shift].mean(axis=0) @ event_curves(design.bases, p["events"]) for shift in range(3)
        )
        curves[:, row] = on
        curves[:, row, : 2 * margin] += before[:, slots:]
        curves[:, row, slots:] += after[:, : 2 * margin]
    return _band(
        np.exp(curves).reshape(len(curves), -1),
        pd.MultiIndex.from_product([names, hours], names=["name", "hour"]),
    )


def _covariates(design: Design, p: Params) -> pd.DataFrame:
    """The multiplier on a day's calls, over the range of values fitted to, with the others at their means."""
    bases, names = design.bases, design.covariates.columns
    low, high = bases.covariate_range
    values = np.linspace(low, high, _COVARIATE_VALUES, axis=1)
    standard = (values - bases.covariate_centre[:, None]) / bases.covariate_scale[:, None]
    one_at_a_time = np.eye(len(names))[:, None, :, None].repeat(len(bases.mean_day), axis=3)
    slopes = covariate_effects(design, p, one_at_a_time)  # covariate x draw x hour
    days = np.exp(standard[..., None, None] * slopes[:, None]) @ (bases.mean_day / bases.mean_day.sum())
    index = pd.MultiIndex.from_arrays(
        [names.repeat(_COVARIATE_VALUES), values.ravel()], names=["name", "value"]
    )
    return _band(days.reshape(len(index), -1).T, index)


def _band(draws: np.ndarray, index: pd.Index) -> pd.DataFrame:
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return pd.DataFrame({"mean": draws.mean(axis=0), "q05": low, "q95": high}, index).reset_index()
