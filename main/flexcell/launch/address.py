"""A simulator that listens, and that main connects to."""

import asyncio
import math
from contextlib import suppress
from time import monotonic
from typing import Any

from mosaik.exceptions import ConnectionClosedError
from mosaik.proxies import BaseProxy, RemoteProxy
from mosaik.simmanager import MosaikRemote
from mosaik_api_v3 import Meta
from mosaik_api_v3.connection import Channel

from flexcell.errors import RunError
from flexcell.launch.host import Host
from flexcell_sims.relay import dial

_RETRY_S = 0.1


class Address(Host):
    patience_s = 10.0
    """How long nothing may listen at first."""
    epitaph_s = 0.0
    """How long to wait, once the connection is over, for a better account of what happened."""
    remedy = "Start it first, or check its address."

    def __init__(self, name: str, host: str, port: int) -> None:
        self.name = name
        self.address = (host, port)
        self._proxy: _Dialled | None = None
        self._over_at = math.inf

    async def dial(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        return await dial(*self.address)

    async def connect(self, mosaik: MosaikRemote) -> BaseProxy:
        self._proxy = _Dialled(self, mosaik)
        return self._proxy

    def ending(self) -> str | None:
        if self._proxy and self._proxy.reader and _is_over(self._proxy.reader):
            self._over_at = min(self._over_at, monotonic())
        return "lost its connection" if monotonic() - self._over_at >= self.epitaph_s else None


def _is_over(reader: asyncio.StreamReader) -> bool:
    """mosaik's channel waits for ever if a connection breaks, or closes between two requests."""
    return reader.at_eof() or reader.exception() is not None


class _Dialled(BaseProxy):
    """It connects in `init`, since Docker's published ports accept before anything listens."""

    def __init__(self, host: Address, mosaik: MosaikRemote) -> None:
        self.reader: asyncio.StreamReader | None = None
        self._host = host
        self._mosaik = mosaik

    @property
    def meta(self) -> Meta:
        return self._proxy.meta

    async def init(self, sid: str, **params: Any) -> list[int]:
        deadline = monotonic() + self._host.patience_s
        while monotonic() < deadline:
            with suppress(OSError, ConnectionClosedError):
                return await self._try_init(sid, params)
            await asyncio.sleep(_RETRY_S)
        host, port = self._host.address
        raise RunError(
            f'The simulator "{sid}" did not answer at {host}:{port} within '
            f"{self._host.patience_s:g} s. {self._host.remedy}"
        )

    async def _try_init(self, sid: str, params: dict[str, Any]) -> list[int]:
        reader, writer = await self._host.dial()
        self._proxy = RemoteProxy(Channel(reader, writer, name=sid), self._mosaik)
        answer = asyncio.ensure_future(self._proxy.init(sid, **params))
        try:
            while not answer.done():
                await asyncio.wait([answer], timeout=_RETRY_S)
                if _is_over(reader) and not answer.done():
                    raise ConnectionResetError
            version = answer.result()
        except BaseException:
            answer.cancel()
            writer.close()
            raise
        self.reader = reader
        return version

    async def send(self, request: Any) -> Any:
        return await self._proxy.send(request)

    async def stop(self) -> None:
        await self._proxy.stop()
