"""The standard streams, whose readers may leave at any time, and the display of progress on them."""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from typing import TextIO

Advance = Callable[[float], None]

_LOG_SECONDS = 10
_redirecting = threading.Lock()


class Interrupted(SystemExit):
    """The end of a command after Ctrl-C, once that has been said."""


def interrupted() -> Interrupted:
    tell("Interrupted. Earlier outputs are unchanged.")
    return Interrupted(130)


def tell(text: str) -> None:
    """Show a line on standard error. The work goes on whether or not anybody can read it."""
    if sys.stderr is None:
        return
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)


def abandon(stream: TextIO) -> None:
    """Discard what a failed stream still holds, or Python would try it again on exit and complain."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def output_discarded() -> Iterator[None]:
    """Discard what a C library writes to standard output, as far as the system allows."""
    with _redirecting, ExitStack() as undo:
        with suppress(OSError, TypeError, AttributeError):
            flush = ctypes.CDLL(None).fflush
            sys.stdout.flush()
            undo.callback(os.close, kept := os.dup(1))
            undo.callback(os.dup2, kept, 1)
            undo.callback(flush, None)
            os.dup2(undo.enter_context(open(os.devnull, "wb")).fileno(), 1)  # noqa: PTH123
        yield


def progress(label: str, total: float | None) -> AbstractContextManager[Advance]:
    """A bar in a terminal, and elsewhere a line now and then."""
    return (_bar if _in_terminal() and "ipykernel" not in sys.modules else _lines)(label, total)


def no_progress(label: str, total: float | None) -> AbstractContextManager[Advance]:
    return nullcontext(lambda amount: None)


def progress_if_watched(label: str, total: float | None) -> AbstractContextManager[Advance]:
    return (progress if _in_terminal() or "ipykernel" in sys.modules else no_progress)(label, total)


def _in_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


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
