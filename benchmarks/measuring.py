"""What the benchmarks share: timing a whole process, and printing a table."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

COMMAND = (sys.executable, "-m", "bayes_ems")


class Cost(NamedTuple):
    seconds: float
    mebibytes: float
    processor_seconds: float


def process(*words: object, **environment: object) -> Cost:
    """The time and peak memory of a command, which must succeed."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        settings = os.environ | {name: str(value) for name, value in environment.items()}
        child = subprocess.Popen(list(map(str, words)), env=settings, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            raise SystemExit(f"{' '.join(map(str, words))} failed:\n{log.read()}")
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
