"""The Docker engine, and main's own place on it."""

import os
import re
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

from docker.errors import DockerException, ImageNotFound

import docker
from flexcell.errors import InputError

ENGINE_ERRORS = (DockerException, OSError)
"""The errors of `requests`, which the SDK lets through, are among the latter."""
RUN_LABEL = "flexcell.run"
OWNER_LABEL = "flexcell.owner"


class Engine:
    def __init__(self, run: str) -> None:
        try:
            self.api: Any = docker.from_env(max_pool_size=64).api
            own = self._own_container()
        except ENGINE_ERRORS as error:
            remedy = "Start Docker, set DOCKER_HOST, or run without containers."
            if "Permission" in str(error):
                remedy = "Give your user the right to its socket, as the group docker does."
            raise InputError(f"The Docker engine cannot be reached. {remedy}") from None
        self.run = run
        self.network = None
        """Where main finds its siblings by name. None on the host."""
        owner = f"process {socket.gethostname()} {os.getpid()}"
        if own:
            networks = own["NetworkSettings"]["Networks"].keys()
            self.network = min(networks - {"bridge", "host", "none"}, default=None)
            if not self.network and "host" not in networks:
                raise InputError(
                    "flexcell's container is on no network that resolves names. "
                    "Use docker compose, or docker run --network with a network of your own."
                )
            owner = f"container {own['Id']}"
        self.labels = {RUN_LABEL: run, OWNER_LABEL: owner}

    def name_for(self, simulator: str) -> str:
        """The end of a run's id is random, and a host name has room for 63 characters only."""
        return f"flexcell-{self.run[-23:].lstrip('-_')}-{simulator}".lower()

    def is_suspended(self, container: str) -> bool:
        with suppress(*ENGINE_ERRORS):
            if self.api.inspect_container(container)["State"]["Paused"]:
                return True
            processes = self.api.top(container, ps_args="-eo pid,stat")["Processes"]
            return any(state.startswith("T") for _, state in processes or ())
        return False

    def has_image(self, image: str) -> bool:
        try:
            self.api.inspect_image(image)
        except ImageNotFound:
            return False
        except ENGINE_ERRORS as error:
            raise InputError(f'Docker cannot look for "{image}" ({error}). Check it.') from None
        return True

    def sweep(self) -> None:
        """Remove what a killed run has left: siblings that were frozen, or ignore its going."""
        with suppress(*ENGINE_ERRORS):
            for container in self.api.containers(all=True, filters={"label": OWNER_LABEL}):
                if self.is_gone(container["Labels"][OWNER_LABEL]):
                    with suppress(*ENGINE_ERRORS):
                        self.api.remove_container(container["Id"], force=True)

    def is_gone(self, owner: str) -> bool:
        match owner.split():
            case ["container", container]:
                return not self.api.containers(filters={"id": container})
            case ["process", machine, pid] if (
                machine == socket.gethostname() and os.name == "posix"
            ):
                try:
                    os.kill(int(pid), 0)
                except (OSError, ValueError) as error:
                    return isinstance(error, ProcessLookupError)
        return False

    def _own_container(self) -> dict[str, Any] | None:
        with suppress(FileNotFoundError, docker.errors.NotFound):
            mounts = Path("/proc/self/mountinfo").read_text(errors="replace")
            if container := container_id(mounts):
                return dict(self.api.inspect_container(container))
        return None


def container_id(mounts: str) -> str | None:
    """Docker and Podman mount a container's /etc/hostname from a folder that bears its id."""
    match = re.search(r"/([0-9a-f]{64})/(userdata/)?hostname /etc/hostname ", mounts)
    return match[1] if match else None


def reason_of(error: Exception) -> str:
    """The engine's own words, without the request that led to them."""
    return str(getattr(error, "explanation", None) or error)
