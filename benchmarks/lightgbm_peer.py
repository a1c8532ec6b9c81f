"""The forecasting peer: LightGBM's corrections to the weekly profile, with negative binomial noise."""

import holidays
import lightgbm
import numpy as np
import pandas as pd
from scipy import optimize, stats

import bayes_ems as ems
from bayes_ems.evaluation import scores

HORIZON = 48
WEEK = 168
# All are grown, and the held-out weeks choose how many to keep. Their loss has long flat stretches, on which
# stopping early would turn on a single hour of the data.
MOST_TREES = 600


def lightgbm_loss(
    calls: ems.Calls,
    test_from: str,
    region: str,
    rows: pd.DataFrame,
    weather: pd.DataFrame | None = None,
    ahead: bool = True,
) -> float:
    """The mean pinball loss on the `rows` of our own backtest, from the same recorded hours as we learn from.

    Any `weather` has a row for each day.
    """
    hours = calls.timestamps
    counts = calls.to_frame().set_index("timestamp").calls.reindex(hours).astype(float)
    origin, target = (hours.get_indexer(rows[name]) for name in ("origin", "timestamp"))
    values = None if weather is None else weather.reindex(hours.normalize()).to_numpy()
    train_hours = int(np.sum(hours < test_from))
    _, quantiles = lightgbm_forecast(counts, train_hours, region, origin, target, values, ahead)
    return float(scores.pinball(rows.calls.to_numpy(float), quantiles).mean())


def origins_and_targets(first: int, end: int, every: int = 12) -> tuple[np.ndarray, np.ndarray]:
    starts = np.arange(first, end - HORIZON + 1, every)
    origin = np.repeat(starts, HORIZON)
    return origin, origin + np.tile(np.arange(HORIZON), len(starts))


def special_days(hours: pd.DatetimeIndex, region: str) -> np.ndarray:
    country, _, subdivision = region.partition("-")
    public = holidays.country_holidays(country, subdiv=subdivision or None)
    days = hours[::24]
    near = [[day in public for day in days + pd.Timedelta(days=shift)] for shift in (0, 1, -1)]
    fixed = [["0101"], ["1225"], ["1231"], ["1224", "1226"], ["1031"]]
    flags = np.column_stack(near + [days.strftime("%m%d").isin(dates) for dates in fixed])
    return np.repeat(flags, 24, axis=0)


def lightgbm_forecast(
    calls: pd.Series,
    train_hours: int,
    region: str,
    origin: np.ndarray,
    target: np.ndarray,
    weather: np.ndarray | None = None,
    ahead: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    """Means and quantiles: boosted corrections to the weekly profile times the recent level.

    It is given any `weather`, hour x column, of the hour before the origin, and if `ahead` of the target too.
    """
    hours, y = calls.index, calls.to_numpy()
    slot = hours.day_of_week * 24 + hours.hour
    profile = calls.iloc[:train_hours].groupby(slot[:train_hours]).mean().to_numpy()[slot].clip(1e-3)
    expected = pd.Series(profile, hours).where(calls.notna())

    def recent(window: int) -> np.ndarray:
        ratio = calls.rolling(window, 1).sum() / expected.rolling(window, 1).sum()
        return ratio.shift(1).fillna(1).to_numpy()

    level = recent(8 * WEEK).clip(1e-2)
    surges = np.column_stack([recent(window) / level for window in (3, 12, 48, WEEK)])
    calendar = np.c_[hours.hour, hours.day_of_week, hours.day_of_year, special_days(hours, region)]

    def inputs(o: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        known = [] if weather is None else [weather[o - 1], *[weather[t]] * ahead]
        return np.column_stack([t - o, calendar[t], surges[o], *known]), np.log(profile[t] * level[o])

    def dataset(o: np.ndarray, t: np.ndarray) -> lightgbm.Dataset:
        features, offset = inputs(o, t)
        return lightgbm.Dataset(features, y[t], init_score=offset)

    def predict(o: np.ndarray, t: np.ndarray) -> np.ndarray:
        features, offset = inputs(o, t)
        return np.exp(booster.predict(features, raw_score=True) + offset)

    o, t = origins_and_targets(2 * WEEK, train_hours, every=11)
    o, t = o[~np.isnan(y[t])], t[~np.isnan(y[t])]
    held = t // WEEK % 6 == 0
    settings = {
        "objective": "poisson",
        "learning_rate": 0.06,
        "num_leaves": 24,
        "min_data_in_leaf": 60,
        "num_threads": 1,
        "seed": 0,
        "verbose": -1,
    }
    booster = lightgbm.train(
        settings,
        dataset(o[~held], t[~held]),
        MOST_TREES,
        valid_sets=[dataset(o[held], t[held])],
        callbacks=[lightgbm.early_stopping(MOST_TREES, verbose=False)],
    )
    fitted = predict(o[held], t[held])

    def loss(log_size: float) -> float:
        size = np.exp(log_size)
        return -stats.nbinom.logpmf(y[t[held]], size, size / (size + fitted)).sum()

    size = np.exp(optimize.minimize_scalar(loss, bounds=(0, 8), method="bounded").x)
    mean = predict(origin, target)
    return mean, stats.nbinom.ppf(scores.LEVELS, size, size / (size + mean[:, None]))
