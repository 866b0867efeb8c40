"""A simulator in a container of its own, beside main's."""

import threading
from collections import deque
from contextlib import suppress
from typing import Any

from docker.utils.socket import frames_iter

from flexcell.errors import RunError
from flexcell.launch.address import Address
from flexcell.launch.engine import ENGINE_ERRORS, Engine, reason_of
from flexcell.launch.host import LOG_LINES, credentials_for
from flexcell.wiring.blueprint import Simulator
from flexcell_sims import LIFELINE

PORT = 5678
NOBODY = "65534:65534"

_REMOVAL_S = 10.0


def port_of(simulator: Simulator) -> int:
    return (simulator.guest and simulator.guest.port) or PORT


def arguments_of(simulator: Simulator) -> list[str] | None:
    """For its image's entry point. None leaves the image's own."""
    if simulator.guest:
        return list(simulator.guest.args or ()) or None
    return [simulator.kind, "--remote", "--timeout", "3600", f"0.0.0.0:{PORT}"]


class Sibling(Address):
    """Main holds its standard input and reads its output. The engine removes it when it ends."""

    patience_s = 300.0
    epitaph_s = 4.0
    remedy = "Let its image listen on 0.0.0.0, at the simulator's port."

    def __init__(self, simulator: Simulator, engine: Engine, image: str) -> None:
        container = engine.name_for(simulator.name)
        super().__init__(simulator.name, container, port_of(simulator))
        self._simulator, self._engine, self._image = simulator, engine, image
        self._api = engine.api
        self._container = container
        self._created = False
        self._output: deque[bytes] = deque(maxlen=50)
        self._status: int | None = None
        self._ended, self._removed = threading.Event(), threading.Event()

    def start(self) -> None:
        try:
            self._create()
            wanted = {"stdin": 1, "stdout": 1, "stderr": 1, "stream": 1}
            stream = self._api.attach_socket(self._container, params=wanted)
            threading.Thread(target=self._read, args=[stream], daemon=True).start()
            threading.Thread(target=self._await_removal, daemon=True).start()
            self._api.start(self._container)
        except ENGINE_ERRORS as error:
            reason = reason_of(error)
            raise RunError(f'Docker cannot start the simulator "{self.name}": {reason}') from error
        if not self._engine.network:
            with suppress(*ENGINE_ERRORS, TypeError, IndexError):  # `ending` tells if it died
                published = self._api.port(self._container, self.address[1])
                self.address = ("127.0.0.1", int(published[0]["HostPort"]))

    def _create(self) -> None:
        simulator, network, port = self._simulator, self._engine.network, self.address[1]
        self._created = True
        self._api.create_container(
            self._image,
            self._arguments(),
            name=self._container,
            user=NOBODY,
            stdin_open=True,
            environment={LIFELINE: "1", "PYTHONUNBUFFERED": "1", **credentials_for(simulator)},
            labels=self._engine.labels,
            ports=None if network else [port],
            host_config=self._api.create_host_config(
                auto_remove=True,
                cap_drop=["ALL"],
                security_opt=["no-new-privileges"],
                network_mode=network or "bridge",
                port_bindings=None if network else {port: ("127.0.0.1",)},
            ),
        )

    def _arguments(self) -> list[str] | None:
        return arguments_of(self._simulator)

    def _read(self, stream: Any) -> None:
        with suppress(Exception), stream:  # However the stream ends, the container has too.
            for _, data in frames_iter(stream, tty=False):  # type: ignore[no-untyped-call]
                self._output.append(data)
        with suppress(Exception):
            stream._response.close()  # The SDK has no public way to release the connection.
        self._removed.wait(2)  # for the exit status
        self._ended.set()

    def _await_removal(self) -> None:
        with suppress(*ENGINE_ERRORS):
            self._status = self._api.wait(self._container, condition="removed")["StatusCode"]
        self._removed.set()

    def ending(self) -> str | None:
        if not self._ended.is_set():
            return super().ending()
        return "died" if self._status is None else f"died with exit status {self._status}"

    def is_suspended(self) -> bool:
        return self._engine.is_suspended(self._container)

    def last_lines(self) -> list[str]:
        return b"".join(self._output.copy()).decode(errors="replace").splitlines()[-LOG_LINES:]

    def stop(self, grace_s: float) -> None:
        if self._created and not self._removed.wait(grace_s if self._simulator.guest else 0):
            with suppress(*ENGINE_ERRORS):  # It may be on its way out by itself.
                self._api.remove_container(self._container, force=True)
                return
            self._removed.wait(_REMOVAL_S)
