"""Load a user's Python code. Files travel as text, so that a container needs no mount."""

import importlib
import linecache
import sys
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MAIN = "flexcell_strategy"


def load(name: str, code: Mapping[str, str], package: str = "") -> Any:
    """The function or class `MODULE:NAME`. `code` has the text of each module that is a file."""
    where, _, attribute = name.rpartition(":")
    if where not in code:
        return getattr(importlib.import_module(where), attribute)
    module = sys.modules[_MAIN] = ModuleType(_MAIN)
    module.__file__, module.__package__ = where, package
    exec(compile(code[where], where, "exec"), vars(module))
    return getattr(module, attribute)


def for_one_controller(loaded: Any) -> Any:
    """Each controller gets its own instance of a class, which may so keep a state."""
    return loaded() if isinstance(loaded, type) else loaded


def users_traceback(error: BaseException) -> str:
    """Without the frames that come before the user's first."""
    trace, ours = error.__traceback__, ("flexcell", "flexcell_sims", "importlib")
    while trace and str(trace.tb_frame.f_globals.get("__name__")).partition(".")[0] in ours:
        trace = trace.tb_next
    return "".join(traceback.format_exception(type(error), error, trace)).rstrip()


class Importer:
    """Until `close`, `import` finds these modules, and tracebacks show their lines.

    `paths` has each module's file by its dotted name, and `code` each file's text.
    """

    def __init__(self, paths: Mapping[str, str], code: Mapping[str, str]) -> None:
        self._paths, self._code = paths, code
        self._forget_modules()
        for path, text in code.items():
            linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
        sys.meta_path.insert(0, self)

    def close(self) -> None:
        with suppress(ValueError):
            sys.meta_path.remove(self)
        self._forget_modules()
        for path in self._code:
            linecache.cache.pop(path, None)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if (file := self._paths.get(name)) is None:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, origin=file, is_package=file.endswith("__init__.py"))

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own kind of module will do."""

    def exec_module(self, module: ModuleType) -> None:
        module.__file__ = file = self._paths[module.__name__]
        exec(compile(self._code[file], file, "exec"), vars(module))

    def _forget_modules(self) -> None:
        """The next run may bring other code under the same names."""
        for name in self._paths:
            if isinstance(getattr(sys.modules.get(name), "__loader__", None), Importer):
                del sys.modules[name]
