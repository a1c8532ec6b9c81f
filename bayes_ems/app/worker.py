"""`Worker`: a second process that does one piece of work at a time, and stays warm between them."""

import gc
import multiprocessing
import os
import signal
import tempfile
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from bayes_ems.app.controls import CONTROLS
from bayes_ems.app.messages import message
from bayes_ems.app.workspace import View, Workspace
from bayes_ems.console import Advance
from bayes_ems.errors import explanation
from bayes_ems.listener import listening

_REPORT_SECONDS = 0.2
_ENDED = (
    "The work stopped without a word, perhaps for want of memory. Try again, or with fewer calls or zones."
)


@dataclass
class Work:
    """Work under way, asked for on the page `origin`. A `preview` is an answer ahead of the rest."""

    origin: str
    label: str = "Starting"
    share: float | None = None
    preview: View | None = None
    started: float = field(default_factory=time.monotonic)


class Worker:
    """During `work`, the process alone changes the workspace. After it, `landing` is the page to show."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._lock = workspace, threading.RLock()
        self.work: Work | None = None
        self.landing = "calls"
        self._launch()

    def _launch(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(self._workspace.folder, far_end), daemon=True)
        self._process.start()
        far_end.close()
        threading.Thread(target=self._listen, args=(self._pipe,), daemon=True).start()

    def start(self, target: str, origin: str) -> None:
        with self._lock:
            if not self._process.is_alive():
                self._launch()
            self.work = Work(origin)
            self._pipe.send((target, origin))

    def cancel(self) -> None:
        """Compiled loops cannot be interrupted, so the process is ended, and another takes its place."""
        with self._lock:
            if self.work:
                self.landing = self.work.origin
                self.stop()
                self._launch()

    def stop(self) -> None:
        with self._lock:
            self._process.kill()
            self._process.join()
            self.work = None

    def _listen(self, pipe: Connection) -> None:
        news: dict[str, Any] | None = {}
        while news is not None:
            try:
                news = pipe.recv()
            except (EOFError, OSError):
                news = None
            with self._lock:
                if pipe is not self._pipe or self.work is None:
                    continue
                if news is None:
                    self.landing, self.work = note_fault(self._workspace, _ENDED, self.work.origin), None
                elif "landing" in news:
                    self.landing, self.work = news["landing"], None
                else:
                    vars(self.work).update(news)


def note_fault(workspace: Workspace, text: str, origin: str) -> str:
    """Keep an error for the page of its control, and return that page."""
    fault = message(text, workspace)
    # The controls of the reading need the file's columns.
    controls = [
        name for name in fault["controls"] if CONTROLS[name].step == "calls" or workspace.view("calls")
    ]
    page = CONTROLS[controls[0]].step if controls else origin
    with workspace.changing() as state:
        state.fault = fault | {"controls": controls, "page": page}
    return page


def _serve(folder: Path, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then ends this process.
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    gc.set_threshold(200_000, 30, 100)  # As in a command.
    workspace, reporter = Workspace(folder), _Reporter(pipe)
    tempfile.tempdir = str(workspace.scratch)
    os.chdir(workspace.folder)
    from bayes_ems.app.steps import Steps

    steps = Steps(workspace, reporter.announce, lambda view: reporter.send(preview=view))
    with listening(on_task=reporter.task), suppress(EOFError):
        while True:
            target, origin = pipe.recv()
            try:
                landing = steps.take(target)
            except Exception as error:
                landing = note_fault(workspace, explanation(error) or _unforeseen(error), origin)
            reporter.send(landing=landing)


def _unforeseen(error: Exception) -> str:
    traceback.print_exception(error)
    return f"bayes-ems met a fault of its own ({type(error).__name__}: {error}). Your choices are kept."


def _end_with_the_server() -> None:
    server = multiprocessing.parent_process()
    assert server is not None
    wait([server.sentinel])
    os._exit(0)


class _Reporter:
    """Sends progress to the server, from any thread."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._lock, self._stage = pipe, threading.Lock(), ""

    def send(self, **news: Any) -> None:
        with self._lock:
            self._pipe.send(news)

    def announce(self, stage: str) -> None:
        self._stage = stage
        self.send(label=stage, share=None)

    @contextmanager
    def task(self, label: str, total: float | None) -> Iterator[Advance]:
        done, reported = 0.0, 0.0

        def advance(amount: float) -> None:
            nonlocal done, reported
            done += amount
            if total and time.monotonic() - reported > _REPORT_SECONDS:
                reported = time.monotonic()
                self.send(share=min(done / total, 1))

        self.send(label=label, share=None)
        yield advance
        self.announce(self._stage)
