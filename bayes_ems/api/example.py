"""A synthetic service, calibrated to figures that Matteson et al. (2011) published for Toronto."""

import numpy as np
import pandas as pd

from bayes_ems import arguments, calendar
from bayes_ems.calendar import HOURS_PER_DAY, TimeLike
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.limits import SPAN_YEARS
from bayes_ems.model.recursions import RECURSIONS
from bayes_ems.runtime import DEFAULT_SEED

# The paper's IntGARCH estimates for 2007, and the means of its Figure 1 by hour and weekday from Sunday.
INTGARCH = {"alpha": 0.0553, "beta": 0.8280}
MEANS = (
    (24.04, 17.92, 17.49, 15.87, 16.67, 18.92, 24.33),
    (23.15, 15.08, 13.86, 13.12, 15.10, 15.37, 21.39),
    (22.81, 13.57, 12.35, 12.25, 13.42, 13.60, 22.10),
    (19.79, 11.57, 11.69, 11.44, 10.88, 12.33, 18.49),
    (13.38, 11.26, 9.90, 9.56, 10.21, 11.12, 13.78),
    (12.02, 10.92, 10.20, 10.94, 10.60, 10.04, 12.59),
    (12.82, 13.73, 12.02, 13.15, 12.06, 13.83, 12.82),
    (16.28, 20.18, 19.20, 19.23, 18.69, 18.46, 15.00),
    (19.49, 27.53, 26.51, 25.69, 25.83, 26.42, 20.29),
    (24.04, 31.08, 31.39, 31.10, 31.04, 31.38, 24.14),
    (27.73, 34.04, 33.49, 33.40, 34.48, 34.25, 27.22),
    (30.35, 33.90, 32.84, 33.44, 32.69, 33.54, 29.63),
    (28.76, 32.47, 32.41, 33.77, 34.33, 34.23, 29.80),
    (27.53, 32.57, 33.80, 33.00, 33.04, 36.17, 30.75),
    (27.06, 29.92, 31.61, 29.67, 32.69, 33.64, 29.00),
    (26.33, 30.82, 32.18, 32.21, 31.69, 31.88, 28.22),
    (27.96, 29.63, 30.75, 30.44, 30.98, 31.44, 28.76),
    (28.37, 29.10, 30.16, 30.60, 31.08, 31.77, 28.20),
    (27.64, 30.06, 28.63, 31.33, 30.27, 31.00, 29.02),
    (27.00, 28.08, 29.49, 28.21, 27.10, 29.77, 27.84),
    (25.47, 26.78, 26.45, 27.77, 27.13, 29.96, 27.39),
    (25.65, 25.78, 26.27, 24.90, 27.40, 28.08, 28.47),
    (23.88, 23.20, 24.67, 23.25, 25.12, 27.60, 27.04),
    (19.05, 19.51, 20.04, 18.87, 21.17, 24.38, 26.45),
)


def example_calls(
    *,
    start: TimeLike = "2024-01-01",
    days: int = 731,
    tz: str | None = "America/Toronto",
    seed: int = DEFAULT_SEED,
) -> Calls:
    """Synthetic calls, about 24 an hour, with no season, growth or holidays. They are not Toronto's calls."""
    days = arguments.whole("days", days, 1, 365 * SPAN_YEARS)
    seed = arguments.seed(seed)
    times = calendar.slots(calendar.parse_time(start, tz, "start").normalize(), days * HOURS_PER_DAY)
    exposure = calendar.clock_hours(times, tz)
    rng, step = np.random.default_rng(seed), RECURSIONS["intgarch"].step
    counts, eta = np.zeros(len(times), int), 1.0
    for hour, expected in enumerate((exposure * true_mu(times)).tolist()):
        counts[hour] = rng.poisson(expected * eta)
        eta = step(INTGARCH, eta, counts[hour] / expected if expected else eta, None)
    grid = (days, HOURS_PER_DAY)
    account = ("Synthetic calls, calibrated to the means that Matteson et al. (2011) published for Toronto",)
    return Calls(times[0], counts.reshape(grid), exposure.reshape(grid), tz, _account=account)


def true_mu(times: pd.DatetimeIndex) -> np.ndarray:
    return np.array(MEANS)[times.hour, calendar.weekday(times)]
