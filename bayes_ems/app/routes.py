"""The app's addresses. Every change is a posted form, followed by a page that can be reloaded."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from importlib.resources import files as package_files

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import Request
from starlette.responses import (
    FileResponse,
    HTMLResponse,
    JSONResponse,
    PlainTextResponse,
    RedirectResponse,
    Response,
)
from starlette.routing import Route

from bayes_ems.app import forms, pages
from bayes_ems.app.controls import STEPS
from bayes_ems.app.guard import FORGED, Guard, Secrets, matches
from bayes_ems.app.worker import Worker, note_fault
from bayes_ems.app.workspace import Workspace, is_plain_file
from bayes_ems.errors import InputError, explanation
from bayes_ems.listener import muted

_MOST_FIELDS = 50_000
_STATIC = {
    "report.css": ("bayes_ems.report", "templates/report.css"),
    "app.css": ("bayes_ems.app", "static/app.css"),
    "forms.js": ("bayes_ems.app", "static/forms.js"),
    "charts.js": ("bayes_ems.app", "static/charts.js"),
    "plotly.js": ("plotly", "package_data/plotly.min.js"),
}
_NO_SUCH_PAGE = "There is no such page or file."


def application(workspace: Workspace, worker: Worker, port: int, known: Secrets) -> Starlette:
    site = _Site(workspace, worker, known)
    routes = [
        Route("/", site.page),
        Route("/static/{name}", _static),
        Route("/working", site.working),
        Route("/progress", site.progress),
        Route("/achieved", site.achieved),
        Route("/series/{number:int}", site.series),
        Route("/download/{step}/{name}", site.download),
        Route("/cancel", site.posted(site.cancel), methods=["POST"]),
        Route("/typed/{step}", site.posted(site.keep_typed), methods=["POST"]),
        Route("/{step}", site.page),
        Route("/{step}", site.posted(site.submit), methods=["POST"]),
    ]
    middleware = [
        Middleware(Guard, port=port, known=known),
        Middleware(RequestBodyLimitMiddleware, max_body_size=pages.MOST_UPLOAD_BYTES),
    ]
    return Starlette(
        routes=routes,
        middleware=middleware,
        exception_handlers=dict.fromkeys((InputError, OSError), _refused),
    )


def _refused(request: Request, error: Exception) -> Response:
    """For a folder in which not even the error can be kept."""
    return PlainTextResponse(explanation(error), 500)


def _static(request: Request) -> Response:
    if (place := _STATIC.get(request.path_params["name"])) is None:
        raise HTTPException(404, _NO_SUCH_PAGE)
    package, path = place
    return FileResponse(str(package_files(package) / path))


def _step(request: Request) -> str:
    if (step := request.path_params.get("step", "calls")) not in STEPS:
        raise HTTPException(404, _NO_SUCH_PAGE)
    return str(step)


def _to(page: str) -> Response:
    return RedirectResponse(f"/{page}", 303)


class _Site:
    def __init__(self, workspace: Workspace, worker: Worker, known: Secrets) -> None:
        self._workspace, self._worker, self._known = workspace, worker, known
        self._changing = asyncio.Lock()

    def _html(self, page: str) -> Response:
        return HTMLResponse(
            pages.render(page, self._workspace, work=self._worker.work, form_token=self._known.form)
        )

    async def page(self, request: Request) -> Response:
        async with self._changing:  # The page that is being left may still be saving what was typed.
            return await run_in_threadpool(self._page, _step(request))

    def _page(self, step: str) -> Response:
        return self._html(step) if step in pages.open_steps(self._workspace) else _to("calls")

    def working(self, request: Request) -> Response:
        return self._html("working") if self._worker.work else _to(self._worker.landing)

    def progress(self, request: Request) -> Response:
        if (work := self._worker.work) is None:
            return JSONResponse({"landing": f"/{self._worker.landing}"})
        seconds = int(time.monotonic() - work.started)
        return JSONResponse(
            {"label": work.label, "share": work.share, "seconds": seconds, "preview": bool(work.preview)}
        )

    def achieved(self, request: Request) -> Response:
        *row, clock = (
            request.query_params.get(name, "").strip() for name in ("priority", "share", "minutes", "clock")
        )
        return PlainTextResponse(pages.achieved(self._workspace, row, clock))

    def series(self, request: Request) -> Response:
        if (view := self._workspace.view(f"series-{request.path_params['number']}"[:20])) is None:
            raise HTTPException(404, _NO_SUCH_PAGE)
        return JSONResponse(view["periods"])

    def download(self, request: Request) -> Response:
        step, name = _step(request), request.path_params["name"]
        path = self._workspace.results(step) / name
        if name not in (self._workspace.view(step) or {}).get("files", ()) or not is_plain_file(path):
            raise HTTPException(404, _NO_SUCH_PAGE)
        return FileResponse(path, filename=name.replace("plan.", f"{step}."))

    def posted(self, handle: Callable[[FormData, str], Response]) -> Callable[[Request], Awaitable[Response]]:
        """Forms are taken one at a time. Their files go to the workspace's scratch folder as they arrive."""

        async def endpoint(request: Request) -> Response:
            step = _step(request)
            async with request.form(max_fields=_MOST_FIELDS) as form, self._changing:
                if not matches(form.get("form-token"), self._known.form):
                    raise HTTPException(403, FORGED)
                return await run_in_threadpool(handle, form, step)

        return endpoint

    def cancel(self, form: FormData, step: str) -> Response:
        self._worker.cancel()
        return _to(self._worker.landing)

    def keep_typed(self, form: FormData, step: str) -> Response:
        if self._worker.work:
            return Response(status_code=409)
        forms.keep_typed(form, step, self._workspace)
        return Response(status_code=204)

    def submit(self, form: FormData, step: str) -> Response:
        self._worker.cancel()  # Work that is under way is for choices that no longer hold.
        try:
            with muted():
                target = forms.submit(form, step, self._workspace)
        except InputError as error:
            return _to(note_fault(self._workspace, str(error), step))
        if target is None:
            return _to(step)
        self._worker.start(target, step)
        return _to("working")
