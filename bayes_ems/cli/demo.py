"""`bayes-ems demo`."""

from pathlib import Path

from bayes_ems.cli.command import say
from bayes_ems.cli.flags.model import Method
from bayes_ems.cli.run import Folder


def demo(seed: int, out: Folder = Path("out"), method: Method = "nuts") -> None:
    """Plan four weeks for a built-in synthetic service, to see what run gives."""
    from bayes_ems.api.example_export import example_export, true_roster
    from bayes_ems.api.jobs import read_jobs
    from bayes_ems.workflow.run import run

    jobs = read_jobs(example_export(seed=seed), tz="America/Toronto", on_duty=true_roster())
    say(f"A synthetic dispatch export\n{jobs.calls.summary()}\n{jobs.describe()}")
    result = run(
        jobs,
        out,
        method=method,
        title="Example service (synthetic calls)",
        seed=seed,
        current=true_roster(),
        standards=("1: 80% in 10", "2: 90% in 17"),
        shifts=(8, 12),
        starts=(6, 8, 10, 14, 18, 20, 22),
    )
    say(f"\n{result.describe()}\nFor your own calls: bayes-ems run EXPORT.csv --tz ZONE --out DIR")
