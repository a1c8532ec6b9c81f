"""The speed of fitting and planning for Queens, beside the paper's algorithm on mgcv for its first year."""

import tempfile
import time
import warnings
from pathlib import Path

import bayes_ems as ems
from benchmarks.measuring import COMMAND, header, mgcv, process, row
from benchmarks.series import data_folder

SPEC, YEAR = ems.ModelSpec.paper(), 2014


def against_mgcv(source: Path, folder: Path) -> None:
    peer = mgcv(source, YEAR, folder / "mu.csv").seconds
    header("Work", "Seconds", "Ours over mgcv's")
    row("mgcv, the paper's spec", f"{peer:.1f}", "")

    def timed(label: str, *words: object, cold_too: bool = False) -> None:
        # An installed package has its bytecode, whatever this shell says.
        caches = {"BAYES_EMS_CACHE": folder / "cache", "PYTHONDONTWRITEBYTECODE": ""}
        for cache in ("no cache", "warm cache"):
            seconds = process(*COMMAND, *words, **caches).seconds
            if cold_too or cache == "warm cache":
                row(f"{label}, whole process, {cache}", f"{seconds:.1f}", f"{seconds / peer:.2f}")

    model, until = folder / "model.nc", f"{YEAR + 1}-01-01"
    fit = ("fit", source, "--until", until, "--out", model)
    timed("MAP, the paper's spec", *fit, "--spec", "paper", "--method", "map", cold_too=True)
    calls = ems.read_calls(source, until=until)
    ems.fit(calls, SPEC, method="map")
    start = time.perf_counter()
    ems.fit(calls, SPEC, method="map")
    seconds = time.perf_counter() - start
    row("The same, repeated within a process", f"{seconds:.2f}", f"{seconds / peer:.3f}")
    timed("Converged NUTS, default spec", *fit, cold_too=True)
    assert ems.load(model).converged
    for command in ("forecast", "staff"):
        timed(f"`{command}`, four weeks", command, model)
    timed("`run` on both years", "run", source, "--out", folder / "run")
    assert ems.load(folder / "run/model.nc").converged


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    source = data_folder() / "reference/queens_2014_2015_clean.csv"
    with tempfile.TemporaryDirectory() as folder:
        against_mgcv(source, Path(folder))


if __name__ == "__main__":
    main()
