"""Modelled against actual busy units on real records, and the memory needed to read a large export's jobs.

Jobs are learnt from the earlier months. The hourly counts of the later ones are then replayed with ample
units. Run as `python -m benchmarks.jobs [ROWS]`; with 0 rows, the large export is left out.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

import bayes_ems as ems
from bayes_ems import progress
from benchmarks.measuring import COMMAND, header, process, row
from benchmarks.series import data_folder

ROWS = 10_000_000
AMBULANCES = {"Unit Type": ["MEDIC", "PRIVATE"]}
CASES = (
    ("San Francisco", "san_francisco_2018_part", 2018, {"tz": "America/Los_Angeles", "where": AMBULANCES}),
    ("Boone County", "boone_2016", 2016, {"tz": "America/Chicago"}),
)
FIRST_MONTH, OTHER_FIRST_MONTHS = 7, (5, 6, 8, 9)  # Of the replay.
PARTS = [f"{hour:02}-{hour + 3:02}" for hour in range(0, 24, 3)]


def busy_by_part(path: Path, split: str, options: dict) -> pd.DataFrame:
    """The mean units busy in each three hours of the day: in fact, and under two services."""
    learnt = ems.read_jobs(path, until=split, **options).service()
    every = ems.read_jobs(path, **options)
    hours = every.to_frame()
    hours = hours[hours["timestamp"] >= split].reset_index(drop=True)
    ample = hours[["timestamp", "hours"]].assign(units=60)
    services = {"Measured service": learnt, "One mean, one unit": ems.Service(learnt.minutes, learnt.cv)}
    table = pd.DataFrame({"Actual": hours["busy"]})
    for name, service in services.items():
        table[name] = ems.simulate(ample, every.calls, service).to_frame(detail=True)["busy"]
    return table.dropna().groupby(hours["timestamp"].dt.hour // 3).mean()


def write_export(path: Path, rows: int) -> None:
    """Copies of the synthetic export, as if from so many services with their own calls and units."""
    export = ems.example_export(start="2020-01-01", days=1461)
    with path.open("wb") as stream:
        for copy, done in enumerate(range(0, rows, len(export))):
            part = export.head(rows - done).copy()
            part["Unit"] += f"-{copy}"
            part["Incident Number"] += copy * 10**6
            options = pyarrow.csv.WriteOptions(include_header=copy == 0, quoting_style="none")
            pyarrow.csv.write_csv(pa.Table.from_pandas(part, preserve_index=False), stream, options)


def main(rows: int = ROWS) -> None:
    if rows:  # First, since a child inherits its parent's peak memory.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "export.csv"
            code = f"from benchmarks.jobs import *; write_export(Path({str(path)!r}), {rows})"
            process(sys.executable, "-c", code)
            header("Rows", "Command", "Seconds", "Peak memory, MiB")
            for command, out in (("counts", "counts.csv"), ("jobs", "service.toml")):
                cost = process(
                    *COMMAND, command, path, "--tz", "America/Toronto", "--out", path.with_name(out)
                )
                row(f"{rows:,}", command, f"{cost.seconds:.0f}", f"{cost.mebibytes:,.0f}")

    warnings.simplefilter("ignore", ems.EmsWarning)
    header("Service", "Units busy", *PARTS, "Worst", "Worst, replayed from May, June, August, September")
    for name, file, year, options in CASES:
        path = data_folder() / "jobs" / f"{file}.csv.gz"
        with progress.showing(False):
            table, *others = (
                busy_by_part(path, f"{year}-{month:02}-01", options)
                for month in (FIRST_MONTH, *OTHER_FIRST_MONTHS)
            )
        row(name, "Actual", *(f"{units:.2f}" for units in table["Actual"]), "", "")
        for model in table.columns[1:]:
            gaps = [busy[model] / busy["Actual"] - 1 for busy in (table, *others)]
            worst = [f"{gap.abs().max():.1%}" for gap in gaps]
            row("", model, *(f"{gap:+.1%}" for gap in gaps[0]), worst[0], ", ".join(worst[1:]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
