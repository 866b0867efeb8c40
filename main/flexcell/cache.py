"""What is slow to build, in files that later runs read. Losing them only costs time."""

import os
import platform
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib import metadata
from pathlib import Path
from secrets import token_hex
from typing import Any, TypeVar, cast

from platformdirs import user_cache_path

import flexcell_sims
from flexcell_sims.state import UnsavableError, from_bytes, restored, saved, to_bytes

T = TypeVar("T")

MOST_BYTES = 500_000_000
MOST_FILES = 1000

_SUFFIX = ".flexcell-cache"
"""No other file is ever removed from the folder."""
_LIBRARIES = (
    "demandlib", "dss-python", "networkx", "numpy", "pandapower", "pandas",
    "python-calamine", "scipy", "simbench",
)  # fmt: skip


def on_disk(key: tuple[Any, ...], build: Callable[[], T]) -> T:
    """What `build` gives, which is a value as in `flexcell_sims.state`. None is not stored.

    The `repr` of `key` must hold all that it depends on, apart from flexcell and its libraries.
    """
    if not (folder := _folder()):
        return build()
    name = sha256(ascii((key, _code())).encode()).hexdigest()
    path = folder / (name + _SUFFIX)
    with suppress(OSError, ValueError):
        checksum, _, data = path.read_bytes().partition(b"\n")
        if checksum == _checksum(path, data):
            with suppress(OSError):
                os.utime(path)
            return cast(T, restored(None, from_bytes(data)))
    if (value := build()) is not None:
        with suppress(OSError, UnsavableError):
            _write(path, to_bytes(saved(value)))
    return value


def _folder() -> Path | None:
    if given := os.environ.get("FLEXCELL_CACHE"):
        return None if given == "off" else Path(given)
    try:
        return user_cache_path("flexcell", appauthor=False)
    except RuntimeError:  # The user has no home folder.
        return None


def _checksum(path: Path, data: bytes) -> bytes:
    return sha256(path.name.encode() + data).hexdigest().encode()


def _write(path: Path, data: bytes) -> None:
    """Then remove the files that have been unused for longest, until the rest fit."""
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    draft = path.with_stem(token_hex())
    try:
        draft.write_bytes(_checksum(path, data) + b"\n" + data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    files, size = {file: file.stat() for file in path.parent.glob(f"*{_SUFFIX}")}, 0
    for count, file in enumerate(sorted(files, key=lambda file: -files[file].st_mtime_ns), 1):
        size += files[file].st_size
        if size > MOST_BYTES or count > MOST_FILES:
            file.unlink(missing_ok=True)


@cache
def code_digest() -> str:
    """Of flexcell's own code, which a version number does not pin down in a checkout."""
    digest = sha256()
    for package in (Path(__file__).parent, Path(flexcell_sims.__file__).parent):
        for path in sorted(package.rglob("*.py"), key=str):
            if path.parent.name != "examples":  # Only a wheel has them here.
                with suppress(OSError):  # such as an editor's dangling link
                    digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def _code() -> list[str]:
    """That digest, and the versions of what builds with the code."""
    found = [code_digest(), platform.python_version(), platform.machine()]
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found.append(f"{name} {metadata.version(name)}")
    return found
