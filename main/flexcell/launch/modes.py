"""Choose a host for each simulator."""

import os
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from flexcell.errors import InputError, KeyProblemError, suggest
from flexcell.launch.address import Address
from flexcell.launch.host import GuestClass, Host, InMain
from flexcell.launch.process import Child
from flexcell.wiring.blueprint import RECORDER, Blueprint, Simulator
from flexcell_sims import simulator_class

if TYPE_CHECKING:
    from flexcell.launch.engine import Engine

MODES = ("inprocess", "process", "docker")
SIMULATORS_IMAGE = "flexcell-simulators"


def check_mode(mode: str) -> None:
    if mode not in MODES:
        raise InputError(f'There is no launch mode "{mode}". {suggest(mode, MODES)}')


def place(blueprint: Blueprint, mode: str, run: str) -> dict[str, Host]:
    """All but the recorder. Nothing is started yet, but a missing engine or image is refused."""

    @cache
    def engine() -> "Engine":
        from flexcell.launch.engine import Engine

        found = Engine(run)
        found.sweep()
        return found

    return {
        name: _guest_host(simulator, engine) if simulator.guest else _host(simulator, mode, engine)
        for name, simulator in blueprint.simulators.items()
        if name != RECORDER
    }


def _host(simulator: Simulator, mode: str, engine: Callable[[], "Engine"]) -> Host:
    in_main = InMain(partial(_own_simulator, simulator.kind))
    if mode == "inprocess" or simulator.kind == "meter":  # a meter does less than a message costs
        return in_main
    if mode == "process":
        return Child(simulator)
    if simulator.kind == "collector" and not engine().network:
        return in_main  # The database's URL is meant from here. A container's localhost is its own.
    from flexcell.launch.sibling import Sibling

    image = os.environ.get("FLEXCELL_SIMULATORS_IMAGE") or SIMULATORS_IMAGE
    if not engine().has_image(image):
        raise InputError(
            f'Docker lacks the image "{image}". In flexcell\'s checkout, run: '
            f"docker build -f simulators/Dockerfile -t {image} ."
        )
    return Sibling(simulator, engine(), image)


def _own_simulator(kind: str) -> Any:
    return simulator_class(kind)()


def _guest_host(simulator: Simulator, engine: Callable[[], "Engine"]) -> Host:
    guest = simulator.guest
    assert guest
    if guest.address:
        host, _, port = guest.address.partition(":")
        return Address(simulator.name, host, int(port))
    if guest.image:
        from flexcell.launch.sibling import Sibling

        if not engine().has_image(guest.image):
            problem = f'is "{guest.image}", which Docker lacks. Pull or build it first.'
            raise KeyProblemError((*simulator.key, "image"), problem)
        return Sibling(simulator, engine(), guest.image)
    return Child(simulator) if guest.command else GuestClass(simulator)
