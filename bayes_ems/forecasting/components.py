"""What drives demand: the week's shape, the season, the trend and events, each with a 90% band."""

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOURS_PER_DAY, WEEKDAYS, WEEKS_PER_YEAR
from bayes_ems.calls.grid import Calls
from bayes_ems.design import events
from bayes_ems.design.design import Design
from bayes_ems.inference.filtering import filtered
from bayes_ems.inference.posterior import Posterior
from bayes_ems.model.arrays import Params
from bayes_ems.model.factors import EVENT_MARGIN, event_curves, factor_matrix

DRAWS = 200


def components(posterior: Posterior, calls: Calls) -> dict[str, pd.DataFrame]:
    design, p = posterior.design, posterior.thinned(DRAWS)
    bases, data, days = design.bases, design.data(calls), len(calls.counts)
    loadings = bases.calendar @ p["loadings"][:, : bases.calendar.shape[1]]
    cells = np.exp(bases.offset + loadings @ factor_matrix(bases, p["tilt"]).mT)
    cells = cells.reshape(-1, WEEKS_PER_YEAR, len(WEEKDAYS), HOURS_PER_DAY) * ~bases.closed
    mean = cells.mean(axis=(1, 2, 3))[:, None]
    level = np.array([one.states.level.value[:days] for one in filtered(design, p, data)])
    if "growth" in p:
        level *= np.exp(p["growth"][:, None] * data.years[:days])
    week = pd.MultiIndex.from_product([WEEKDAYS, range(HOURS_PER_DAY)], names=["weekday", "hour"])
    return {
        "week": _band(cells.mean(axis=1).reshape(len(mean), -1) * level[:, -1:], week),
        "season": _band(cells.mean(axis=(2, 3)) / mean, pd.RangeIndex(1, WEEKS_PER_YEAR + 1, name="week")),
        "trend": _band(HOURS_PER_DAY * mean * level, calls.days.rename("date")),
        "events": _events(design, p, calls),
    }


def _events(design: Design, p: Params, calls: Calls) -> pd.DataFrame:
    """Each name's whole effect, with what it shares and what its neighbours add, averaged over its days."""
    marks = events.indicators(design.events, design.event_names, calls.days)
    names = [name for name, seen in zip(design.event_names, marks[1:-1].sum(axis=0), strict=True) if seen]
    names = [name for name in names if name not in events.SHARED]
    curves = np.zeros((len(p["loadings"]), len(names), events.WINDOW))
    for row, name in enumerate(names):
        days = np.flatnonzero(marks[1:-1, design.event_names.index(name)])
        before, on, after = (
            marks[days + shift].mean(axis=0) @ event_curves(design.bases, p["events"]) for shift in range(3)
        )
        curves[:, row] = on
        curves[:, row, : 2 * EVENT_MARGIN] += before[:, HOURS_PER_DAY:]
        curves[:, row, HOURS_PER_DAY:] += after[:, : 2 * EVENT_MARGIN]
    hours = range(-EVENT_MARGIN, HOURS_PER_DAY + EVENT_MARGIN)
    return _band(
        np.exp(curves).reshape(len(curves), -1),
        pd.MultiIndex.from_product([names, hours], names=["name", "hour"]),
    )


def _band(draws: np.ndarray, index: pd.Index) -> pd.DataFrame:
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return pd.DataFrame({"mean": draws.mean(axis=0), "q05": low, "q95": high}, index).reset_index()
