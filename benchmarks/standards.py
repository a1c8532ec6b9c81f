"""Plans for standards on synthetic services: how often they meet them, and whether 2% less would do.

Also the speed of the priority queue beside Ciw, and of `staff --standard`.
"""

import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import ciw
import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems import progress
from benchmarks.measuring import COMMAND, header, process, row

SERVICE = ems.Service(
    55,
    0.5,
    error=0.02,
    priorities=[("1", 0.3), ("2", 0.7)],
    responses=[("1", 1.5, 5.5, 0.02), ("2", 2.5, 9, 0.02)],
    travel_by_hour=[0.9, 1.05, 1.1, 0.95],
    free_units={"usual": 5, "effect": -0.2, "error": 0.03, "seen": [1, 20]},
)
# Calls an hour, and the arguments of `staff`.
CASES = (
    (1.5, {"standards": ["70% in 15"]}),
    (6, {"standards": ["1: 75% in 10", "2: 90% in 25"], "confidence": 0.95}),
    (6, {"standards": ["2: mean 18"], "confidence": 0.5}),
    (25, {"standards": ["1: 80% in 10", "2: 90% in 20"]}),
    (25, {"standards": ["1: 90% in 15", "2: 90% in 40"], "reserve": 2}),
)
DAYS, TO_CHOOSE, TO_JUDGE = 7, 256, 2048


def synthetic_forecast(rate: float, seed: int, days: int = DAYS) -> ems.Forecast:
    """A daily cycle, whose level is uncertain by 3% for the whole time and by 5% for each day."""
    random, hours = np.random.default_rng(seed), np.arange(24 * days)
    usual = rate * (1 - 0.45 * np.cos(2 * np.pi * (hours - 4) / 24))
    history = ems.Calls(pd.Timestamp("2023-01-01"), usual[None, :24].round().astype(int), np.ones((1, 24)))
    level = 0.03 * random.normal(size=(TO_JUDGE, 1)) + 0.05 * random.normal(size=(TO_JUDGE, days))
    return ems.Forecast.from_paths(history, usual * np.exp(level).repeat(24, axis=1), seed=seed)


def rivals(plan: ems.Plan, forecast: ems.Forecast) -> Iterator[np.ndarray]:
    """Plans with 2% fewer unit-hours: the same in shape, tilted through the day, and by other rules."""
    total, angle = int(0.98 * plan.units.sum()), 2 * np.pi * plan.timestamps.hour.to_numpy() / 24
    shapes = [plan.units.astype(float)]
    shapes += [
        plan.units + size * np.sqrt(plan.units) * wave(harmonic * angle)
        for harmonic, size in ((1, 0.1), (1, -0.1), (1, 0.25), (1, -0.25), (2, 0.1), (2, -0.1))
        for wave in (np.sin, np.cos)
    ]
    for shape in shapes:  # Each hour of the day is rounded through the days, so that it keeps its total.
        by_hour = (shape * total / shape.sum()).reshape(-1, 24).T
        yield np.diff(np.floor(by_hour.cumsum() + 1e-9), prepend=0).reshape(24, -1).T.ravel().astype(int)
    yield ems.staff(forecast, SERVICE, budget=total).units
    asked = {name: getattr(plan.settings, name) for name in ("standards", "reserve")}
    yield ems.staff(forecast, SERVICE, budget=total, **asked).units


def chance(plan: ems.Plan, units: np.ndarray, forecast: ems.Forecast, replications: int, seed: int) -> float:
    from bayes_ems.api.simulation import responses_of

    table = pd.DataFrame({"timestamp": plan.timestamps, "units": units})
    asked = {name: getattr(plan.settings, name) for name in ("standards", "reserve")}
    result = ems.simulate(table, forecast, SERVICE, replications=replications, seed=seed, **asked)
    return responses_of(result).chance(plan.settings.standards)


def plans() -> None:
    header("Calls an hour", "Standards", "Unit-hours", "Confidence", "Met", "Best rival with 2% fewer")
    for rate, asked in CASES:
        forecast, future = synthetic_forecast(rate, 1), synthetic_forecast(rate, 2)
        plan = ems.staff(forecast, SERVICE, **asked)
        best = max(rivals(plan, forecast), key=lambda units: chance(plan, units, forecast, TO_CHOOSE, 3))
        met = (f"{chance(plan, units, future, TO_JUDGE, 4):.1%}" for units in (plan.units, best))
        held = f", reserve {plan.settings.reserve}" * bool(plan.settings.reserve)
        standards = "; ".join(asked["standards"]) + held
        row(f"{rate:g}", standards, f"{plan.units.sum():,}", f"{plan.settings.confidence:.0%}", *met)


def speed(rate: float = 24, units: int = 28, days: int = 365) -> None:
    """Ciw has two priorities and no travel. Both have constant staffing, where Ciw's answers are right."""
    counts = np.random.default_rng(0).poisson(rate, (days, 24))
    calls = ems.Calls(pd.Timestamp("2023-01-01"), counts, np.ones(counts.shape))
    plan = pd.DataFrame({"timestamp": calls.timestamps, "units": units})

    def ours(replications: int, demand_factor: float = 1) -> float:
        result = ems.simulate(
            plan,
            calls,
            SERVICE,
            standards="1: 80% in 10",
            replications=replications,
            demand_factor=demand_factor,
        )
        return result.by_replication()["calls"].sum()

    def peer() -> float:
        shares = {priority.name: priority.share for priority in SERVICE.priorities}
        network = ciw.create_network(
            arrival_distributions={
                name: [ciw.dists.Exponential(rate * share)] for name, share in shares.items()
            },
            service_distributions={name: [ciw.dists.Exponential(60 / SERVICE.minutes)] for name in shares},
            priority_classes={name: place for place, name in enumerate(shares)},
            number_of_servers=[units],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(24 * days)
        return len(simulation.get_all_records())

    def calls_a_second(work: Callable[[], float]) -> float:
        start = time.perf_counter()
        return work() / (time.perf_counter() - start)

    header("Replications", "Priority queue, calls a second", "Ciw", "Ratio")
    theirs = calls_a_second(peer)
    for replications in (100, 1000):
        ours(replications, demand_factor=0.001)  # The same program, with few calls.
        mine = calls_a_second(partial(ours, replications))
        row(f"{replications:,}", f"{mine:,.0f}", f"{theirs:,.0f}", f"{mine / theirs:,.0f}")


def command() -> None:
    """Each size is timed with no compilation cache, and the first again with one."""
    header("Calls an hour", "Days", "Cache", "Seconds", "Over the first", "Peak MiB")
    with tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name), []
        SERVICE.save(folder / "s.toml")
        flags = ["--service", folder / "s.toml", "--standard", "1: 80% in 10", "--standard", "2: 90% in 20"]
        for rate, days, cache in [(25, 28, "none"), (25, 28, "warm"), (1000, 7, "none"), (2000, 7, "none")]:
            counts = synthetic_forecast(rate, 0, days=120).counts[0].reshape(-1, 24)
            calls = ems.Calls(pd.Timestamp("2023-01-01"), counts, np.ones(counts.shape))
            ems.fit(calls, method="map").save(folder / "m.nc")
            words = "staff", folder / "m.nc", *flags, "--horizon", f"{days}d", "--out", folder / "p.csv"
            cost = process(*COMMAND, *words, BAYES_EMS_CACHE=folder / f"cache-{rate}")
            seconds.append(cost.seconds)
            ratio = cost.seconds / seconds[0]
            row(f"{rate:,}", days, cache, f"{cost.seconds:.1f}", f"{ratio:.1f}", f"{cost.mebibytes:,.0f}")


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    with progress.showing(False):
        plans()
        speed()
        command()


if __name__ == "__main__":
    main()
