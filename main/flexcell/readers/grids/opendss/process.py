"""Calls to OpenDSS. Each has a process of its own, since bad values can crash OpenDSS."""

import json
import marshal
import subprocess
import sys
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell_sims.arrays import Floats

CRASHED = "OpenDSS crashes"


class Names:
    """OpenDSS takes a name in any case, or else the first one that starts with the word."""

    def __init__(self, names: Iterable[str]) -> None:
        self.spelled = list(names)
        self.lower = [name.lower() for name in self.spelled]
        self.positions: dict[str, int] = {}
        for position, name in enumerate(self.lower):
            for length in range(1, len(name)):
                self.positions.setdefault(name[:length], position)
            self.positions[name] = position

    def full(self, word: str) -> str | None:
        position = self.positions.get(word.lower())
        return None if position is None else self.lower[position]


class Kind(NamedTuple):
    """One of OpenDSS's classes."""

    name: str
    number: int
    properties: Names
    types: dict[str, str]


class Vocabulary(NamedTuple):
    commands: Names
    options: Names
    kinds: dict[str, Kind]
    default_shape: Floats


@cache
def vocabulary() -> Vocabulary:
    answer = call("vocabulary")
    if "error" in answer:
        problem = "needs dss-python, which does not start. Run: pip install --force-reinstall "
        raise KeyProblemError(("file",), problem + "dss-python dss-python-backend")
    kinds = {}
    for kind in json.loads(answer["schema"])["classes"]:
        names = Names(entry["name"] for entry in kind["properties"])
        types = {entry["name"].lower(): entry["type"] for entry in kind["properties"]}
        kinds[kind["name"].lower()] = Kind(kind["name"], kind["index"], names, types)
    shape = np.frombuffer(answer["default_shape"])
    return Vocabulary(Names(answer["commands"]), Names(answer["options"]), kinds, shape)


def call(method: str, *arguments: Any) -> dict[str, Any]:
    """A method of `engine.Engine`. A failure's answer has the key `error`."""
    folders = []
    for name in ("dss_python_backend", "_cffi_backend"):
        if not (spec := find_spec(name)) or not spec.origin:
            problem = "is an OpenDSS model, which needs dss-python. Run: pip install "
            raise KeyProblemError(("file",), problem + '"flexcell[opendss]"')
        folders.append(Path(spec.origin).parents[bool(spec.submodule_search_locations)])
    request = marshal.dumps((method, *arguments))
    done = subprocess.run(
        [sys.executable, "-I", "-S", "-B", Path(__file__).with_name("engine.py"), *folders],
        input=request,
        capture_output=True,
        check=False,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    return {"error": CRASHED} if done.returncode else dict(marshal.loads(done.stdout))
