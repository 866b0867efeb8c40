"""Where one simulator runs, and the simplest such place."""

import importlib.util
import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

from mosaik.proxies import BaseProxy, LocalProxy
from mosaik.simmanager import MosaikRemote

from flexcell.errors import KeyProblemError
from flexcell.wiring.blueprint import Simulator
from flexcell_sims import simulator_class
from flexcell_sims.collector import CREDENTIALS

LOG_LINES = 10


class Host(ABC):
    remote: ClassVar[bool] = True
    """Whether the simulator is reached through JSON."""

    def start(self) -> None:  # noqa: B027
        """Set the simulator off, without waiting for it. All hosts do this at once, in threads."""

    @abstractmethod
    async def connect(self, mosaik: MosaikRemote) -> BaseProxy:
        """Wait for the simulator."""

    def ending(self) -> str | None:
        """Once the simulator is gone, how it went: the rest of a sentence about it."""
        return None

    def is_suspended(self) -> bool:
        """Whether it is paused or stopped. This may be slow."""
        return False

    def last_lines(self) -> list[str]:
        return []

    def stop(self, grace_s: float) -> None:  # noqa: B027
        """Leave nothing running after `grace_s`. This is always called, also without `start`."""


class InMain(Host):
    """In this process. Arrays pass by reference."""

    remote = False

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make

    async def connect(self, mosaik: MosaikRemote) -> BaseProxy:
        return LocalProxy(self._make(), mosaik)


class OwnInMain(InMain):
    """One of flexcell's own simulators, which may join a cohort instead."""

    def __init__(self, kind: str) -> None:
        super().__init__(lambda: simulator_class(kind)())


class GuestClass(InMain):
    """A guest's class. Its folder is on Python's path until the run ends."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(self._load)
        assert simulator.guest
        self._key = (*simulator.key, "python")
        self._name = str(simulator.guest.python)
        self._folder = simulator.guest.folder
        self._on_path = False

    def _load(self) -> Any:
        sys.path.append(str(self._folder))
        self._on_path = True
        module_name, _, class_name = self._name.partition(":")
        try:
            return getattr(self._import(module_name), class_name)()
        except (ImportError, AttributeError, SyntaxError) as error:
            raise KeyProblemError(
                self._key,
                f'is "{self._name}", which cannot be loaded ({error}). '
                f"Check the name, and install its package or put its file in {self._folder}.",
            ) from error

    def _import(self, name: str) -> Any:
        """A file in the folder is read anew for each run, as it may have changed."""
        path = self._folder / f"{name}.py"
        if not path.is_file():
            return importlib.import_module(name)
        spec = importlib.util.spec_from_file_location(f"flexcell_guest_{name}", path)
        assert spec is not None
        assert spec.loader is not None
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    def stop(self, grace_s: float) -> None:
        if self._on_path:
            with suppress(ValueError):
                sys.path.remove(str(self._folder))


def credentials_for(simulator: Simulator) -> dict[str, str]:
    """The environment variables that hold InfluxDB's credentials. Only the collector gets them."""
    names = CREDENTIALS if simulator.kind == "collector" else ()
    return {name: os.environ[name] for name in names if name in os.environ}
