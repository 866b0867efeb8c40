"""A run's network on a Docker swarm, and main's way into it."""

import threading
from contextlib import suppress
from time import monotonic, sleep
from typing import Any

from docker.errors import NotFound

from flexcell.errors import InputError, RunError
from flexcell.launch.engine import ENGINE_ERRORS, OWNER_LABEL, RUN_LABEL, Engine, reason_of
from flexcell.launch.sibling import PORT, Sibling
from flexcell.wiring.blueprint import Simulator

_NODE_LABEL = "flexcell.node"
"""Only the node on which a run was started can tell whether its main is gone."""
_POLL_S = 0.3
_REMOVAL_S = 30.0


class Relay(Sibling):
    """Main reaches it like any sibling. So no service needs a port that other hosts could reach."""

    def __init__(self, engine: Engine, image: str) -> None:
        super().__init__(Simulator("0-relay", "relay", {}), engine, image)  # No guest's name.
        self.targets: list[str] = []

    def _arguments(self) -> list[str]:
        return ["relay", f"0.0.0.0:{PORT}", *self.targets]


class Overlay:
    """It opens when its first service starts, and closes when its last has stopped."""

    def __init__(self, engine: Engine, image: str) -> None:
        try:
            swarm = engine.api.info()["Swarm"]
        except ENGINE_ERRORS as error:
            raise InputError(f"Docker tells nothing of its swarm ({error}). Check it.") from None
        if not swarm.get("ControlAvailable"):
            raise InputError(
                "This Docker engine manages no swarm. "
                'Run "docker swarm init", or start flexcell on a manager node.'
            )
        self.engine = engine
        self.name = engine.name_for("overlay")
        self.labels = engine.labels | {_NODE_LABEL: swarm["NodeID"]}
        self.relay = Relay(engine, image)
        self.tasks: dict[str, Any] = {}
        """By their services' ids. A thread keeps this fresh."""
        self._api = engine.api
        self._lock = threading.Lock()
        self._is_opened = False
        self._closed = threading.Event()

    def sweep(self) -> None:
        """Remove the services and the network of a killed run."""
        here = {"label": f"{_NODE_LABEL}={self.labels[_NODE_LABEL]}"}
        with suppress(*ENGINE_ERRORS):
            for network in self._api.networks(filters=here):
                if self.engine.is_gone(network["Labels"][OWNER_LABEL]):
                    self._remove(network["Id"], network["Labels"][RUN_LABEL])

    def join(self, target: str) -> None:
        self.relay.targets.append(target)

    def open(self) -> None:
        with self._lock:
            if self._is_opened:
                return
            self._is_opened = True
            try:
                self._api.create_network(self.name, "overlay", attachable=True, labels=self.labels)
                self.relay.start()
                self._api.connect_container_to_network(
                    self.engine.name_for(self.relay.name), self.name
                )
            except ENGINE_ERRORS as error:
                problem = f"Swarm cannot set up an overlay network: {reason_of(error)}"
                raise RunError(problem) from error
            threading.Thread(target=self._follow_tasks, daemon=True).start()

    def leave(self, target: str) -> None:
        with self._lock:
            self.relay.targets.remove(target)
            if self._is_opened and not self.relay.targets:
                self._closed.set()
                self.relay.stop(0)
                with suppress(*ENGINE_ERRORS):  # The next run sweeps up.
                    self._remove(self.name, self.engine.run)

    def _follow_tasks(self) -> None:
        while not self._closed.wait(_POLL_S):
            with suppress(*ENGINE_ERRORS):
                found = self._api.tasks(filters={"label": f"{RUN_LABEL}={self.engine.run}"})
                self.tasks = {task["ServiceID"]: task for task in found}

    def _remove(self, network: str, run: str) -> None:
        """Swarm takes its time, and keeps a network for as long as anything is on it."""
        of_run = {"label": f"{RUN_LABEL}={run}"}
        for service in self._api.services(filters=of_run):
            with suppress(NotFound):
                self._api.remove_service(service["ID"])
        deadline = monotonic() + _REMOVAL_S
        while self._api.networks(filters=of_run) and monotonic() < deadline:
            if not self._api.containers(all=True, filters=of_run):
                with suppress(*ENGINE_ERRORS):
                    self._api.remove_network(network)
            sleep(_POLL_S)
