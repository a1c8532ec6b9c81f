"""The speed of staffing, on the synthetic example. The peer is the paper's Monte Carlo, in NumPy."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import bayes_ems as ems
from bayes_ems.staffing.erlang import erlang_c
from bayes_ems.staffing.paper_rule import point_units

THETA, Q, DRAWS = 0.8, 5.0, 25_000
SAMPLED_HOURS = 200


def monte_carlo_units(rate: float, rng: np.random.Generator) -> int:
    """Try each level above the load, for jobs of an hour, until the cost rises."""
    calls = rng.poisson(rate, DRAWS)
    units, best = int(rate), np.inf
    while True:
        prompt = rng.binomial(calls, 1 - erlang_c(units + 1, rate))
        cost = units + 1 + Q * np.maximum(THETA * calls - prompt, 0).mean()
        if cost > best:
            return units
        units, best = units + 1, cost


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - start, result


def main() -> None:
    model = ems.fit(ems.example_calls(), method="map")
    year, month = model.forecast("1y"), model.forecast("28d")
    rates = year.rates.mean(axis=0, dtype=float)
    rng = np.random.default_rng(0)
    sample = rng.choice(len(rates), SAMPLED_HOURS, replace=False)
    ours, (units, _) = timed(point_units, rates, 1.0, THETA, Q)
    peer, drawn = timed(lambda: [monte_carlo_units(rate, rng) for rate in rates[sample]])
    peer *= len(rates) / SAMPLED_HOURS
    print("| Work | Seconds | Peer |\n|---|---|---|")
    same = np.mean(drawn == units[sample])
    print(
        f"| The paper's rule, exact, a year | {ours:.3f} | {DRAWS:,}-draw Monte Carlo: {peer:.0f} s, "
        f"scaled from {SAMPLED_HOURS} hours ({peer / ours:.0f} times as long; same units in {same:.0%}) |"
    )
    scale = 1500 / rates.mean()
    busy = replace(year, rates=year.rates * np.float32(scale), lead_in=np.round(year.lead_in * scale))
    for label, forecast, options in (
        ("four weeks", month, {}),
        ("a year", year, {}),
        ("a year, with a wait of 10 minutes allowed", year, {"service": ems.Service(within=10)}),
        ("a year, for a budget", year, {"budget": 1.35 * rates.sum()}),
        ("a year at 1,500 calls an hour", busy, {}),
    ):
        print(f"| `staff`, {label} | {timed(ems.staff, forecast, **options)[0]:.2f} | |", flush=True)
    print(f"| `shifts`, four weeks | {timed(ems.shifts, ems.staff(month))[0]:.2f} | |")
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder) / "model.nc")
        command = [sys.executable, "-m", "bayes_ems", "staff", "model.nc", "--out", "plan.csv", "--quiet"]
        subprocess.run(command, cwd=folder, check=True)  # Fills the compilation cache.
        seconds, _ = timed(subprocess.run, command, cwd=folder, check=True)
    print(f"| `bayes-ems staff`, four weeks, as a whole process with a warm cache | {seconds:.1f} | |")


if __name__ == "__main__":
    main()
