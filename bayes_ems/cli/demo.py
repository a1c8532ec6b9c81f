"""`bayes-ems demo`."""

from pathlib import Path

from bayes_ems.cli.command import say
from bayes_ems.cli.flags.model import Method
from bayes_ems.cli.run import Folder


def demo(seed: int, out: Folder = Path("out"), method: Method = "nuts") -> None:
    """Plan four weeks for a built-in synthetic service, to see what run gives."""
    from bayes_ems.api.example import example_calls
    from bayes_ems.workflow.run import run

    calls = example_calls(start="2025-01-01", days=365, seed=seed)
    say(calls.summary())
    result = run(calls, out, method=method, title="Example service (synthetic calls)", seed=seed)
    say(f"\n{result.describe()}\nFor your own calls: bayes-ems run EXPORT.csv --tz ZONE --out DIR")
