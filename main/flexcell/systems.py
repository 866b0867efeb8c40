"""Find the systems' own files. A system is what a scenario may hold beside the homes.

`SYSTEMS` in scenario/schema.py lists them. In each layer, the file that is named after a system's
key declares as `SYSTEM` what it adds there, in the form of that layer's system.py. A system with
nothing to add to a layer has no file in it.
"""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from flexcell.scenario.schema import SYSTEMS


@cache
def declared_in(package: str) -> dict[str, Any]:
    """Each system's declaration in this layer, by its key and in the list's order."""
    modules = {system.key: f"{package}.{system.key}" for system in SYSTEMS}
    return {key: import_module(name).SYSTEM for key, name in modules.items() if find_spec(name)}
