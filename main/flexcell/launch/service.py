"""A simulator as a Swarm service with one task, on whichever node Swarm picks."""

import asyncio
import re
import threading
from contextlib import suppress
from time import monotonic, sleep
from typing import Any

from mosaik.proxies import BaseProxy
from mosaik.simmanager import MosaikRemote

from docker import types
from flexcell.errors import RunError
from flexcell.launch.address import Address
from flexcell.launch.engine import ENGINE_ERRORS, RUN_LABEL, reason_of
from flexcell.launch.host import LOG_LINES
from flexcell.launch.overlay import Overlay
from flexcell.launch.sibling import NOBODY, Sibling, arguments_of, port_of
from flexcell.wiring.blueprint import Simulator
from flexcell_sims.relay import dial

_ENDED = ("complete", "failed", "shutdown", "rejected", "orphaned", "remove")
_POLL_S = 0.1
_LOGS_S = 5.0


class Service(Address):
    """It is never restarted, since its state would be lost."""

    patience_s, remedy = Sibling.patience_s, Sibling.remedy
    epitaph_s = 8.0

    def __init__(self, simulator: Simulator, overlay: Overlay, image: str) -> None:
        service = overlay.engine.name_for(simulator.name)
        super().__init__(simulator.name, service, port_of(simulator))
        self._simulator, self._overlay, self._image = simulator, overlay, image
        self._api = overlay.engine.api
        self._id = ""
        self._target = f"{service}:{port_of(simulator)}"
        overlay.join(self._target)

    def start(self) -> None:
        overlay = self._overlay
        overlay.open()
        try:
            container = types.ContainerSpec(
                pinned(self._image, self._api.inspect_image(self._image)),
                args=arguments_of(self._simulator),
                env={"PYTHONUNBUFFERED": "1"},
                user=NOBODY,
                cap_drop=["ALL"],
                labels={RUN_LABEL: overlay.engine.run},
                stop_signal="SIGKILL",
            )
            once = types.RestartPolicy("none")
            self._id = self._api.create_service(
                types.TaskTemplate(container, restart_policy=once, networks=[overlay.name]),
                self.address[0],
                overlay.labels,
                endpoint_spec=types.EndpointSpec("dnsrr"),  # One task needs no load balancer.
            )["ID"]
        except ENGINE_ERRORS as error:
            problem = f'Swarm cannot start the simulator "{self.name}": {reason_of(error)}'
            raise RunError(problem) from error

    async def connect(self, mosaik: MosaikRemote) -> BaseProxy:
        while self._status().get("State") != "running":  # `ending` tells if it never will be.
            await asyncio.sleep(_POLL_S)
        return await super().connect(mosaik)

    async def dial(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        reader, writer = await dial(*self._overlay.relay.address)
        writer.write(f"{self._target}\n".encode())
        return reader, writer

    def ending(self) -> str | None:
        task = self._task()
        status = task.get("Status", {})
        state, why = status.get("State"), status.get("Err")
        if relay := self._overlay.relay.ending():
            return f"is out of reach, since the relay to the swarm {relay}"
        if state in ("pending", "rejected") and why:
            return f"cannot be started by Swarm ({why}). Check the nodes, and the image on each"
        if state in _ENDED:
            code = status.get("ContainerStatus", {}).get("ExitCode")
            return f"died with exit status {code}" if code else f"ended ({why or state})"
        if task.get("DesiredState") == "shutdown":  # A lost node's tasks stay "running".
            return 'was given up by Swarm, as its node is down or drained. See "docker node ls"'
        return super().ending()

    def is_suspended(self) -> bool:
        """The engine knows this of its own node's containers only."""
        container = self._status().get("ContainerStatus", {}).get("ContainerID")
        return bool(container) and self._overlay.engine.is_suspended(container)

    def last_lines(self) -> list[str]:
        chunks: list[bytes] = []

        def read() -> None:
            with suppress(Exception):
                chunks.extend(
                    self._api.service_logs(self._id, stdout=True, stderr=True, tail=LOG_LINES)
                )

        reader = threading.Thread(target=read, daemon=True)
        reader.start()
        reader.join(_LOGS_S)  # Swarm waits for ever for the logs of a node that is down.
        return b"".join(chunks).decode(errors="replace").splitlines()[-LOG_LINES:]

    def stop(self, grace_s: float) -> None:
        deadline = monotonic() + (grace_s if self._simulator.guest else 0)
        while self._status().get("State") == "running" and monotonic() < deadline:
            sleep(_POLL_S)
        self._overlay.leave(self._target)

    def _task(self) -> dict[str, Any]:
        return dict(self._overlay.tasks.get(self._id, {}))

    def _status(self) -> dict[str, Any]:
        return dict(self._task().get("Status", {}))


def pinned(image: str, details: dict[str, Any]) -> str:
    """A name that means this very image on every node, where a tag might mean an older one."""
    digests = details.get("RepoDigests") or ()
    repository = re.sub(r"(:[^:/]*)?(@.*)?$", "", image, count=1)
    return str(next((d for d in digests if d.startswith(f"{repository}@")), details["Id"]))
