"""The residuals and deviance of section 4.2 of the paper. They are NaN where the mean is not positive."""

import numpy as np
from jaxtyping import Num

Values = Num[np.ndarray, "*hours"]


def multiplicative(calls: Values, mean: Values) -> Values:
    return calls / _positive(mean) - 1


def pearson(calls: Values, mean: Values) -> Values:
    return (calls - mean) / np.sqrt(_positive(mean))


def anscombe(calls: Values, mean: Values) -> Values:
    return 1.5 * (calls ** (2 / 3) - mean ** (2 / 3)) / _positive(mean) ** (1 / 6)


RESIDUALS = {"rmsme": multiplicative, "rmspe": pearson, "rmsae": anscombe}


def deviance(calls: Values, mean: Values) -> float:
    return float(2 * np.sum(calls * np.log(np.where(calls > 0, calls, 1) / _positive(mean)) - (calls - mean)))


def _positive(mean: np.ndarray) -> np.ndarray:
    return np.where(mean > 0, mean, np.nan)
