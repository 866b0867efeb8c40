"""A task's scenario with all its files. They identify the task, and travel to a cluster."""

import json
import os
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from flexcell.cache import code_digest
from flexcell.errors import InputError, RunError
from flexcell.inputs.footprint import least_bytes
from flexcell.inputs.own_code import modules_of
from flexcell.readers.grids.opendss import files_of
from flexcell.scenario import load_scenario, to_data
from flexcell.scenario.guests import Guest, command_words
from flexcell.scenario.own_code import OwnStrategy, file_of
from flexcell.study.pool import answer_in_worker
from flexcell.study.task import Task
from flexcell.textfile import MOST_DATA_MB, read_bytes

_ONE_RUN = threading.Lock()
"""A run changes what all threads share, such as Python's path and the solvers' output."""


@dataclass(frozen=True)
class File:
    path: Path
    sha256: str
    is_program: bool

    @classmethod
    def read(cls, path: Path) -> Self:
        digest = sha256(read_bytes(path, MOST_DATA_MB)).hexdigest()
        return cls(path, digest, os.access(path, os.X_OK))

    def content(self) -> bytes:
        content = read_bytes(self.path, MOST_DATA_MB)
        if sha256(content).hexdigest() != self.sha256:
            raise RunError(f"{self.path}: has changed during the study. Repeat the command.")
        return content


@dataclass(frozen=True)
class Parcel:
    task: Task
    """Its document's paths are `_mirrored`, and its keys keep the lines of the user's file."""
    files: list[File]
    folders: list[Path]
    code: str
    digest: str
    """Changes with anything above that can change the answer."""
    can_travel: bool = True
    least_bytes: float = 0.0
    """Of memory, for its run."""


def pack(
    task: Task,
    file: Callable[[Path], File] = File.read,
    grid_files: Callable[[Path], list[Path]] = files_of,
) -> Parcel:
    """Raises `InputError`."""
    scenario, document = load_scenario(task.varied_document())
    paths = {path for guest in scenario.simulators for path in _files_of(guest)}
    if scenario.grid and scenario.grid.file:
        paths.update(grid_files(scenario.grid.file))
    paths.update(path for home in scenario.homes if home.meters for path in home.meters.to_send())

    def note(path: Path) -> str:
        paths.add(path)
        return _mirrored(path)

    document.data = to_data(scenario, note)
    packed, can_travel = "", True
    if isinstance(strategy := scenario.control.strategy, OwnStrategy):
        if strategy.given is not None:
            document.data["control"]["strategy"] = strategy
            try:
                packed = strategy.packed()
            except InputError:
                packed, can_travel = os.urandom(16).hex(), False
        elif source := file_of(strategy.source):
            paths.update(modules_of(source).values())
    folders = sorted(path for path in paths if path.is_dir())
    files = [file(path) for path in sorted(paths.difference(folders))]
    content = [document.data, task.arguments, list(map(str, files)), code_digest(), packed]
    digest = sha256(json.dumps(content).encode()).hexdigest()
    task = replace(task, document=document, varied={})
    return Parcel(task, files, folders, code_digest(), digest, can_travel, least_bytes(scenario))


def answer_elsewhere(work: bytes, parcel: Parcel, contents: list[bytes]) -> tuple[Any, Any]:
    """On a worker without the user's disk: the answer or the error, and the run folder's files."""
    if parcel.code != code_digest():
        return RunError("A worker has another flexcell. Install this one, and restart it."), {}
    with _ONE_RUN, TemporaryDirectory(prefix="flexcell-") as scratch:
        root = parcel.task.document.folder = Path(_mirror(work).name).resolve()
        for folder in (*parcel.folders, *(file.path.parent for file in parcel.files)):
            (root / _mirrored(folder)).mkdir(parents=True, exist_ok=True)
        for file, content in zip(parcel.files, contents, strict=True):
            (copy := root / _mirrored(file.path)).write_bytes(content)
            copy.chmod(0o700 if file.is_program else 0o600)
        # Texts are to name the user's files, and not their copies.
        task = replace(parcel.task, folder=parcel.task.folder and Path(scratch))
        if isinstance(answer := answer_in_worker(work, task), Exception):
            answer = type(answer)(str(answer).replace(str(root), ""))
        else:
            answer = json.loads(json.dumps(answer).replace(json.dumps(str(root))[1:-1], ""))
        _forget_modules(root)
        written = {}
        for path in filter(Path.is_file, Path(scratch).rglob("*")):
            data = path.read_bytes()
            is_text = path.suffix != ".parquet"
            data = data.replace(bytes(root), b"") if is_text else data
            written[path.relative_to(scratch).as_posix()] = data
        return answer, written


@lru_cache(maxsize=1)
def _mirror(work: bytes) -> TemporaryDirectory[str]:
    """It stands for the user's root until the next study, so that the work's caches stay valid."""
    return TemporaryDirectory(prefix="flexcell-")


def _mirrored(path: Path) -> str:
    return f"./{path.relative_to(path.anchor).as_posix()}"


def _forget_modules(root: Path) -> None:
    """A worker outlives the study, and the next one may bring other code under the same names."""
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(root)):
            del sys.modules[name]


def _files_of(guest: Guest) -> Iterator[Path]:
    """Its folder's modules and packages, and the files that it names from there."""
    if guest.python or guest.command:
        packages = [path.parent for path in guest.folder.glob("*/__init__.py")]
        if guest.python and "." in guest.python:
            packages.append(guest.folder / guest.python.partition(".")[0])
        modules = [*guest.folder.glob("*.py"), *(m for p in packages for m in p.rglob("*.py"))]
        yield from filter(Path.is_file, modules)
    texts = _texts([guest.params, *(entity.params for entity in guest.entities or ())])
    names = [word.rpartition("=")[2] for word in command_words(guest.command or "")]
    starts = ("$folder/", "${folder}/")
    names += [text.partition("/")[2] for text in texts if text.startswith(starts)]
    for name in names:
        path = Path(os.path.normpath(guest.folder / name))
        if not os.path.isabs(name) and os.path.isfile(path):  # noqa: PTH113, PTH117 (any text)
            yield path


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
