"""Calls simulated a second with hourly staffing, beside Ciw and a scalar loop in C, as the job grows.

The demand is synthetic. Our times cover the whole of `simulate`, random numbers and tables included, once
it is compiled. Ciw is here for its speed only: at each change of staffing it adds fresh servers while the
busy ones finish, so its answers differ. The loop, `scalar_queue.c`, is built here with `cc`. It has the same
mean demand, at constant staffing.
"""

import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import ciw
import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems import progress
from bayes_ems.staffing.erlang import erlang_c
from benchmarks.measuring import header, process, row

# Calls an hour, days and replications. The first is the paper's year.
CASES = ((24, 365, 100), (24, 365, 1000), (150, 365, 100), (1500, 28, 100), (1500, 28, 1000))
LOOP_CALLS = 30_000_000


def square_root_rule(load: np.ndarray | float) -> np.ndarray:
    return np.ceil(load + 1.3 * np.sqrt(load)).astype(int)


def synthetic(rate: float, days: int) -> tuple[pd.DataFrame, ems.Calls, np.ndarray]:
    """A plan by the square-root rule, calls with a daily cycle, and their rates."""
    rates = rate * (1 - 0.35 * np.cos(2 * np.pi * (np.arange(24 * days) - 4) / 24))
    counts = np.random.default_rng(0).poisson(rates).reshape(days, 24)
    calls = ems.Calls(pd.Timestamp("2023-01-01"), counts, np.ones(counts.shape))
    units = square_root_rule(np.roll(rates, 1))
    return pd.DataFrame({"timestamp": calls.timestamps, "units": units}), calls, rates


def speed(work: Callable[[], float]) -> tuple[float, float]:
    """Calls a second, on the clock and of processor time."""
    wall, processor = time.perf_counter(), time.process_time()
    calls = work()
    return calls / (time.perf_counter() - wall), calls / (time.process_time() - processor)


def ciw_speed(rate: float, days: int) -> tuple[float, float]:
    plan, _, rates = synthetic(rate, days)
    ends = list(range(1, len(plan) + 1))
    ciw.seed(0)

    def work() -> float:
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.PoissonIntervals(rates.tolist(), ends, len(plan))],
            service_distributions=[ciw.dists.Exponential(1)],
            number_of_servers=[ciw.Schedule(plan["units"].tolist(), ends)],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(len(plan))
        return len(simulation.get_all_records())

    return speed(work)


def loop_speeds(rates: list[int]) -> dict[int, float]:
    """Calls a second of processor time. Erlang C checks that the loop does simulate the queue."""
    if not shutil.which("cc"):
        raise SystemExit("The scalar loop needs a C compiler, as cc.")
    speeds = {}
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "scalar_queue"
        process(
            "cc", "-O3", "-march=native", Path(__file__).with_name("scalar_queue.c"), "-o", program, "-lm"
        )
        for rate in rates:
            units = square_root_rule(rate)
            printed = subprocess.check_output([program, str(rate), str(units), str(LOOP_CALLS / rate)])
            calls, waited, _, seconds = map(float, printed.split())
            assert abs(waited / calls - erlang_c(units, rate)) < 0.02
            speeds[rate] = calls / seconds
    return speeds


def our_speed(rate: float, days: int, replications: int) -> tuple[float, float]:
    plan, calls, _ = synthetic(rate, days)

    def work(factor: float) -> float:
        result = ems.simulate(plan, calls, replications=replications, demand_factor=factor)
        return result.by_replication()["calls"].sum()

    work(min(1, 10_000 / calls.counts.sum()))  # The same program, with few calls.
    return speed(lambda: work(1))


def main() -> None:
    with progress.showing(False):
        # The peak only rises, so ours are all measured before Ciw stores its records.
        ours = [(*our_speed(*case), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) for case in CASES]
    rates = sorted({rate for rate, _, _ in CASES})
    loop = loop_speeds(rates)
    python = {rate: ciw_speed(rate, max(365 * 24**2 // rate**2, 1))[1] for rate in rates}
    header(
        *("Calls an hour", "Days", "Replications", "Million calls a second", "For each core"),
        *("The C loop", "Ours over the loop", "Ours over Ciw", "Peak memory so far, MiB"),
    )
    for (rate, days, replications), (wall, processor, peak) in zip(CASES, ours, strict=True):
        millions = (f"{speed / 1e6:.1f}" for speed in (wall, processor, loop[rate]))
        ratios = f"{processor / loop[rate]:.2f}", f"{processor / python[rate]:,.0f}"
        row(f"{rate:,}", days, f"{replications:,}", *millions, *ratios, f"{peak // 1024:,}")


if __name__ == "__main__":
    main()
