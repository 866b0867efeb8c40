"""The files that `--grids` names."""

import glob
import os
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from flexcell.errors import InputError, check_kind, listed
from flexcell.textfile import read_bytes

GridPaths = str | PathLike[str] | Iterable[str | PathLike[str]]
"""Files, folders or glob patterns, from the working folder."""

EXAMPLE = '"feeders/*/Master.dss"'


def grid_files(grids: GridPaths) -> tuple[list[str], list[str]]:
    """Each file once, by its path as matched, and warnings. Raises `InputError`."""
    remedy = f"Give a folder, a pattern such as {EXAMPLE}, or a list of them."
    check_kind("--grids", grids, str | PathLike | Iterable, remedy)
    found: dict[Path, str] = {}
    left_out: list[Path] = []
    for entry in [grids] if isinstance(grids, str | PathLike) else grids:
        check_kind("--grids", entry, str | PathLike, remedy)
        pattern = os.path.expanduser(entry)  # noqa: PTH111 (it keeps an unknown user's name)
        matches = [pattern] if os.path.lexists(pattern) else glob.glob(pattern, recursive=True)  # noqa: PTH207
        if not matches:
            raise InputError(f'--grids: "{entry}" matches nothing from {Path.cwd()}. {remedy}')
        for match in sorted(matches):
            own, others = _in_folder(Path(match)) if Path(match).is_dir() else ([match], [])
            left_out += others
            for name in own:
                found.setdefault(Path(name).absolute(), name)
    names = listed(str(path) for path in dict.fromkeys(left_out) if path.absolute() not in found)
    warnings = [f"These files are left out, as they are no grids: {names}."] * bool(names)
    if not any(path.is_file() for path in found):
        raise InputError(" ".join(["--grids: names no grid file.", *warnings, remedy]))
    return list(found.values()), warnings


def holds_grid(path: Path) -> bool:
    from flexcell.readers.grids import MOST_MB, is_grid

    with suppress(InputError):
        return is_grid(path, read_bytes(path, MOST_MB))
    return False


def _in_folder(folder: Path) -> tuple[list[str], list[Path]]:
    """The grids at any depth, and the other files. What a model reads is a part of that model."""
    from flexcell.readers.grids.opendss import files_of

    files = [
        path
        for path in sorted(folder.rglob("*"))
        if not path.is_dir() and not any(n.startswith(".") for n in path.relative_to(folder).parts)
    ]
    reads = {
        path.resolve(): {own.resolve() for own in files_of(path.resolve())}
        for path in filter(holds_grid, files)
    }
    parts = {part for path, own in reads.items() for part in own if path not in reads.get(part, ())}
    whole = [path for path in files if path.resolve() not in parts]
    grids = [str(path) for path in whole if path.resolve() in reads]
    return grids, [path for path in whole if path.resolve() not in reads]
