"""The history that a model remembers: adding to it, and the model's view of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_ems.calls.grid import Calls, by_day, slots_of
from bayes_ems.errors import InputError
from bayes_ems.inference.filtering import filtered
from bayes_ems.inference.posterior import Posterior

DRAWS = 200


def in_the_same_slots(old: Calls, new: Calls) -> Calls:
    """Newer calls by day, if the model's are."""
    if new.daily and not old.daily:
        raise InputError(
            "The model forecasts by the hour, but the history has daily totals. Give hourly calls, or fit "
            "again with `daily=True`."
        )
    return by_day(new) if old.daily else new


def spliced(old: Calls, new: Calls) -> Calls:
    """`old` up to the first hour of `new`, and `new` from there."""
    if old.tz and new.tz and old.tz != new.tz:
        raise InputError(
            f"The model's time zone is {old.tz}, but the history's is {new.tz}. Use `tz={old.tz!r}`."
        )
    days = max((new.first_day - old.first_day).days, 0)
    first_day = new.first_day - pd.Timedelta(days=days)
    counts, exposure = (np.pad(values, ((days, 0), (0, 0))).ravel() for values in (new.counts, new.exposure))
    if old.first_day <= new.first_day:
        kept = min((new.start - first_day) // slots_of(new).step, old.counts.size)
        counts[:kept], exposure[:kept] = old.counts.ravel()[:kept], old.exposure.ravel()[:kept]
    shape = -1, new.counts.shape[1]
    return Calls(first_day, counts.reshape(shape), exposure.reshape(shape), old.tz or new.tz)


def fitted_rates(posterior: Posterior, calls: Calls) -> pd.DataFrame:
    params = posterior.thinned(DRAWS)
    sums = np.zeros((3, *calls.counts.shape))
    for one in filtered(posterior.design, params, posterior.design.data(calls)):
        sums += np.stack([one.mu, one.mu_adjusted, one.rate])[:, : len(calls.counts)]
    table = replace(calls, zones={}).to_frame().drop(columns="hours")
    rows = calls.timestamps.get_indexer(table["timestamp"])
    mu_calendar, mu, rate = sums.reshape(3, -1)[:, rows] / len(params["loadings"]) * slots_of(calls).hours
    return table.assign(
        **{"mu": mu, "eta": rate / mu, "lambda": rate}, mu_calendar=mu_calendar, mu_adjusted=mu
    )
