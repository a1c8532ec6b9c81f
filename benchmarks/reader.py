"""Time and memory to read a large synthetic export, beside pandas on the same two columns.

Run as `python -m benchmarks.reader [ROWS]`. Ten million rows need about 2.5 GB in the temporary folder.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

ROWS = 10_000_000
FORMS = {"ISO": ("%Y-%m-%d", "%H:%M:%S"), "US with AM/PM": ("%m/%d/%Y", "%I:%M:%S %p")}
CASES = (("ISO", False), ("ISO", True), ("US with AM/PM", False))
_DAYS = 2_000
_PIECE = 250_000


def write_export(path: Path, rows: int, form: str, quoted: bool) -> int:
    """Write 30 columns, with a row for each unit sent, in no order. Returns the number of calls.

    With `quoted`, every cell is in quotes, and some hold a comma.
    """
    rng = np.random.default_rng(0)
    dates = pa.array(pd.date_range("2018-01-01", periods=_DAYS).strftime(FORMS[form][0]), pa.string())
    clocks = pa.array(
        pd.date_range("2018-01-01", periods=86_400, freq="s").strftime(FORMS[form][1]), pa.string()
    )
    seconds = np.sort(rng.integers(0, _DAYS * 86_400 - 3600, rows))
    calls = rng.integers(0, rows, rows)

    def written(times: np.ndarray) -> pa.Array:
        return pc.binary_join_element_wise(dates.take(times // 86_400), clocks.take(times % 86_400), " ")

    kinds = pa.array(["Fall", "Chest pain", "Breathing", "Collision, car" if quoted else "Traffic collision"])
    others = {f"Code {number}": rng.integers(0, 200, _PIECE) for number in range(25)}
    with path.open("wb") as stream:
        for start in range(0, rows, _PIECE):
            call = calls[start : start + _PIECE]
            columns = {
                "Incident Number": pc.binary_join_element_wise(
                    "E", pa.array(call + 10**8).cast(pa.string()), ""
                ),
                "Call Type": kinds.take(call % 4),
                "Received": written(seconds[call]),
                "Dispatched": written(seconds[call] + 90),
                "Cleared": written(seconds[call] + 3000),
                **{name: values[: len(call)] for name, values in others.items()},
            }
            style = "all_valid" if quoted else "none"
            options = pyarrow.csv.WriteOptions(include_header=start == 0, quoting_style=style)
            pyarrow.csv.write_csv(pa.table(columns), stream, options)
    return int(np.count_nonzero(np.bincount(calls)))


def measure(reader: str, path: str, form: str) -> None:
    """Run in a process of its own, so that the peak memory is this reader's alone."""
    from bayes_ems import read_calls

    wall, cpu = time.perf_counter(), time.process_time()
    if reader == "bayes-ems":
        result = int(read_calls(path).counts.sum())
    else:
        frame = pd.read_csv(path, usecols=["Incident Number", "Received"])
        result = len(pd.to_datetime(frame["Received"], format=" ".join(FORMS[form])))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
    print(json.dumps([result, time.perf_counter() - wall, time.process_time() - cpu, peak]))


def _run(call: str) -> str:
    code = f"from pathlib import Path; from benchmarks.reader import *; {call}"
    return subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE, text=True).stdout


def main(rows: int = ROWS) -> None:
    print("| Rows | Dates | Quotes | Reader | Wall time (s) | CPU time (s) | Peak memory (MiB) |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "export.csv")
        for form, quoted in CASES:
            # A child inherits its parent's peak memory, so this process must stay small.
            calls = int(_run(f"print(write_export(Path({path!r}), {rows}, {form!r}, {quoted}))"))
            for reader, expected in (("bayes-ems", calls), ("pandas read_csv and to_datetime", rows)):
                result, wall, cpu, peak = json.loads(_run(f"measure({reader!r}, {path!r}, {form!r})"))
                if result != expected:
                    raise RuntimeError(f"{reader} found {result:,} where there are {expected:,}")
                case = f"{rows:,} | {form} | {'every cell' if quoted else 'none'}"
                print(f"| {case} | {reader} | {wall:.1f} | {cpu:.1f} | {peak:,.0f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
