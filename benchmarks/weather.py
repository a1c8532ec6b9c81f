"""What New York's daily weather adds when none, two or all of its days ahead are known, beside LightGBM.

Fits are by MAP to 2012-2014, and the test year is 2015. The weather is as observed, not as forecast.
"""

import warnings

import pandas as pd

import bayes_ems as ems
from bayes_ems.evaluation.backtest import OURS, rolling_forecasts, summarise
from benchmarks.lightgbm_peer import lightgbm_loss
from benchmarks.measuring import header, row
from benchmarks.series import SERIES, data_folder

CITY = next(series for series in SERIES if series.name == "New York City")
PATHS = 1000


def rolled(model: ems.Model, calls: ems.Calls, by: str, days_known: int | None) -> pd.DataFrame:
    hours, every = (48, "12h") if by == "hour" else (14 * 24, "4D")
    origins = pd.date_range(CITY.test_from, calls.end - pd.Timedelta(hours=hours), freq=every)
    rows = rolling_forecasts(model._posterior, calls, origins, hours, by, PATHS, 0, covariate_days=days_known)
    return rows[(rows.model == OURS) & rows.calls.notna()]


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    calls, spec = CITY.calls(), ems.ModelSpec(holidays=CITY.holidays)
    weather = pd.read_csv(data_folder() / "hourly" / "nyc_weather.csv", index_col=0, parse_dates=True)
    plain, informed = (
        ems.fit(calls.between(until=CITY.test_from), spec, method="map", covariates=each)
        for each in (None, weather)
    )
    cases = {
        "No weather": (plain, None, None),
        "No day ahead": (informed, 0, weather),
        "Two days": (informed, 2, weather),
        "All": (informed, None, weather),
    }
    header("Weather known", "Hours: pinball", "90% coverage", "LightGBM", "Days: pinball", "90% coverage")
    found = []
    for name, (model, days_known, given) in cases.items():
        hourly, daily = (rolled(model, calls, by, days_known) for by in ("hour", "day"))
        hours, days = (summarise(rows, ["model"]).iloc[0] for rows in (hourly, daily))
        boosted = lightgbm_loss(calls, CITY.test_from, CITY.holidays, hourly, given, ahead=days_known != 0)
        found.append([hours.pinball, boosted, days.pinball])
        ours, peer, by_day = (
            f"{loss:#.4g}" + f" ({loss / first - 1:+.1%})" * (given is not None)
            for loss, first in zip(found[-1], found[0], strict=True)
        )
        row(name, ours, f"{hours.coverage_90:.1%}", peer, by_day, f"{days.coverage_90:.1%}")


if __name__ == "__main__":
    main()
