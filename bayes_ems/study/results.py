"""What the study finds, as its figures and its page take it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float

from bayes_ems.calls.grid import Calls
from bayes_ems.study.settings import StudySettings


@dataclass(frozen=True, eq=False)
class YearFit:
    """The chosen factor model on the year it was fitted to. Under MAP there is one draw.

    Attributes:
        mu: Of the factor model alone, as `F` and `L` are.
        rate: lambda, of the model with IntGARCH, as `eta` is.
    """

    calls: Calls
    F: Float[np.ndarray, "draws hour factor"]
    L: Float[np.ndarray, "draws day factor"]
    mu: Float[np.ndarray, "draws slots"]
    eta: Float[np.ndarray, "draws slots"]
    rate: Float[np.ndarray, "draws slots"]


@dataclass(frozen=True, eq=False)
class Results:
    """
    Attributes:
        source: The account of the calls that the study was given.
        notes: Cautions in plain words.
    """

    settings: StudySettings
    fits: Mapping[int, YearFit]
    tables: Mapping[str, pd.DataFrame]
    source: str
    notes: tuple[str, ...]

    @property
    def years(self) -> tuple[int, ...]:
        return tuple(self.fits)

    def rows(self, table: str, **values: object) -> pd.DataFrame:
        """The rows of a table whose columns have the given values."""
        whole = self.tables[table]
        return whole[(whole[list(values)] == list(values.values())).all(axis=1)]
