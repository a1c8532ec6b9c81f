"""What each switch of the default spec earns, inside the training years.

Each series is fitted by MAP to up to two years, and backtested on its last training year. Seattle has only
one training year, and is left out.
"""

import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from benchmarks.measuring import header, row
from benchmarks.series import SERIES

WITHOUT = {
    "`level`": {"level": False},
    "`trend`": {"trend": False},
    "`profile_drift`": {"profile_drift": False},
    "`growth`": {"growth": False},
    "`overdispersion`": {"overdispersion": False},
    "`robust`": {"robust": False},
    "`volume_weighting`": {"volume_weighting": False},
    "Holidays and special dates": {"holidays": None, "special_dates": ()},
    "The richer factors: K = 4 on 10 basis functions instead": {"factors": 4, "hour_basis": 10},
}


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    cases = []
    for series in SERIES[1:]:
        end = pd.Timestamp(series.test_from)
        calls = series.calls().between(end - pd.DateOffset(years=3), end)
        cases.append((calls, ems.ModelSpec(holidays=series.holidays), end - pd.DateOffset(years=1)))

    def log_scores(**changes: object) -> np.ndarray:
        options = {"method": "map", "every": "36h", "paths": 600}
        results = (
            ems.backtest(calls, spec.replace(**changes), test_from=at, **options) for calls, spec, at in cases
        )
        return np.array([result.summary().log_score["bayes-ems"] for result in results])

    default = log_scores()
    header("Rise in log score x 1,000 without", *(series.name for series in SERIES[1:]), "Mean")
    for label, changes in WITHOUT.items():
        rise = 1000 * (log_scores(**changes) - default)
        row(label, *(f"{value:+.1f}" for value in (*rise, rise.mean())))


if __name__ == "__main__":
    main()
