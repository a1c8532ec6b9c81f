"""Small tables beside the calls: plans, events, covariates and service times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.files import PathLike


def read_table(source: PathLike | pd.DataFrame, *, required: Sequence[str] = ()) -> pd.DataFrame:
    """The table with lower-case column names. Its index is the line of each row."""
    table = source.copy() if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    table.columns = [str(name).strip().lower().replace(" ", "_") for name in table.columns]
    if missing := [name for name in required if name not in table]:
        raise InputError(f"The table has no column {missing[0]!r}.")
    return table


def time_column(table: pd.DataFrame, name: str, *, tz: str | None = None) -> pd.DatetimeIndex:
    """A column of a table from `read_table` as wall-clock times."""
    return pd.DatetimeIndex(pd.to_datetime(table[name])).as_unit("us")


def number_column(
    table: pd.DataFrame, name: str, *, minimum: float | None = None, whole: bool = False, blanks: bool = False
) -> np.ndarray:
    """A column of a table from `read_table` as floats. With `blanks`, an empty cell is NaN."""
    return table[name].to_numpy(float)
