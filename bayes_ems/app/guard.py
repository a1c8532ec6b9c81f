"""`Guard`: only the user who started the app may use it, and only from its own pages."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
_HEADERS = {
    # The report's tables and the charts set styles inline. Nothing may pass to or from another host.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_NO_TOKEN = (
    "Open the address that bayes-ems printed when it started, with its token. Each start has a new one."
)
FORGED = "That request did not come from a page of this app. Open the app's address again."


class Secrets:
    """
    Attributes:
        token: In the printed address, and then in a cookie.
        form: In every form, since a browser sends cookies with forged requests too.
        launch: For the browser that we open. It works once, since other users can read a command line.
    """

    def __init__(self) -> None:
        self.token, self.form = secrets.token_hex(24), secrets.token_hex(24)
        self.launch: str | None = secrets.token_hex(24)


def matches(given: object, secret: str | None) -> bool:
    return (
        isinstance(given, str)
        and bool(secret)
        and secrets.compare_digest(given.encode(), str(secret).encode())
    )


class Guard:
    def __init__(self, app: ASGIApp, port: int, known: Secrets) -> None:
        self._app, self._known, self._cookie = app, known, f"bayes-ems-{port}"
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, headers = Request(scope), _HEADERS.copy()

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        if refusal := self._refusal(request):
            return await PlainTextResponse(refusal, 403)(scope, receive, with_headers)
        if "token" in request.query_params:
            headers["Set-Cookie"] = f"{self._cookie}={self._known.token}; HttpOnly; SameSite=Lax; Path=/"
        await self._app(scope, receive, with_headers)

    def _refusal(self, request: Request) -> str | None:
        host = request.headers.get("host", "").lower()
        if host not in self._hosts:  # Another site's name, pointed at this computer.
            return f"This app answers only at {LOOPBACK} and localhost."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return FORGED
        if request.method != "GET" and request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
            return FORGED
        offered = request.query_params.get("token"), request.cookies.get(self._cookie)
        if matches(offered[0], self._known.launch):
            self._known.launch = None
        elif not any(matches(one, self._known.token) for one in offered):
            return _NO_TOKEN
        return None
