"""flexcell's mosaik simulators. Each folder holds a model on arrays and a thin adapter."""

from importlib import import_module
from typing import Any

LIFELINE = "FLEXCELL_LIFELINE"
"""With this environment variable, a simulator's process ends when its standard input closes. So
it outlives no killed run, even in the middle of a step or before mosaik has connected."""


def simulator_class(name: str) -> type[Any]:
    """The mosaik simulator in the folder `name`."""
    found: type[Any] = import_module(f"{__name__}.{name}.simulator").Simulator
    return found
