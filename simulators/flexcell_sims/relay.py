"""Pass connections on to simulators on a network that main is not on.

A connection's first line is the HOST:PORT of a simulator. Only the listed ones are served.
"""

import asyncio
import socket
from collections.abc import Collection
from contextlib import closing, suppress

_CHUNK_BYTES = 2**20
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 20_000}
"""A peer's kernel answers these probes however busy it is. So 20 s of silence is a cut network."""


async def dial(host: str, port: int) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    """A connection that breaks when its network is cut."""
    reader, writer = await asyncio.wait_for(asyncio.open_connection(host, port), 5)
    connection = writer.get_extra_info("socket")
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in _KEEPALIVE.items():
        if hasattr(socket, option):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    return reader, writer


async def serve(address: str, targets: Collection[str]) -> None:
    async def pass_on(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, ValueError):  # Main tries again, or says why not.
            if (target := (await reader.readline()).decode().strip()) in targets:
                far_reader, far_writer = await dial(*_split(target))
                await asyncio.gather(_copy(reader, far_writer), _copy(far_reader, writer))

    async with await asyncio.start_server(pass_on, *_split(address)) as server:
        await server.serve_forever()


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with closing(writer), suppress(OSError):
        while chunk := await reader.read(_CHUNK_BYTES):
            writer.write(chunk)
            await writer.drain()


def _split(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    return host, int(port)
