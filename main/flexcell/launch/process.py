"""A simulator in a child process, which connects to main over the loopback interface."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress

from mosaik.proxies import BaseProxy, RemoteProxy
from mosaik.simmanager import MosaikRemote
from mosaik_api_v3.connection import Channel

from flexcell.errors import KeyProblemError
from flexcell.launch.host import LOG_LINES, Host, credentials_for
from flexcell.scenario.guests import command_words
from flexcell.wiring.blueprint import Simulator
from flexcell_sims import LIFELINE
from flexcell_sims.collector import CREDENTIALS

_LOG_BYTES = 20_000


class Child(Host):
    def __init__(self, simulator: Simulator) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self._simulator = simulator
        self._files = ExitStack()

    def start(self) -> None:
        simulator, guest = self._simulator, self._simulator.guest
        self._listener = self._files.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._listener.setblocking(False)
        self._log = self._files.enter_context(tempfile.TemporaryFile("ab+"))  # noqa: SIM115
        address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        # -P: a file in the user's folder must not shadow a module.
        command = [sys.executable, "-P", "-m", "flexcell_sims", simulator.kind, address]
        if guest:
            command = [
                word.replace("%(addr)s", address).replace("%(python)s", sys.executable)
                for word in command_words(str(guest.command))
            ]
        env = {name: value for name, value in os.environ.items() if name not in CREDENTIALS}
        if simulator.key and not guest:  # An FMU that crashes cannot remove what it has unpacked.
            scratch = tempfile.TemporaryDirectory(prefix="flexcell-", ignore_cleanup_errors=True)
            env["TMPDIR"] = self._files.enter_context(scratch)
        try:
            self.process = subprocess.Popen(
                command,
                cwd=guest.folder if guest else None,
                env=env | credentials_for(simulator) | {LIFELINE: "1", "PYTHONUNBUFFERED": "1"},
                stdin=subprocess.PIPE,
                stdout=self._log,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C reaches main alone, which ends the run in order
            )
        except OSError as error:
            problem = f'cannot start "{command[0]}" ({error.strerror}). Check that program\'s path.'
            raise KeyProblemError((*simulator.key, "command"), problem) from error
        self._files.enter_context(self.process)

    async def connect(self, mosaik: MosaikRemote) -> BaseProxy:
        with self._listener:
            connection, _ = await asyncio.get_running_loop().sock_accept(self._listener)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        reader, writer = await asyncio.open_connection(sock=connection)
        return RemoteProxy(Channel(reader, writer, name=self._simulator.name), mosaik)

    def ending(self) -> str | None:
        if self.process is None or (status := self.process.poll()) is None:
            return None
        return f"died with signal {-status}" if status < 0 else f"died with exit status {status}"

    def is_suspended(self) -> bool:
        if self.process and hasattr(os, "waitid"):
            with suppress(ChildProcessError):
                flags = os.WSTOPPED | os.WNOHANG | os.WNOWAIT
                return os.waitid(os.P_PID, self.process.pid, flags) is not None
        return False

    def last_lines(self) -> list[str]:
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - _LOG_BYTES, 0))
        return self._log.read().decode(errors="replace").splitlines()[-LOG_LINES:]

    def stop(self, grace_s: float) -> None:
        if self.process:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(grace_s if self._simulator.key else 0)
            if self.process.poll() is None:
                if sys.platform != "win32":
                    with suppress(OSError):
                        os.killpg(self.process.pid, signal.SIGKILL)  # with any solver that it runs
                self.process.kill()
        self._files.close()
