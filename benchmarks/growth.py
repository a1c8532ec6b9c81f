"""Time and peak memory of whole commands on synthetic calls, at the usual size and at ten times it."""

import tempfile
from pathlib import Path

import numpy as np

import bayes_ems as ems
from benchmarks.measuring import COMMAND, header, process, row

BUSY_SERVICE = ("--service-minutes", 4, "--within", 1 / 3)
# Label, days, calls an hour, zones, command.
CASES = (
    ("`run`, two years, NUTS", 730, 24, 0, ("run",)),
    ("`run`, one year, MAP", 365, 150, 0, ("run", "--method", "map")),
    ("ten times the calls", 365, 1500, 0, ("run", "--method", "map")),
    ("ten times the years", 3650, 150, 0, ("run", "--method", "map")),
    ("`run`, one year, NUTS, four-minute jobs, a 20-second wait", 365, 2300, 0, ("run", *BUSY_SERVICE)),
    ("`fit`, 5 zones, 12 weeks, MAP", 84, 20, 5, ("fit", "--method", "map", "--zone", "zone")),
    ("ten times the zones", 84, 200, 50, ("fit", "--method", "map", "--zone", "zone")),
)


def write_calls(path: Path, days: int, volume: float, zones: int) -> None:
    shape, rng = ems.example_calls(days=days, tz=None), np.random.default_rng(0)
    rate = shape.counts.mean(axis=0) / shape.counts.mean() * volume / max(zones, 1) * shape.exposure
    parts = {f"Zone {n}": ems.Calls(shape.first_day, rng.poisson(rate), shape.exposure) for n in range(zones)}
    counts = sum(part.counts for part in parts.values()) if zones else rng.poisson(rate)
    ems.Calls(shape.first_day, counts, shape.exposure, zones=parts).to_frame().to_parquet(path)


def main() -> None:
    header("Work", "Calls an hour", "Seconds", "Of processor time", "Peak MiB")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "calls.parquet"
        for label, days, volume, zones, command in CASES:
            write_calls(source, days, volume, zones)
            cost = process(
                *COMMAND,
                *command,
                source,
                "--out",
                Path(folder) / command[0],
                BAYES_EMS_CACHE=Path(folder) / label,
            )
            row(
                label,
                f"{volume:,}",
                f"{cost.seconds:.0f}",
                f"{cost.processor_seconds:.0f}",
                f"{cost.mebibytes:,.0f}",
            )


if __name__ == "__main__":
    main()
