"""What the benchmarks share: timing a whole process, and printing a table."""

import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

COMMAND = (sys.executable, "-m", "bayes_ems")


class Cost(NamedTuple):
    seconds: float
    mebibytes: float
    processor_seconds: float


def process(*words: object, **environment: object) -> Cost:
    """The time and peak memory of a command, which must succeed.

    A process inherits its parent's peak, so a small one stands between this benchmark and the command.
    """
    settings = os.environ | {name: str(value) for name, value in environment.items()}
    command = list(map(str, words))
    done = subprocess.run([sys.executable, __file__, *command], env=settings, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    return Cost(*map(float, done.stdout.split()))


def _cost_of(command: list[str]) -> Cost:
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(seconds, mebibytes, usage.ru_utime + usage.ru_stime)


def mgcv(source: Path, year: int, out: Path) -> Cost:
    """Fit the paper's algorithm with K = 4 to one year of `source`, and write mu for all of it to `out`."""
    if not shutil.which("Rscript"):
        raise SystemExit("The peer needs R with mgcv (Debian: r-base-core r-cran-mgcv).")
    return process("Rscript", Path(__file__).with_name("paper_mgcv.R"), source, year, 4, out)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    print(*_cost_of(sys.argv[1:]))
