"""Covariates beyond the values that the model was fitted to, where its straight lines are only a guess.

Distances are in widths of the fitted range.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.wording import plural, stamp

DOUBTFUL, ABSURD = 0.25, 10.0
_PLACEHOLDER = 3.0
_NINES = (99, 99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999, 999999)


def fitted_range(seen: pd.DataFrame) -> np.ndarray:
    return np.array([seen.min(), seen.max()], float)


def refuse_placeholders(seen: pd.DataFrame) -> None:
    """Weather records write -999 or 9999 for a missing value, and a fit would take it as a reading."""
    for name, column in seen.items():
        nines = column.abs().isin(_NINES)
        others = column[~nines].to_frame()
        if others[name].nunique() > 2:
            far = nines & (_beyond(column.to_frame().to_numpy(), fitted_range(others))[:, 0] > _PLACEHOLDER)
            if far.any():
                raise InputError(
                    f"The covariate {name!r} is {column[far].iloc[0]:g} on {stamp(column.index[far][0])}, "
                    "far from its other values, which looks like a code for a missing one. Replace it with "
                    "an estimate."
                )


def within_reach(
    names: Sequence[str], times: pd.DatetimeIndex, values: np.ndarray, needed: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """`values`, hour x covariate, with an absurd one refused where it is `needed` and bounded elsewhere."""
    absurd = (_beyond(values, ends) > ABSURD) & needed
    if absurd.any():
        raise InputError(
            f"{_first(names, times, values, ends, absurd)}. Check its units, and replace any code for a "
            "missing value with an estimate. If it is real, the model cannot tell its effect: give the "
            "nearest value in that range."
        )
    low, high = ends
    return values.clip(low - ABSURD * (high - low), high + ABSURD * (high - low))


def range_cautions(covariates: pd.DataFrame, ends: np.ndarray) -> list[Finding]:
    """One for each covariate that goes well outside its fitted range."""
    names, times, values = list(covariates), pd.DatetimeIndex(covariates.index), covariates.to_numpy(float)
    doubtful = is_doubtful(values, ends)
    return [
        Finding(
            "covariate_out_of_range",
            f"{_first(names, times, values, ends, doubtful & (np.arange(len(names)) == column))}, and it is "
            f"far outside that on {plural(times[doubtful[:, column]].normalize().nunique(), 'day')}. The "
            "calls then are a guess, and their ranges too narrow. Check that its units are the same as "
            "before.",
            name=names[column],
        )
        for column in np.flatnonzero(doubtful.any(axis=0))
    ]


def is_doubtful(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return _beyond(values, ends) > DOUBTFUL


def _beyond(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    low, high = ends
    return np.maximum(low - values, values - high) / (high - low)


def _first(
    names: Sequence[str], times: pd.DatetimeIndex, values: np.ndarray, ends: np.ndarray, marked: np.ndarray
) -> str:
    row, column = np.argwhere(marked)[0]
    low, high = ends[:, column]
    return (
        f"The covariate {names[column]!r} is {values[row, column]:g} on {stamp(times[row])}, but the model "
        f"was fitted to values from {low:g} to {high:g}"
    )
