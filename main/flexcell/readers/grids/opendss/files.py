"""The files that a script names, found as Windows would find them."""

import os
import re
from hashlib import sha256
from pathlib import Path

from flexcell.confinement import check_path
from flexcell.errors import InputError
from flexcell.readers.grids.opendss.notes import Notes
from flexcell.readers.grids.opendss.syntax import ScriptError
from flexcell.textfile import MOST_DATA_MB, read_bytes, unicode_encoding

_ABSOLUTE = re.compile(r"[a-zA-Z]:|/")
CIRCUIT = re.compile(r"""^\s*new\s+(object\s*=\s*)?["']?circuit\.""", re.I | re.M)


class Files:
    def __init__(self, master: Path, notes: Notes) -> None:
        self.folder = master.absolute().parent
        """Where relative paths start."""
        self.hashes: dict[Path, str] = {}
        self._notes = notes
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def find(self, name: str, *, is_folder: bool = False) -> Path | None:
        """Links are not resolved, so that a copy of the files has the same layout."""
        text = name.replace("\\", "/")
        is_absolute = bool(_ABSOLUTE.match(text))
        path = Path(os.path.normpath(self.folder / text))
        if found := self._existing(path, is_folder):
            return found
        if is_absolute:  # It may be from another computer, where the model lay elsewhere.
            parts = [part for part in text.split("/")[1:] if part]
            for start in range(len(parts)):
                is_bare = start == len(parts) - 1
                for folder in (self.folder, *(() if is_bare else self.folder.parents)):
                    moved = Path(os.path.normpath(folder.joinpath(*parts[start:])))
                    if found := self._existing(moved, is_folder):
                        told = (
                            "The model has paths of another computer. In their place, {} is read."
                        )
                        self._notes.warn(told, str(found))
                        return found
        if not is_folder:
            _check(name, path)
        return None

    def change_folder(self, name: str) -> None:
        text = name.replace("\\", "/")
        if found := self.find(name, is_folder=True):
            self.folder = found
        elif not _ABSOLUTE.match(text):
            self.folder = Path(os.path.normpath(self.folder / text))
        else:
            told = "The model changes to the missing folder {}. Its files are sought beside it."
            self._notes.warn(told, name)

    def read(self, path: Path) -> bytes:
        try:
            data = read_bytes(path, MOST_DATA_MB)
        except InputError as error:
            raise ScriptError(str(error)) from None
        self.hashes[path] = sha256(data).hexdigest()
        return data

    def _existing(self, path: Path, is_folder: bool) -> Path | None:
        exists = os.path.isdir if is_folder else os.path.isfile  # They take any text.
        if not _is_allowed(path):
            return None
        if exists(path):
            return path
        found = Path(path.anchor)
        for part in path.parts[1:]:
            if not os.path.lexists(found / part):
                names = self._listing(found).get(part.lower(), [])
                if not names:
                    return None
                if len(names) > 1:
                    both = " or ".join(names)
                    raise ScriptError(f'"{part}" may mean {both}. Spell it as the one you mean.')
                part = names[0]
            if not (_is_allowed(found := found / part) or found in self.folder.parents):
                return None
        return found if exists(found) and _is_allowed(found) else None

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            names = self._listings[folder] = {}
            for path in _entries(folder):
                names.setdefault(path.name.lower(), []).append(path.name)
        return self._listings[folder]


def text_of(data: bytes) -> str:
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")  # Only comments and names can tell.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def master_beside(part: Path) -> Path | None:
    """A script that defines a circuit, at best one that names `part`."""
    masters: list[tuple[bool, int, Path]] = []
    for folder in part.absolute().parents[:2]:
        for path in _entries(folder):
            if path.suffix.lower() in (".dss", ".txt") and path != part and _is_allowed(path):
                try:
                    text = text_of(read_bytes(path, 5)) if path.is_file() else ""
                except (InputError, OSError):
                    continue
                is_named = part.name.lower() in text.lower()
                if (is_named or folder == part.absolute().parent) and CIRCUIT.search(text):
                    masters.append((not is_named, len(masters), path))
    return min(masters)[2] if masters else None


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except (OSError, ValueError):
        return []


def _check(name: str, path: Path) -> None:
    try:
        check_path(path)
    except ValueError as error:
        raise ScriptError(f'this names "{name}", {error}') from None


def _is_allowed(path: Path) -> bool:
    try:
        check_path(path)
    except ValueError:
        return False
    return True
