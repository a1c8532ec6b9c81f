"""The staffing study of section 4.4: staff each forecast, replay the year's calls, and count the cost."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from bayes_ems import calendar
from bayes_ems.calls.grid import Calls
from bayes_ems.progress import Advance
from bayes_ems.service.service import Service
from bayes_ems.simulation.engine import replicate
from bayes_ems.simulation.scenario import Scenario
from bayes_ems.staffing import paper_rule, predictive
from bayes_ems.study.settings import INTGARCH, PREDICTIVE, SIMPLE, SMOOTH


class Setting(NamedTuple):
    """The share to serve at once, jobs an hour for one server, and the cost of a late call."""

    theta: float
    nu: float
    q: float


SETTINGS = tuple(itertools.starmap(Setting, itertools.product((0.8, 0.9), (2 / 3, 1.0), (2.0, 5.0, 10.0))))
FORECASTS = (SIMPLE, SMOOTH, INTGARCH)
PLANS = (*FORECASTS, PREDICTIVE)
PAIRS = ((SMOOTH, SIMPLE), (INTGARCH, SIMPLE), (INTGARCH, SMOOTH), (PREDICTIVE, INTGARCH))
_CASE = ["test_year", *Setting._fields]


def replay(
    calls: Calls,
    forecasts: Mapping[str, Float[np.ndarray, " slots"]],
    *,
    replications: int,
    penalty_on: str,
    seed: int,
    advance: Advance = lambda plans: None,
) -> pd.DataFrame:
    """A row for each setting, plan and replication. Replications meet the same calls under every plan.

    `forecasts` are rates known an hour ahead, by the name of the plan. The plan named `PREDICTIVE` follows
    that rule, and the others the paper's.
    """
    clock = calendar.clock_hours(calls.timestamps, calls.tz)
    exists = clock > 0
    counts, hours, recorded = calls.counts.ravel()[exists], clock[exists], calls.exposure.ravel()[exists] > 0
    elapsed, tables = hours[recorded].sum(), []
    for setting, (plan, forecast) in itertools.product(SETTINGS, forecasts.items()):
        (theta, nu, q), rates = setting, forecast[exists]
        if plan == PREDICTIVE:
            known = np.where(recorded, counts / hours, rates)
            units = predictive.one_step_units(rates, known, nu, theta, q, penalty_on, seed)
        else:
            units = paper_rule.point_units(rates, nu, theta, q, penalty_on)[0]
        scenario = Scenario(counts[None], units, hours, recorded, restart=True, discard=True)
        totals = replicate(scenario, Service(60 / nu), replications=replications, seed=seed, target=theta)
        results = {
            "plan": plan,
            "replication": np.arange(replications),
            "cost": totals.cost(q, penalty_on) / elapsed,
            "served_percent": 100 * totals.at_once / totals.calls,
            "units": totals.unit_hours / elapsed,
        }
        tables.append(pd.DataFrame(setting._asdict() | results))
        advance(1)
    return pd.concat(tables, ignore_index=True)


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Means an hour, and standard deviations over the replications."""
    return runs.groupby([*_CASE, "plan"], sort=False, as_index=False).agg(
        cost=("cost", "mean"),
        cost_sd=("cost", "std"),
        served_percent=("served_percent", "mean"),
        served_percent_sd=("served_percent", "std"),
        units=("units", "mean"),
    )


def t_ratios(runs: pd.DataFrame) -> pd.DataFrame:
    """What `plan` saves an hour `against` another, replication by replication. Positive means cheaper."""
    rows = []
    for case, table in runs.groupby(_CASE, sort=False):
        cost = table.pivot(index="replication", columns="plan", values="cost")
        for plan, against in PAIRS:
            saving = cost[against] - cost[plan]
            rows.append(
                dict(zip(_CASE, case, strict=True))
                | {
                    "plan": plan,
                    "against": against,
                    "saving": saving.mean(),
                    "saving_percent": 100 * saving.mean() / cost[against].mean(),
                    "t_ratio": saving.mean() / (saving.sem() or np.nan),
                    "share_cheaper": (saving > 0).mean(),
                }
            )
    return pd.DataFrame(rows)
