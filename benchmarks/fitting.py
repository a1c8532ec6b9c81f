"""The speed of fitting one year of Seattle, beside the paper's algorithm on mgcv."""

import shutil
import tempfile
import time
import warnings
from pathlib import Path

import bayes_ems as ems
from benchmarks.measuring import COMMAND, header, process, row
from benchmarks.series import data_folder

SPEC = ems.ModelSpec.paper()


def against_mgcv(source: Path, folder: Path) -> None:
    if not shutil.which("Rscript"):
        raise SystemExit("The peer needs R with mgcv (Debian: r-base-core r-cran-mgcv).")
    peer = process(
        "Rscript", Path(__file__).with_name("paper_mgcv.R"), source, 2017, 4, folder / "mu.csv"
    ).seconds
    header("Work", "Seconds", "mgcv's time over ours")
    row("mgcv, the paper's spec", f"{peer:.1f}", "")

    def timed(label: str | None, *words: object) -> None:
        seconds = process(*COMMAND, *words, BAYES_EMS_CACHE=folder / "cache").seconds
        if label:
            row(label, f"{seconds:.1f}", f"{peer / seconds:.2f}" if words[0] == "fit" else "")

    fit = ("fit", source, "--until", "2018-01-01", "--out", folder / "model.nc")
    for cache in ("no cache", "warm cache"):
        timed(f"MAP, the paper's spec, whole process, {cache}", *fit, "--spec", "paper", "--method", "map")
    calls = ems.read_calls(source, until="2018-01-01")
    ems.fit(calls, SPEC, method="map")
    start = time.perf_counter()
    ems.fit(calls, SPEC, method="map")
    seconds = time.perf_counter() - start
    row("The same, repeated within a process", f"{seconds:.2f}", f"{peer / seconds:.0f}")
    for cache in ("no cache", "warm cache"):
        timed(f"Converged NUTS, default spec, whole process, {cache}", *fit)
    assert ems.load(folder / "model.nc").converged
    for command in ("forecast", "staff"):
        timed(None, command, folder / "model.nc")
        timed(f"`{command}`, four weeks, whole process", command, folder / "model.nc")


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    source = data_folder() / "reference/seattle_2017_2018_clean.csv"
    with tempfile.TemporaryDirectory() as folder:
        against_mgcv(source, Path(folder))


if __name__ == "__main__":
    main()
