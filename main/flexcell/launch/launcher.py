"""What a launch mode must do, and the simplest one."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NoReturn

from mosaik.proxies import BaseProxy, LocalProxy
from mosaik.simmanager import MosaikRemote

from flexcell_sims import simulator_class


class Launcher(ABC):
    remote: ClassVar[bool]
    """Whether the simulators are reached through JSON."""

    def start(self, names: Sequence[str]) -> None:  # noqa: B027
        """Set all these simulators off, without waiting for them."""

    @abstractmethod
    async def connect(self, name: str, mosaik: MosaikRemote) -> BaseProxy:
        """Wait for one simulator."""

    async def watch(self) -> NoReturn:
        """Raise `RunError` as soon as a simulator dies."""
        while True:
            await asyncio.sleep(3600)

    def stop(self) -> None:  # noqa: B027
        """Leave nothing running. This is always called, however the run ended."""


class InProcess(Launcher):
    """All simulators in this process. Arrays pass by reference."""

    remote = False

    async def connect(self, name: str, mosaik: MosaikRemote) -> BaseProxy:
        return LocalProxy(simulator_class(name)(), mosaik)
