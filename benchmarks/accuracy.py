"""Forecast accuracy and calibration on the real series, beside LightGBM and the last 52 weeks.

Each series is fitted once, by NUTS with the default spec. Name series by number to run only those.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems.evaluation.backtest import EMPIRICAL, OURS, rolling_forecasts, summarise
from benchmarks.lightgbm_peer import lightgbm_loss
from benchmarks.measuring import header, row
from benchmarks.series import SERIES


def rolled(model: ems.Model, calls: ems.Calls, hours: int, every: str, by: str, paths: int) -> pd.DataFrame:
    origins = pd.date_range(model.history.end, calls.end - pd.Timedelta(hours=hours), freq=every)
    return rolling_forecasts(model._posterior, calls, origins, hours, by, paths, 0)


def long_range(model: ems.Model, calls: ems.Calls) -> None:
    paper = ems.fit(model.history, "paper", method="map")
    header("New York City, one forecast", "Model", "Pinball", "Bias", "90% coverage")
    forecasts = {"default": model, "paper": paper}
    forecasts = {name: rolled(each, calls, 365 * 24, "12h", "hour", 1000) for name, each in forecasts.items()}
    for label, months in (("Month 6", [6]), ("Month 12", [12]), ("The whole year", range(1, 13))):
        for name, rows in forecasts.items():
            rows = rows[rows.timestamp.dt.month.isin(months) & (rows.model == OURS)]
            found = summarise(rows, ["model"]).iloc[0]
            row(
                label,
                name,
                f"{found.pinball:.3f}",
                f"{found.bias / rows.calls.mean():+.1%}",
                f"{found.coverage_90:.1%}",
            )


def main(chosen: list[int]) -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    header(
        *("Series", "bayes-ems", "LightGBM", "Change", "Last 52 weeks", "50% / 90% coverage, hours"),
        *("90% coverage, days 1-7 / 8-14 / 15-28", "R-hat / ESS / divergences"),
    )
    ratios, city = [], None
    for series in [SERIES[index] for index in chosen] or SERIES:
        calls = series.calls()
        model = ems.fit(calls.between(until=series.test_from), ems.ModelSpec(holidays=series.holidays))
        hourly = rolled(model, calls, 48, "12h", "hour", 2000)
        found = summarise(hourly, ["model"])
        recorded = hourly[(hourly.model == OURS) & hourly.calls.notna()]
        peer = lightgbm_loss(calls, series.test_from, series.holidays, recorded)
        daily = rolled(model, calls, 28 * 24, "5D", "day", 400).query("model == @OURS")
        daily["band"] = np.digitize(daily.lead, [7 * 24, 14 * 24])
        ratios.append(found.pinball[OURS] / peer)
        row(
            *(series.name, f"{found.pinball[OURS]:.4f}", f"{peer:.4f}", f"{ratios[-1] - 1:+.2%}"),
            f"{found.pinball[EMPIRICAL]:.4f}",
            f"{found.coverage_50[OURS]:.1%} / {found.coverage_90[OURS]:.1%}",
            " / ".join(f"{share:.1%}" for share in summarise(daily, ["band"]).coverage_90),
            "{rhat:.3f} / {ess:,.0f} / {divergences}".format(**model.diagnostics),
        )
        city = (model, calls) if series.name == "New York City" else city
    row("Geometric mean", "", "", f"{np.exp(np.log(ratios).mean()) - 1:+.2%}", *[""] * 4)
    if city:
        long_range(*city)


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]])
