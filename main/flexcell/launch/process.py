"""One child process per simulator, connected over the loopback interface."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from mosaik.proxies import BaseProxy, RemoteProxy
from mosaik.simmanager import MosaikRemote
from mosaik_api_v3.connection import Channel

from flexcell.errors import RunError
from flexcell.launch.launcher import Launcher

_POLL_S = 0.1
_LOG_LINES = 10


class Processes(Launcher):
    """A child ends by itself when its connection does, so none outlives a killed run."""

    remote = True

    def __init__(self) -> None:
        self._children: dict[str, _Child] = {}

    def start(self, names: Sequence[str]) -> None:
        for name in names:
            self._children[name] = _Child(name)

    async def connect(self, name: str, mosaik: MosaikRemote) -> BaseProxy:
        with self._children[name].listener as listener:
            connection, _ = await asyncio.get_running_loop().sock_accept(listener)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        reader, writer = await asyncio.open_connection(sock=connection)
        return RemoteProxy(Channel(reader, writer, name=name), mosaik)

    async def watch(self) -> NoReturn:
        while True:
            for name, child in self._children.items():
                if (status := child.process.poll()) is not None:
                    how = f"signal {-status}" if status < 0 else f"exit status {status}"
                    raise RunError(f'The simulator "{name}" died with {how}.{child.last_lines()}')
            await asyncio.sleep(_POLL_S)

    def stop(self) -> None:
        for child in self._children.values():
            child.stop()


class _Child:
    def __init__(self, name: str) -> None:
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.setblocking(False)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.process = subprocess.Popen(
            # -P: a file in the user's folder must not shadow a module.
            [sys.executable, "-P", "-u", "-m", "flexcell_sims", name, address],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C reaches main alone, which ends the run in order
        )

    def last_lines(self) -> str:
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").splitlines()[-_LOG_LINES:]
        return "\n  ".join([" Its last output:", *lines]) if lines else ""

    def stop(self) -> None:
        if self.process.poll() is None:
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(self.process.pid, signal.SIGKILL)  # with any solver that it runs
            self.process.kill()
            self.process.wait()
        self.listener.close()
        self._log.close()
