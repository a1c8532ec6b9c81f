"""Whether default NUTS converges on the first one and two years of each real series.

log mu is checked here in every seventh hour, far more widely than a fit checks it.
"""

import sys
import time
import warnings

import numpy as np

import bayes_ems as ems
from bayes_ems.inference.diagnostics import convergence
from benchmarks.measuring import header, row
from benchmarks.series import SERIES, Series

QUIET = Series("A Dublin station", "dublin_stations.csv.gz", "balbriggan", *SERIES[-1][3:])


def main(chosen: list[int]) -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    header("Series", "Calls an hour", "Years", "Draws", "R-hat", "Bulk ESS", "Divergences", "Seconds")
    every = (*SERIES, QUIET)
    for years in (1, 2):
        for series in [every[index] for index in chosen] or every:
            calls = series.calls()
            calls, start = (
                calls.between(until=calls.first_day + np.timedelta64(365 * years, "D")),
                time.perf_counter(),
            )
            model = ems.fit(calls, ems.ModelSpec(holidays=series.holidays))
            seconds, own = time.perf_counter() - start, model.diagnostics
            log_mu = model.to_arviz(log_mu=True).posterior["log_mu"].to_numpy()[..., ::7]
            wide = convergence(log_mu, 0)
            row(
                *(series.name, f"{calls.counts.mean():.3g}", years, f"4 x {log_mu.shape[1]:,}"),
                *(f"{max(own['rhat'], wide.rhat):.4f}", f"{min(own['ess'], wide.ess):,.0f}"),
                *(own["divergences"], f"{seconds:.0f}"),
            )


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]])
