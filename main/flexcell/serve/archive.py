"""The files of an uploaded zip archive. Nothing is written here."""

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import PurePosixPath
from stat import S_ISLNK

from flexcell.errors import listed
from flexcell.serve.settings import MOST_FILES, MOST_UNPACKED_MB, RefusedError

NAME_RULE = 'Use up to 100 letters, without / \\ : " < > | ? or *.'
_UTF8, _ENCRYPTED = 0x800, 0x1
_OF_THE_SYSTEM = ("__macosx", "thumbs.db", "desktop.ini")
_DEEPEST = 20


def is_plain(name: str) -> bool:
    """Whether each system takes it as the name of one visible file."""
    return 0 < len(name) <= 100 and name.isprintable() and not re.search(r'^\.|[/\\:"<>|?*]', name)


def unpack(
    name: str, data: bytes, is_wanted: Callable[[PurePosixPath], bool]
) -> tuple[dict[PurePosixPath, bytes], list[str]]:
    """The wanted files, without the folders that all of them are in, and the others' names."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = _entries(name, archive)
            wanted = {
                path: entry
                for path, entry in entries.items()
                if is_wanted(path) and not S_ISLNK(entry.external_attr >> 16)
            }
            left_out = [str(path) for path in entries if path not in wanted]
            _check(name, wanted, left_out)
            files = {path: _read(archive, entry) for path, entry in wanted.items()}
    except (RefusedError, MemoryError):
        raise
    except Exception:  # zipfile and each decompressor have their own
        problem = "is damaged, or no zip archive. Pack it again, or drop the folder itself."
        raise RefusedError(422, f"{name}: {problem}") from None
    while len({path.parts[0] for path in files}) == 1 and all(path.parts[1:] for path in files):
        files = {PurePosixPath(*path.parts[1:]): content for path, content in files.items()}
    return files, left_out


def _entries(name: str, archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """The files that their owner sees."""
    entries, seen = {}, set()
    for entry in archive.infolist():
        text = _name_of(entry)
        path = PurePosixPath(text)
        if path.is_absolute() or ".." in path.parts:
            problem = "which leads out of the archive. Pack the folder again."
            raise RefusedError(403, f"{name}: holds {text}, {problem}")
        is_hidden = any(part[0] == "." or part.lower() in _OF_THE_SYSTEM for part in path.parts)
        if is_hidden or text.endswith("/") or not path.parts:
            continue
        if str(path).lower() in seen:
            raise RefusedError(422, f"{name}: holds {path} twice. Keep one of them.")
        seen.add(str(path).lower())
        entries[path] = entry
    return entries


def _name_of(entry: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 without saying so, and some programs on Windows write backslashes."""
    text = entry.filename
    if not entry.flag_bits & _UTF8:
        with suppress(UnicodeError):
            text = text.encode("cp437").decode()
    return text.replace("\\", "/")


def _check(name: str, wanted: dict[PurePosixPath, zipfile.ZipInfo], left_out: list[str]) -> None:
    if not wanted:
        others = f", but only {listed(left_out)}" if left_out else ""
        raise RefusedError(415, f"{name}: holds no data file or scenario{others}.")
    unpacked_mb = sum(entry.file_size for entry in wanted.values()) / 1e6
    if len(wanted) > MOST_FILES or unpacked_mb > MOST_UNPACKED_MB:
        raise RefusedError(
            413,
            f"{name}: holds more than {MOST_FILES:,} files or {MOST_UNPACKED_MB} MB. Unpack it "
            "into the served folder yourself.",
        )
    for path, entry in wanted.items():
        if not all(map(is_plain, path.parts)) or len(path.parts) > _DEEPEST:
            raise RefusedError(400, f"{name}: holds {path}, which is no plain name. {NAME_RULE}")
        if entry.flag_bits & _ENCRYPTED:
            raise RefusedError(422, f"{name}: has a password. Unpack it, and drop the folder.")


def _read(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """In pieces, since an entry may hold much more than it says."""
    with archive.open(entry) as file:
        return b"".join(iter(lambda: file.read(1 << 20), b""))
