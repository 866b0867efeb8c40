"""Let one name be a module and a function, as `flexcell.compare` and `flexcell.sweep` are."""

import inspect
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any


def call_module_as(name: str, function: Callable[..., Any]) -> None:
    """Calling the module `name` then calls `function`, whose help a notebook shows for it."""
    module = sys.modules[name]
    members = {"__call__": staticmethod(function), "__signature__": inspect.signature(function)}
    module.__class__ = type("CallableModule", (ModuleType,), members)
    module.__doc__ = function.__doc__
