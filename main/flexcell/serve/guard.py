"""Who may ask. Every request passes here before any route sees it."""

import hmac
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from flexcell.serve.settings import LOOPBACK, MOST_REQUEST_MB, MOST_UPLOAD_MB, RefusedError

UPLOAD, FOLDER_UPLOAD = "/api/files", "/api/folders"

_HEADERS = {
    # Plotly writes styles into the page.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Keys:
    """The token opens everything. A key that is made from it opens one path, for reading."""

    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(32)

    def of(self, path: str) -> str:
        message = path.encode(errors="backslashreplace")
        return hmac.new(self.token.encode(), message, "sha256").hexdigest()


class Guard:
    """A browser sends a cookie to every port of a host, so ours opens only the page's own files."""

    def __init__(self, app: ASGIApp, keys: Keys, port: int) -> None:
        self._app, self._keys, self._cookie = app, keys, f"flexcell-{port}"
        self._hosts = {name + f":{port}" * (port != 80) for name in (LOOPBACK, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, path = Request(scope), scope["path"]

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if path == "/" and message["status"] == 200:
                    cookie = f"{self._cookie}={self._keys.of('/')}; HttpOnly; SameSite=Lax; Path=/"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        answer = self._app
        try:
            self._check_sender(request)
            self._check_secret(request, path)
            is_upload = path in (UPLOAD, FOLDER_UPLOAD)
            _check_size(request, MOST_UPLOAD_MB if is_upload else MOST_REQUEST_MB)
        except RefusedError as refusal:
            answer = _response(refusal, path)
        await answer(scope, receive, send_with_headers)

    def _check_sender(self, request: Request) -> None:
        host = request.headers.get("host", "").lower()
        if host not in self._hosts:
            raise RefusedError(403, "This is another host's name. Open the printed link.")
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            raise RefusedError(403, "This request comes from another page. Open the printed link.")

    def _check_secret(self, request: Request, path: str) -> None:
        token, query = self._keys.token, request.query_params
        pairs = [
            (request.headers.get("authorization"), f"Bearer {token}"),
            (query.get("token"), token),
        ]
        if request.method == "GET" and path.startswith("/results/"):
            pairs.append((query.get("key"), self._keys.of(path)))
        if request.method == "GET" and (path == "/" or path.startswith("/static/")):
            pairs.append((request.cookies.get(self._cookie), self._keys.of("/")))
        if not any(
            hmac.compare_digest(given.encode(errors="replace"), wanted.encode())
            for given, wanted in pairs
            if given
        ):
            raise RefusedError(
                401, "The token is missing or old. Open the link that flexcell serve has printed."
            )


def _check_size(request: Request, most_mb: int) -> None:
    """The server reads no more of a body than its stated length."""
    if "transfer-encoding" in request.headers:
        raise RefusedError(411, "The request does not state its length. Send Content-Length.")
    if int(request.headers.get("content-length", 0)) > most_mb * 1_000_000:
        remedy = "Copy the file into the folder, and use the command line."
        raise RefusedError(413, f"This is more than {most_mb} MB. {remedy}")


def _response(refusal: RefusedError, path: str) -> Response:
    if path.startswith("/api/"):
        return JSONResponse({"errors": [str(refusal)]}, refusal.status)
    return PlainTextResponse(str(refusal), refusal.status)
