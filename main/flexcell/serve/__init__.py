"""`flexcell serve`: a page from which one folder's scenarios are edited, run and watched."""

import os
import socket
from collections.abc import Callable
from pathlib import Path

from flexcell.confinement import confine
from flexcell.errors import InputError
from flexcell.serve.settings import LOOPBACK, PORT, Examples, Settings

__all__ = ["LOOPBACK", "PORT", "Examples", "Settings", "serve"]


def serve(settings: Settings, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C. `announce` gets the link. From here on this process keeps to the folder."""
    import uvicorn

    from flexcell.serve.app import new_app
    from flexcell.serve.folder import Folder
    from flexcell.serve.guard import Guard, Keys
    from flexcell.serve.jobs import Jobs

    folder = Folder(_made(settings.folder))
    with _listening(settings.address, settings.port) as listener:
        confine(folder.root, allow_code=settings.allow_code)
        port, keys = listener.getsockname()[1], Keys()
        jobs = Jobs(folder, {"influx": settings.influx, "grafana": settings.grafana})
        app = Guard(new_app(folder, jobs, keys, settings), keys, port)
        config = uvicorn.Config(
            app,
            log_level="error",
            access_log=False,  # It would hold the token.
            proxy_headers=False,
            server_header=False,
            ws="none",
            lifespan="off",
            timeout_graceful_shutdown=1,
        )
        announce(f"http://{LOOPBACK}:{port}/?token={keys.token}")
        try:
            uvicorn.Server(config).run([listener])
        finally:
            jobs.close()


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be served ({error.strerror}). Name a folder.") from None
    return folder


def _listening(address: str, port: int) -> socket.socket:
    try:
        return socket.create_server((address, port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(
            f"{address}:{port}: cannot be listened on ({reason}). Give another --port."
        ) from None
