"""flexcell: what a way of controlling homes and batteries does to the peaks and the grid."""

from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import TYPE_CHECKING

from flexcell.errors import InputError, RunError
from flexcell.hosting import capacity
from flexcell.inspection import inspect
from flexcell.results import Result, load
from flexcell.run import resume, run
from flexcell.simulation import Simulation
from flexcell.sizing import size

if TYPE_CHECKING:
    from flexcell.compare import comparison as compare
    from flexcell.sweep import sweep_table as sweep
else:  # These two are modules that can be called.
    from flexcell import compare, sweep

__all__ = [
    "InputError",
    "Result",
    "RunError",
    "Simulation",
    "capacity",
    "compare",
    "inspect",
    "load",
    "resume",
    "run",
    "size",
    "sweep",
]
__version__ = version("flexcell")


def __getattr__(name: str) -> ModuleType:
    """`flexcell.gym` is loaded on use, as its libraries are optional."""
    if name != "gym":
        raise AttributeError(f"module 'flexcell' has no attribute {name!r}")
    return import_module("flexcell.gym")
