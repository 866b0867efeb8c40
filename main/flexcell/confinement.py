"""Keep the scenarios of `flexcell serve` to one folder, and from running code.

The rule is in the environment, so it also holds in every process that a run starts. It is asked
while a scenario is validated, and for each file that a grid's model names, before any file is
opened or any module imported.
"""

import os
from pathlib import Path

_FOLDER, _NO_CODE = "FLEXCELL_CONFINED_TO", "FLEXCELL_REFUSES_CODE"

CODE_REMEDY = "If you trust it, start flexcell serve with --allow-code."


def confine(folder: Path, *, allow_code: bool) -> None:
    """For this process and its children."""
    os.environ.update({_FOLDER: str(folder.resolve()), _NO_CODE: "" if allow_code else "1"})


def served_folder() -> str | None:
    """Where a file must lie that flexcell writes for a scenario to read. None if anywhere."""
    return os.environ.get(_FOLDER) or None


def check_path(path: Path) -> None:
    """Raises `ValueError` if it leads out of the folder. That tells nothing of what lies there."""
    folder = os.environ.get(_FOLDER)
    if folder and not Path(os.path.realpath(path)).is_relative_to(folder):
        raise ValueError("which lies outside the served folder. Copy it into that folder.")


def refuses_code() -> bool:
    return bool(os.environ.get(_NO_CODE))


def check_code(path: Path) -> None:
    """Raises `ValueError` unless a user's code may run, and may come from `path`."""
    if refuses_code():
        raise ValueError(f"which runs code. {CODE_REMEDY}")
    check_path(path)
