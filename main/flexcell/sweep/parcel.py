"""A variant with all that it needs, so that a worker can run it without the user's disk."""

import json
import os
import shlex
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, Literal, Self

import flexcell_sims
from flexcell.errors import InputError, RunError
from flexcell.inputs.own_code import modules_of
from flexcell.scenario import Document, load_scenario, to_data
from flexcell.scenario.guests import Guest
from flexcell.scenario.own_code import OwnStrategy, file_of
from flexcell.sweep.variants import Variant
from flexcell.textfile import MOST_DATA_MB, read_bytes


@dataclass(frozen=True)
class File:
    path: Path
    sha256: str
    is_program: bool


@dataclass(frozen=True)
class Parcel:
    document: Document
    """Its paths are `mirrored`, and its keys keep the lines of the user's file."""
    files: list[File]
    folders: list[Path]
    code: str
    digest: str
    """Changes with anything above that can change a result."""


@dataclass(frozen=True)
class Outcome:
    status: Literal["finished", "invalid", "failed", "pending"]
    error: str = ""
    kpis: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, error: BaseException) -> Self:
        if isinstance(error, InputError):
            return cls("invalid", str(error))
        kind = "" if isinstance(error, RunError) else f"{type(error).__name__}: "
        return cls("failed", f"{kind}{error}")


class Packer:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._file = cache(_file)

    def pack(self, variant: Variant) -> Parcel:
        varied = deepcopy(self._document)
        for key, value in variant.values.items():
            varied.override(key, value, "--vary")
        scenario, document = load_scenario(varied)
        paths = {path for guest in scenario.simulators for path in _files_of(guest)}

        def note(path: Path) -> str:
            paths.add(path)
            return mirrored(path)

        # Only the KPIs come back, and those count all homes whatever is recorded.
        document.data = to_data(scenario, note) | {"record": {"homes": [], "quantities": []}}
        packed = ""
        if isinstance(strategy := scenario.control.strategy, OwnStrategy):
            if strategy.given is not None:
                packed = strategy.packed()
                document.data["control"]["strategy"] = strategy
            elif file := file_of(strategy.source):
                paths.update(modules_of(file).values())
        folders = sorted(path for path in paths if path.is_dir())
        files = [self._file(path) for path in sorted(paths.difference(folders))]
        content = json.dumps([document.data, list(map(str, files)), code_digest(), packed])
        digest = sha256(content.encode()).hexdigest()
        return Parcel(document, files, folders, code_digest(), digest)


def mirrored(path: Path) -> str:
    """Where a file of the user's lies on a worker, from the folder that stands for the root."""
    return f"./{path.relative_to(path.anchor).as_posix()}"


def content_of(file: File) -> bytes:
    content = read_bytes(file.path, MOST_DATA_MB)
    if sha256(content).hexdigest() != file.sha256:
        raise RunError(f"{file.path}: has changed during the sweep. Repeat the command.")
    return content


@cache
def code_digest() -> str:
    """Of flexcell's own code, which a version number does not pin down in a checkout."""
    digest = sha256()
    for package in (Path(__file__).parents[1], Path(flexcell_sims.__file__).parent):
        for path in sorted(package.rglob("*.py")):
            if path.parent != package / "examples":  # Only a wheel has them here.
                digest.update(path.read_bytes())
    return digest.hexdigest()


def _file(path: Path) -> File:
    digest = sha256(read_bytes(path, MOST_DATA_MB)).hexdigest()
    return File(path, digest, os.access(path, os.X_OK))


def _files_of(guest: Guest) -> Iterator[Path]:
    """Its folder's modules and packages, and the files that it names from there."""
    if guest.python or guest.command:
        packages = [path.parent for path in guest.folder.glob("*/__init__.py")]
        if guest.python and "." in guest.python:
            packages.append(guest.folder / guest.python.partition(".")[0])
        modules = [*guest.folder.glob("*.py"), *(m for p in packages for m in p.rglob("*.py"))]
        yield from filter(Path.is_file, modules)
    texts = _texts([guest.params, *(entity.params for entity in guest.entities)])
    names = [word.rpartition("=")[2] for word in shlex.split(guest.command or "")]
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
