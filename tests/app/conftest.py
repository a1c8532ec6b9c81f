import html
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from starlette.testclient import TestClient

import bayes_ems as ems
from bayes_ems.app.guard import Secrets
from bayes_ems.app.routes import application
from bayes_ems.app.steps import Steps
from bayes_ems.app.worker import note_fault
from bayes_ems.app.workspace import Workspace

PORT = 8911
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


class InlineWorker:
    """Does the work in this process, before the request returns."""

    work, landing = None, "calls"

    def __init__(self, workspace):
        self.workspace, self.stages = workspace, []
        self.steps = Steps(workspace, self.stages.append, lambda view: None)

    def start(self, target, origin):
        try:
            self.landing = self.steps.take(target)
        except ems.InputError as error:
            self.landing = note_fault(self.workspace, str(error), origin)

    def cancel(self):
        pass


class Visitor:
    """A user of the app who has no browser, and no socket either."""

    def __init__(self, folder):
        self.workspace, self.known = Workspace(folder), Secrets()
        self.workspace.create()
        self.worker = InlineWorker(self.workspace)
        self.app = application(self.workspace, self.worker, PORT, self.known)
        self.client = self.stranger()
        self.client.get("/", params={"token": self.known.token})

    def stranger(self):
        return TestClient(self.app, base_url=f"http://127.0.0.1:{PORT}")

    def post(self, page, files=(), **fields):
        """`files` are the control, the name and the content of each."""
        uploads = [(f"{control}-file", (name, content)) for control, name, content in files]
        return self.client.post(f"/{page}", data={"form-token": self.known.form, **fields}, files=uploads)

    def bring(self, content, name="calls.csv", **fields):
        return self.post("calls", [("files", name, content)], go="reading", **fields)

    @property
    def fault(self):
        return self.workspace.state().fault

    @staticmethod
    def text(response):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


@pytest.fixture(scope="session")
def visit():
    return Visitor


@pytest.fixture
def visitor(tmp_path):
    return Visitor(tmp_path / "out")


@pytest.fixture(scope="session")
def export():
    """Six weeks of the synthetic export."""
    return ems.example_export(start="2025-01-06", days=42)


@pytest.fixture(scope="session")
def csv(export):
    return export.to_csv(index=False).encode()


@pytest.fixture(scope="session")
def serve():
    """Start the real command on a folder."""

    @contextmanager
    def serving(folder):
        command = [sys.executable, "-m", "bayes_ems", "app", "--out", folder, "--port", "0", "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            try:
                address = process.stdout.readline().strip()
                assert address, process.stderr.read()
                yield SimpleNamespace(address=address, site=address.partition("/?")[0], process=process)
            finally:
                process.kill()
            assert "Traceback" not in process.stderr.read()

    return serving


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("needs chromium on PATH")
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)
