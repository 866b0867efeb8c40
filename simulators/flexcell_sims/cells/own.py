"""A strategy that a user has written."""

import importlib
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from flexcell_sims.cells.cell import Strategy


def load(name: str, code: Mapping[str, str]) -> Any:
    """The function or class `MODULE:NAME`. `code` has the text of each module that is a file."""
    where, _, attribute = name.rpartition(":")
    if where not in code:
        return getattr(importlib.import_module(where), attribute)
    module = sys.modules["flexcell_strategy"] = ModuleType("flexcell_strategy")
    exec(compile(code[where], where, "exec"), vars(module))
    return getattr(module, attribute)


def for_one_controller(loaded: Any) -> Strategy:
    """Each controller gets its own instance of a class, which may so keep a state."""
    strategy: Strategy = loaded() if isinstance(loaded, type) else loaded
    return strategy
