"""Progress of slow work, which goes to the listener."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from bayes_ems import console, listener
from bayes_ems.console import Advance as Advance


def showing(shown: bool) -> AbstractContextManager[None]:
    """Turn progress on or off. Left alone, it shows in terminals and notebooks only."""
    return listener.listening(on_task=console.progress if shown else console.no_progress)


@contextmanager
def task(label: str, total: float | None = None) -> Iterator[Advance]:
    """Yield a function that advances the task by an amount. Tasks inside a task stay silent."""
    with listener.current().on_task(label, total) as advance, showing(False):
        yield advance


@contextmanager
def search(advance: Advance, usual_tasks: float) -> Iterator[None]:
    """One step of a task, made of an unknown number of tasks. Each moves it nearer to its end."""
    left = 1.0

    def on_task(label: str, total: float | None) -> AbstractContextManager[Advance]:
        def closer(amount: float) -> None:
            nonlocal left
            step = -left * math.expm1(-2 * amount / (total or math.inf) / usual_tasks)
            left -= step
            advance(step)

        return nullcontext(closer)

    with listener.listening(on_task=on_task):
        yield
    advance(left)
