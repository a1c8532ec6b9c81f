"""Serving the app on this computer alone."""

import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn

from bayes_ems.app.guard import LOOPBACK, Secrets
from bayes_ems.app.routes import application
from bayes_ems.app.worker import Worker
from bayes_ems.app.workspace import Workspace
from bayes_ems.errors import InputError, reason

_USUAL_PORT, _ANY_PORT = 8911, 0


def serve(folder: Path, port: int | None, announce: Callable[[str], None], *, browser: bool) -> None:
    """Until Ctrl-C. `announce` is given the address once it can be opened."""
    workspace, known = Workspace(folder), Secrets()
    with _listening(port) as listener, workspace.claimed():
        workspace.state()  # A folder that cannot be used is refused now.
        tempfile.tempdir = str(workspace.scratch)
        port, worker = listener.getsockname()[1], Worker(workspace)
        try:
            app = application(workspace, worker, port, known)
            config = uvicorn.Config(
                app,
                log_level="warning",
                lifespan="off",
                ws="none",
                proxy_headers=False,
                timeout_graceful_shutdown=2,
            )
            address = f"http://{LOOPBACK}:{port}/?token="
            announce(address + known.token)
            if browser:  # Some browsers do not return until they are closed.
                threading.Thread(
                    target=webbrowser.open, args=(f"{address}{known.launch}",), daemon=True
                ).start()
            uvicorn.Server(config).run([listener])
        finally:
            worker.stop()


def _listening(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return socket.create_server((LOOPBACK, _USUAL_PORT))
    try:
        return socket.create_server((LOOPBACK, port or _ANY_PORT))
    except OSError as error:
        raise InputError(f"Cannot listen on port {port}: {reason(error)}. Choose another `port=`.") from None
