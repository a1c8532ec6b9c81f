"""`Listener`: where findings and progress go. Each thread and task has its own, so none hears another's."""

import inspect
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from bayes_ems import console
from bayes_ems.console import Advance
from bayes_ems.errors import EmsWarning
from bayes_ems.findings import Finding, as_finding


def _as_warning(finding: Finding) -> None:
    """Issue an `EmsWarning` from the user's own line, however deep in the package its cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(finding, EmsWarning, stacklevel=level)


class Listener(NamedTuple):
    """A front end. The default is Python's: warnings, and progress in terminals and notebooks.

    Attributes:
        on_finding: Takes each caution as it is found.
        on_task: Given slow work's label and total, opens a display of it and yields its `Advance`.
        on_account: Takes the account of what a step has read, before the slow work starts.
        word: Rewords the settings that a text names.
    """

    on_finding: Callable[[Finding], None] = _as_warning
    on_task: Callable[[str, float | None], AbstractContextManager[Advance]] = console.progress_if_watched
    on_account: Callable[[str], None] = lambda text: None
    word: Callable[[str], str] = str


_listener = ContextVar("listener", default=Listener())  # noqa: B039 - a tuple cannot be changed
_catching = threading.RLock()


def current() -> Listener:
    return _listener.get()


@contextmanager
def listening(**changes: Any) -> Iterator[None]:
    """Replace some attributes of the listener, for the work inside this block."""
    token = _listener.set(current()._replace(**changes))
    try:
        yield
    finally:
        _listener.reset(token)


def muted() -> AbstractContextManager[None]:
    """Drop the findings and accounts of work whose results the user never sees."""
    return listening(on_finding=lambda finding: None, on_account=lambda text: None)


def warn(kind: str, text: str, **figures: Any) -> None:
    warn_of(Finding(kind, text, **figures))


def warn_of(*notes: str) -> None:
    for finding in map(as_finding, notes):
        if finding.severity != "note":
            current().on_finding(finding)


@contextmanager
def library_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Hold back another library's warnings. Python's filters are shared, so one thread does it at a time."""
    with _catching, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught
