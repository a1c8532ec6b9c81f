"""What the benchmarks share: timing a whole process, and printing a table."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

COMMAND = (sys.executable, "-m", "bayes_ems")


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def process(*words: object, **environment: object) -> Cost:
    """The wall time and peak memory of a command, which must succeed."""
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
    return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
