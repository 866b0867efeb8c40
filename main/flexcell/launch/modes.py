"""Choose a host for each simulator."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from flexcell.errors import InputError, KeyProblemError, suggest
from flexcell.launch.address import Address
from flexcell.launch.host import GuestClass, Host, OwnInMain
from flexcell.launch.process import Child
from flexcell.wiring.blueprint import RECORDER, Blueprint, Simulator

if TYPE_CHECKING:
    from flexcell.launch.engine import Engine
    from flexcell.launch.overlay import Overlay

MODES = ("inprocess", "process", "docker", "swarm")
SIMULATORS_IMAGE = "flexcell-simulators"


def check_mode(mode: str) -> None:
    if mode not in MODES:
        raise InputError(f'There is no launch mode "{mode}". {suggest(mode, MODES)}')


def place(blueprint: Blueprint, mode: str, run: str) -> dict[str, Host]:
    """All but the recorder. Nothing is started yet, but a missing engine or image is refused."""
    docker = _Docker(run, on_swarm=mode == "swarm")
    return {
        name: _guest_host(simulator, docker) if simulator.guest else _host(simulator, mode, docker)
        for name, simulator in blueprint.simulators.items()
        if name != RECORDER
    }


@dataclass
class _Docker:
    """Its SDK is loaded, and its engine asked, only once a simulator needs them."""

    run: str
    on_swarm: bool

    @cached_property
    def engine(self) -> "Engine":
        from flexcell.launch.engine import Engine

        engine = Engine(self.run)
        engine.sweep()
        return engine

    @cached_property
    def own_image(self) -> str:
        image = os.environ.get("FLEXCELL_SIMULATORS_IMAGE") or SIMULATORS_IMAGE
        if not self.engine.has_image(image):
            raise InputError(
                f'Docker lacks the image "{image}". In flexcell\'s checkout, run: '
                f"docker build -f simulators/Dockerfile -t {image} ."
            )
        return image

    @cached_property
    def overlay(self) -> "Overlay":
        from flexcell.launch.overlay import Overlay

        overlay = Overlay(self.engine, self.own_image)
        overlay.sweep()
        return overlay

    def host(self, simulator: Simulator, image: str) -> Host:
        from flexcell.launch.service import Service
        from flexcell.launch.sibling import Sibling

        if self.on_swarm:
            return Service(simulator, self.overlay, image)
        return Sibling(simulator, self.engine, image)


def _host(simulator: Simulator, mode: str, docker: _Docker) -> Host:
    in_main = OwnInMain(simulator.kind)
    if mode == "inprocess" or simulator.kind == "meter":  # a meter does less than a message costs
        return in_main
    if mode == "process":
        return Child(simulator)
    # The database's URL is meant from here, and a swarm would store its credentials.
    if simulator.kind == "collector" and (docker.on_swarm or not docker.engine.network):
        return in_main
    return docker.host(simulator, docker.own_image)


def _guest_host(simulator: Simulator, docker: _Docker) -> Host:
    guest = simulator.guest
    assert guest
    if guest.address:
        host, _, port = guest.address.partition(":")
        return Address(simulator.name, host, int(port))
    if guest.image:
        if not docker.engine.has_image(guest.image):
            problem = f'is "{guest.image}", which Docker lacks. Pull or build it first.'
            raise KeyProblemError((*simulator.key, "image"), problem)
        return docker.host(simulator, guest.image)
    return Child(simulator) if guest.command else GuestClass(simulator)
