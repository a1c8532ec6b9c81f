"""Progress of slow work. The work reports it here, and a front end chooses how to show it."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bayes_ems.console import tell

Advance = Callable[[float], None]

_LOG_SECONDS = 10
_shown: ContextVar[bool | None] = ContextVar("shown", default=None)


@contextmanager
def showing(shown: bool) -> Iterator[None]:
    """Turn progress on or off. Left alone, it shows in terminals and notebooks only."""
    token = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(token)


@contextmanager
def task(label: str, total: float | None = None) -> Iterator[Advance]:
    """Yield a function that advances the task by an amount. Tasks inside a task stay silent."""
    live = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    shown = live if _shown.get() is None else _shown.get()
    if not shown:
        yield lambda amount: None
        return
    with (
        showing(False),
        (_bar if live and "ipykernel" not in sys.modules else _lines)(label, total) as advance,
    ):
        yield advance


@contextmanager
def _bar(label: str, total: float | None) -> Iterator[Advance]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
    )
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        identity = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(identity, amount)


@contextmanager
def _lines(label: str, total: float | None) -> Iterator[Advance]:
    done, last = 0.0, time.monotonic()

    def advance(amount: float) -> None:
        nonlocal done, last
        done += amount
        if total and time.monotonic() - last > _LOG_SECONDS:
            last = time.monotonic()
            tell(f"{label}: {min(done / total, 1):.0%}")

    tell(f"{label}...")
    yield advance
