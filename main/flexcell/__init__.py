"""flexcell: what a way of controlling homes and batteries does to the peaks and the grid."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flexcell.compare import comparison as compare
    from flexcell.errors import InputError, RunError
    from flexcell.hosting import capacity
    from flexcell.inspection import inspect
    from flexcell.planning.budget import plan
    from flexcell.planning.connection import connect
    from flexcell.result import Result, load
    from flexcell.run import resume, run
    from flexcell.simulation import Simulation
    from flexcell.sizing import size
    from flexcell.sweep import sweep_table as sweep

    __version__: str

__all__ = [
    "InputError",
    "Result",
    "RunError",
    "Simulation",
    "capacity",
    "compare",
    "connect",
    "inspect",
    "load",
    "plan",
    "resume",
    "run",
    "size",
    "sweep",
]
_MODULES = {
    "InputError": "errors", "RunError": "errors", "Result": "result", "load": "result",
    "Simulation": "simulation", "capacity": "hosting", "inspect": "inspection", "resume": "run",
    "run": "run", "size": "sizing", "connect": "planning.connection", "plan": "planning.budget",
}  # fmt: skip
"""`compare` and `sweep` are modules that can be called."""


class _Package(ModuleType):
    """Each name is imported on use, so that a command or a worker loads only what it needs."""

    def __getattr__(self, name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("flexcell")
        if name in _MODULES:
            return getattr(import_module(f"flexcell.{_MODULES[name]}"), name)
        if name.isidentifier() and import_module("importlib.util").find_spec(f"flexcell.{name}"):
            return import_module(f"flexcell.{name}")
        raise AttributeError(f"module 'flexcell' has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name == "run" and isinstance(value, ModuleType)):  # It would hide the function.
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__, "__version__"})


sys.modules[__name__].__class__ = _Package
