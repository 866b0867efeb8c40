"""The socket and the web server, for `flexcell serve` and for a run's own page."""

from __future__ import annotations

import os
import socket
from typing import TYPE_CHECKING

from flexcell.errors import InputError

if TYPE_CHECKING:
    import uvicorn
    from starlette.types import ASGIApp


def listening(address: str, port: int, flag: str) -> socket.socket:
    """`flag` is the one that gave the port."""
    try:
        return socket.create_server((address, port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(
            f"{address}:{port}: cannot be listened on ({reason}). Give another {flag}."
        ) from None


def web_server(app: ASGIApp) -> uvicorn.Server:
    import uvicorn

    config = uvicorn.Config(
        app,
        log_level="error",
        access_log=False,  # It would hold the token.
        proxy_headers=False,
        server_header=False,
        loop="asyncio",
        ws="none",
        lifespan="off",
        timeout_graceful_shutdown=1,
    )
    return uvicorn.Server(config)
