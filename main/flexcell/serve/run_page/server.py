"""The routes of a run's page, behind the guard of `flexcell serve`."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from flexcell.serve.guard import Guard, Keys
from flexcell.serve.listening import web_server
from flexcell.serve.settings import RefusedError

_HERE = Path(__file__).parent
_SHARED = _HERE.with_name("static")
_FILES = {
    "/": (_HERE / "index.html", "text/html"),
    "/static/run.js": (_HERE / "run.js", "text/javascript"),
    "/static/api.js": (_SHARED / "api.js", "text/javascript"),
    "/static/dom.js": (_SHARED / "dom.js", "text/javascript"),
    "/static/page.css": (_SHARED / "page.css", "text/css"),
}
_NO_TOKEN = (
    'The token is missing or old. Open the link that this run has printed after "Pause or stop it '
    'at". Under Compose, "docker compose logs main" shows it again.'
)


class _RunGuard(Guard):
    def _check_secret(self, request: Request, path: str) -> None:
        try:
            super()._check_secret(request, path)
        except RefusedError as refusal:
            raise RefusedError(refusal.status, _NO_TOKEN) from None


@contextmanager
def serving(
    listener: socket.socket,
    keys: Keys,
    state: Callable[[], dict[str, Any]],
    tell: Callable[[str], None],
) -> Iterator[None]:
    """In a thread, so that Ctrl-C still reaches the run."""

    async def file(request: Request) -> Response:
        path, kind = _FILES[request.scope["path"]]
        return FileResponse(path, media_type=kind)

    async def answer(request: Request) -> Response:
        if request.method == "POST":
            tell(request.scope["path"].rpartition("/")[2])
        return JSONResponse(state())

    routes = [Route(path, file) for path in _FILES] + [Route("/api/run", answer)]
    routes += [
        Route(f"/api/run/{c}", answer, methods=["POST"]) for c in ("pause", "resume", "stop")
    ]
    server = web_server(_RunGuard(Starlette(routes=routes), keys, listener.getsockname()[1]))
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(2)
