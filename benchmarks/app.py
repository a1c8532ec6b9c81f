"""How long the app takes to answer on its synthetic example, from a form being sent to its page arriving.

The peer is `bayes-ems run --model`, which answers the same questions from the command line with no refit.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

from benchmarks.measuring import header, row

COMMAND = [sys.executable, "-m", "bayes_ems"]
ASK_EVERY_SECONDS = 0.15
SHIFT = ["add", "Mon-Fri", "10:00", "22:00", "1", ""]


class Planner:
    def __init__(self, address: str) -> None:
        self._site, self._opener = (
            address.partition("/?")[0],
            build_opener(ProxyHandler({}), HTTPCookieProcessor()),
        )
        self._token = re.findall(
            r'name="form-token" value="(\w+)"', self._opener.open(address).read().decode()
        )[0]

    def _open(self, page: str, fields: dict[str, object] | None = None) -> str:
        body = fields and urlencode({"form-token": self._token, **fields}, doseq=True).encode()
        return str(self._opener.open(f"{self._site}/{page}", body or None).read().decode())

    def seconds(self, page: str, **fields: object) -> tuple[float, float]:
        """Until a first answer is shown, and until the work is done."""
        start, first = time.perf_counter(), None
        self._open(page, fields)
        while "landing" not in (progress := self._open("progress")):
            first = first or ('"preview":true' in progress and time.perf_counter() - start)
            time.sleep(ASK_EVERY_SECONDS)
        if 'id="fault"' in self._open("working"):
            raise RuntimeError(f"The app refused {fields}.")
        whole = time.perf_counter() - start
        return first or whole, whole


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        out, times = Path(scratch) / "app", {}
        command = [*COMMAND, "app", "--out", str(out), "--port", "0", "--no-browser", "--quiet"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                planner = Planner(server.stdout.readline().strip())  # type: ignore[union-attr]
                planner.seconds("calls", example="")
                planner.seconds("reading", go="forecast")
                chosen, whole = planner.seconds("plan", go="plan")
                times["Make the plan: until its shifts and figures show"] = chosen
                times["Make the plan: with its checks, prices and files"] = whole
                for name, fields in {
                    "What if: today's roster with one more shift": {"base": "today", "shift_changes": SHIFT},
                    "What if: the plan with 10% more calls": {"more_calls": 10},
                    "What if: a new plan for 45 minutes at hospital": {"base": "new", "hospital_minutes": 45},
                }.items():
                    times[name] = planner.seconds("what-if", go="what-if", **fields)[1]
            finally:
                server.kill()
        start = time.perf_counter()
        again = [
            "--settings",
            out / "settings.toml",
            "--model",
            out / "model.nc",
            "--out",
            Path(scratch) / "run",
        ]
        subprocess.run([*COMMAND, "run", *map(str, again)], check=True, capture_output=True)
        peer = time.perf_counter() - start
    header("Work", "Seconds", "Over the command's")
    for name, seconds in {"`run --model`, as a process": peer, **times}.items():
        row(name, f"{seconds:.1f}", f"{seconds / peer:.2f}")


if __name__ == "__main__":
    main()
