"""flexcell's mosaik simulators. Each folder holds a model on arrays and a thin adapter."""

from importlib import import_module
from typing import Any


def simulator_class(name: str) -> type[Any]:
    """The mosaik simulator in the folder `name`."""
    found: type[Any] = import_module(f"{__name__}.{name}.simulator").Simulator
    return found
