"""Plan four weeks at a time through each test year, and replay the real calls against the plans.

The peer is hourly Erlang C at the same forecast's mean: once aimed at the same target, and once with its
target raised until its worst hour of the day is as good as ours.
"""

import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems.staffing.erlang import erlang_c
from benchmarks.series import SERIES, Series

SERVICE = ems.Service(minutes=60, cv=0.5)
TARGET = 0.9
BLOCK = pd.Timedelta(days=28)


def erlang_units(load: np.ndarray, target: float) -> np.ndarray:
    units = load.astype(int) + 1
    while (short := 1 - erlang_c(units, load) < target).any():
        units += short
    return units


def served(
    plan: pd.DataFrame, demand: "ems.Calls | ems.Forecast", replications: int, seed: int = 0
) -> pd.DataFrame:
    """The calls, and those served in time, by hour of the day."""
    hours = ems.simulate(plan, demand, SERVICE, replications=replications, seed=seed).to_frame()
    return hours.groupby(hours.timestamp.dt.hour)[["served_in_time", "calls"]].sum()


def replay(plan: pd.DataFrame, calls: "ems.Calls") -> tuple[float, float, float]:
    """The unit-hours, the share served in time, and that share in the worst hour of the day."""
    by_hour = served(plan, calls, 8)
    total = by_hour.sum()
    worst = (by_hour.served_in_time / by_hour.calls).min()
    return plan.units @ plan.hours, total.served_in_time / total.calls, worst


def row(series: Series) -> str:
    calls = series.calls()
    model = ems.fit(
        calls.between(until=series.test_from), ems.ModelSpec(holidays=series.holidays), method="map"
    )
    end = pd.Timestamp(series.until)
    plans, simulated = [], []
    for start in pd.date_range(series.test_from, end, freq=BLOCK, inclusive="left"):
        seed = len(plans)  # With one seed, every block would make the same sampling error.
        history = calls.between(until=start)
        forecast = model.forecast(min(BLOCK, end - start), start=start, history=history, seed=seed)
        plans.append(ems.staff(forecast, SERVICE, target=TARGET).to_frame())
        simulated.append(served(plans[-1], forecast, 32, seed).sum())
    plan, from_forecast = pd.concat(plans, ignore_index=True), sum(simulated)
    ours = replay(plan, calls)

    load = (plan.expected_calls / plan.hours).to_numpy() * SERVICE.minutes / 60
    peer = replay(plan.assign(units=erlang_units(load, TARGET)), calls)
    # Bisect on the digits of the target: 0.99 has 2. The lower end falls just short of our worst hour.
    low, high, just_short = 0.5, 6.0, peer
    for _ in range(9):
        digits = (low + high) / 2
        trial = replay(plan.assign(units=erlang_units(load, 1 - 10**-digits)), calls)
        if trial[2] < ours[2]:
            low, just_short = digits, trial
        else:
            high = digits
    cells = [
        f"{np.average(plan.service_level, weights=plan.expected_calls):.1%}",
        f"{from_forecast.served_in_time / from_forecast.calls:.1%}",
        *(f"{level:.1%} / {worst:.1%} / {hours:,.0f}" for hours, level, worst in (ours, peer)),
        f"{just_short[0]:,.0f} ({just_short[0] / ours[0] - 1:+.1%})",
    ]
    return f"| {series.name} | {' | '.join(cells)} |"


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    print(
        "| Series | Promised | Simulated from the forecast | Replay: served / worst hour / unit-hours "
        "| Erlang C, replay | Erlang C's unit-hours for our worst hour |"
    )
    print("|---|---|---|---|---|---|")
    for series in SERIES:
        print(row(series), flush=True)


if __name__ == "__main__":
    main()
