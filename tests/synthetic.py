"""Synthetic services with known truth, written without the package's own kernels."""

import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems

DAYS = 380  # One length for most tests, so that they share compiled programs.


def hours(days=DAYS, start="2023-01-02"):
    return pd.date_range(start, periods=24 * days, freq="h", unit="us")


def smooth_rate(times, volume=20.0, season=0.08):
    hour, weekend = times.hour.to_numpy(), times.day_of_week.to_numpy() >= 5
    day = -0.4 * np.cos(2 * np.pi * (hour - 3) / 24) + 0.2 * weekend * np.cos(2 * np.pi * (hour - 1) / 24)
    return volume * np.exp(day + season * np.sin(2 * np.pi * times.day_of_year.to_numpy() / 365))


def as_calls(times, counts, **more):
    grid = np.reshape(counts, (-1, 24))
    return ems.Calls(times[0], grid, np.ones(grid.shape), **more)


def poisson_calls(times, rate, seed=0):
    return as_calls(times, np.random.default_rng(seed).poisson(rate))


def daily_calls(rate, seed=0):
    counts = np.random.default_rng(seed).poisson(rate)[:, None]
    return ems.Calls(pd.Timestamp("2023-01-02"), counts, np.full(counts.shape, 24))


def plain_step(name, p, eta, e, next_hour):
    """The recursions as the paper prints them."""
    if name == "intgarch":
        return (1 - p["alpha"] - p["beta"]) + p["alpha"] * e + p["beta"] * eta
    if name == "exponential":
        return p["alpha"] * e + (p["beta"] + p["delta"] * np.exp(-p["gamma"] * eta**2)) * eta
    if name == "threshold":
        extra = 0 if 1 / 1.15 < e < 1.15 else p["gamma"] * e + p["delta"] * eta
        return p["omega"] + p["alpha"] * e + p["beta"] * eta + extra
    part = "day" if 10 <= next_hour < 16 else "night"
    return plain_step("intgarch", {"alpha": p[f"alpha_{part}"], "beta": p[f"beta_{part}"]}, eta, e, None)


TRUTH = {
    "intgarch": {"alpha": 0.15, "beta": 0.7},
    "exponential": {"alpha": 0.15, "beta": 0.55, "delta": 0.3 * np.exp(0.25), "gamma": 0.25},
    "threshold": {"omega": 0.15, "alpha": 0.08, "beta": 0.77, "gamma": 0.12, "delta": -0.12},
    "regime": {"alpha_day": 0.3, "beta_day": 0.6, "alpha_night": 0.08, "beta_night": 0.75},
}


def ciir_calls(times, mu, name="intgarch", seed=0):
    """Calls from a recursion with the parameters in TRUTH, and the true eta."""
    rng, counts, eta = np.random.default_rng(seed), [], [1.0]
    for rate, hour in zip(mu.tolist(), times.hour.tolist(), strict=True):
        counts.append(rng.poisson(rate * eta[-1]))
        eta.append(plain_step(name, TRUTH[name], eta[-1], counts[-1] / rate, (hour + 1) % 24))
    return as_calls(times, counts), np.array(eta[:-1])


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ems.EmsWarning)
        return ems.fit(*arguments, **{"method": "map", **options})


# Four weeks and a small spec, for the many tests that can share their compiled programs.
MONTH = hours(28)
SMALL = ems.ModelSpec(factors=2, hour_basis=8, season_basis=4, special_dates=())
MONTH_OF_CALLS = ciir_calls(MONTH, smooth_rate(MONTH))[0]
