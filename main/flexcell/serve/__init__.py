"""`flexcell serve`: a page from which one folder's scenarios are made, edited and studied."""

from collections.abc import Callable
from pathlib import Path

from flexcell.confinement import confine
from flexcell.errors import InputError
from flexcell.serve.listening import listening, web_server
from flexcell.serve.settings import LOOPBACK, PORT, Examples, Settings

__all__ = ["LOOPBACK", "PORT", "Examples", "Settings", "serve"]


def serve(settings: Settings, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C. `announce` gets the link. From here on this process keeps to the folder."""
    from flexcell.serve.app import new_app
    from flexcell.serve.folder import Folder
    from flexcell.serve.guard import Guard, Keys
    from flexcell.serve.jobs import Jobs

    folder = Folder(_made(settings.folder))
    with listening(settings.address, settings.port, "--port") as listener:
        confine(folder.root, allow_code=settings.allow_code)
        port, keys = listener.getsockname()[1], Keys()
        jobs = Jobs(folder, {"influx": settings.influx, "grafana": settings.grafana})
        server = web_server(Guard(new_app(folder, jobs, keys, settings), keys, port))
        announce(f"http://{LOOPBACK}:{port}/?token={keys.token}")
        try:
            server.run([listener])
        finally:
            jobs.close()


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be served ({error.strerror}). Name a folder.") from None
    return folder
