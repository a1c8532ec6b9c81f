"""Run every benchmark, or those named, each in a process of its own: `python -m benchmarks [NAME...]`.

The peers come from `pip install -e ".[benchmarks]"`, and mgcv from R (Debian: r-base-core r-cran-mgcv).
BAYES_EMS_DATA names the folder of real data.
"""

import subprocess
import sys

SPEED = ("fitting", "simulation", "staffing", "reader", "app")
QUALITY = (
    "accuracy",
    "convergence",
    "smoothness",
    "calibration",
    "four_weeks",
    "steps_and_surges",
    "year_ahead",
    "daily",
    "weather",
    "zones",
    "plans",
    "jobs",
    "responses",
    "chances",
    "standards",
    "shifts",
    "paper_results",
)


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in SPEED + QUALITY]:
        raise SystemExit(f"There is no benchmark {unknown[0]!r}. Choose from: {', '.join(SPEED + QUALITY)}.")
    failed = 0
    for name in names or SPEED + QUALITY:
        print(f"\n## {name}\n", flush=True)
        failed |= subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
