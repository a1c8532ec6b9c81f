"""How well rates fit a year: residuals, their autocorrelation, and the choice of K."""

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy import special

from bayes_ems.calls.grid import Calls
from bayes_ems.evaluation.residuals import RESIDUALS, deviance

MEASURES = ("deviance", *RESIDUALS)
# The paper reads its scree plot by eye. Here a factor must lower the deviance by this many percent.
NEGLIGIBLE_GAIN = 0.5


def residuals(calls: Calls, rates: Float[np.ndarray, " slots"]) -> pd.DataFrame:
    """Each recorded hour's `calls`, their forecast `mean` and the three residuals."""
    seen = calls.exposure.ravel() > 0
    counts, mean = calls.counts.ravel()[seen], (calls.exposure.ravel() * rates)[seen]
    table = {"timestamp": calls.timestamps[seen], "calls": counts, "mean": mean}
    return pd.DataFrame(table | {kind.__name__: kind(counts, mean) for kind in RESIDUALS.values()})


def scores(calls: Calls, rates: Float[np.ndarray, " slots"]) -> dict[str, float]:
    """Taken over the `hours` with a positive forecast. Residuals are `undefined` in the others."""
    table = residuals(calls, rates)
    scored = table[table["mean"] > 0]
    counts, mean = scored["calls"].to_numpy(), scored["mean"].to_numpy()
    return {
        **{name: np.sqrt(np.mean(scored[kind.__name__] ** 2)) for name, kind in RESIDUALS.items()},
        "deviance": deviance(counts, mean),
        "log_score": np.mean(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)),
        "hours": len(scored),
        "undefined": len(table) - len(scored),
    }


def with_gains(in_sample: pd.DataFrame) -> pd.DataFrame:
    """Add the percent by which each measure is below that of the same model with one factor fewer."""
    before = in_sample.groupby(["year", "model"])[list(MEASURES)].shift()
    return in_sample.join((100 * (1 - in_sample[list(MEASURES)] / before)).add_suffix("_gain"))


def scree_choice(rows: pd.DataFrame) -> int:
    """The K after which the first negligible gain comes, from one model's rows in order of K."""
    return 1 + int(np.cumprod(rows["deviance_gain"].to_numpy()[1:] >= NEGLIGIBLE_GAIN).sum())


def compare_factors(
    elpd: Float[np.ndarray, "factors days"], doubtful: Float[np.ndarray, "factors days"]
) -> pd.DataFrame:
    """Each K's leave-one-day-out score, and how far it is behind the best, with the paired standard error.

    `chosen` marks the fewest factors that are within one standard error of the best.
    """
    behind = elpd[elpd.sum(axis=1).argmax()] - elpd
    gap, error = behind.sum(axis=1), np.sqrt(elpd.shape[1] * behind.var(axis=1))
    return pd.DataFrame(
        {
            "factors": np.arange(len(elpd)) + 1,
            "elpd": elpd.sum(axis=1),
            "behind_best": gap,
            "se": error,
            "doubtful_days": doubtful.sum(axis=1),
            "chosen": np.arange(len(elpd)) == np.argmax(gap <= error),
        }
    )


def autocorrelation(
    calls: Calls, rates: Float[np.ndarray, "*draws slots"], lags: int
) -> Float[np.ndarray, "*draws lags"]:
    """Of y / rate at lags from 1. A pair with an unrecorded hour adds nothing."""
    exposure = calls.exposure.ravel()
    seen = exposure > 0
    values = calls.counts.ravel() / np.where(seen, exposure * rates, 1)
    values = seen * (values - values[..., seen].mean(axis=-1, keepdims=True))
    power = np.abs(np.fft.rfft(values, 2 * len(seen))) ** 2
    covariance = np.fft.irfft(power)[..., : lags + 1]
    return covariance[..., 1:] / covariance[..., :1]


def partial(correlation: Float[np.ndarray, "*draws lags"]) -> Float[np.ndarray, "*draws lags"]:
    """The last coefficient of the Yule-Walker equations of each order."""
    lags = np.arange(correlation.shape[-1])
    from_zero = np.concatenate([np.ones_like(correlation[..., :1]), correlation], axis=-1)
    matrix = from_zero[..., np.abs(lags[:, None] - lags)]
    orders = [np.linalg.solve(matrix[..., :n, :n], correlation[..., :n, None]) for n in lags + 1]
    return np.stack([solved[..., -1, 0] for solved in orders], axis=-1)


def box_pierce(correlation: Float[np.ndarray, " lags"], hours: int, fitted: int) -> float:
    """The p-value of no autocorrelation, after `fitted` parameters were spent on removing it."""
    return float(special.chdtrc(len(correlation) - fitted, hours * np.sum(correlation**2)))
