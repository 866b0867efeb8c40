"""The served folder. Every name from a request becomes a path here."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from itertools import count, islice
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from flexcell.report import COMPARISON, STUDIES
from flexcell.results.folder import SUMMARY
from flexcell.serve.archive import NAME_RULE, is_plain, unpack
from flexcell.serve.settings import MOST_REQUEST_MB, Examples, RefusedError
from flexcell.sweep.table import PARQUET as SWEEP
from flexcell.textfile import read_text

SCENARIOS = (".yaml", ".yml")
DATA = (
    ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".json", ".xml", ".parquet", ".zip",
    ".gz", ".epw", ".m", ".mat", ".dss",
)  # fmt: skip
RUNS = "runs"
RESULT_KINDS = {SUMMARY: "run", COMPARISON: "compare", SWEEP: "sweep", **STUDIES}
"""By the file that makes a folder one of results."""
_OF_MODELS = (".sng", ".dbl", ".xy", ".inc")
"""What an OpenDSS script may read besides data files."""
_WEATHER = (".epw", ".csv", ".tsv", ".txt", ".dat", ".json", ".xlsx")
_CODE = (".py", ".fmu")
_MOST_LISTED = 500


def kind_of(path: Path) -> str | None:
    """That of the results in a folder."""
    with suppress(OSError):
        return next((kind for name, kind in RESULT_KINDS.items() if (path / name).is_file()), None)
    return None


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()

    def holds(self, path: Path) -> bool:
        """Whether it is inside, once all links are followed."""
        return Path(os.path.realpath(path)).is_relative_to(self.root)

    def path(self, name: str) -> Path:
        if not name.isprintable() or not self.holds(path := self.root / name):
            raise RefusedError(403, f"{name}: lies outside the served folder. Copy it in.")
        return path

    def file(self, name: str, suffixes: tuple[str, ...]) -> Path:
        path = self.path(name)
        if path.suffix.lower() not in suffixes or not path.is_file():
            raise RefusedError(404, f"{name}: is no such file in the folder. Pick another.")
        return path

    def subfolder(self, name: str) -> Path:
        """One of which no part leads outside."""
        path = self.path(name)
        if not path.is_dir() or path.resolve() == self.root:
            raise RefusedError(404, f"{name}: is no folder in the served one. Pick another.")
        for part in path.rglob("*"):
            if part.is_symlink() and (part.is_dir() or not self.holds(part)):
                problem = "is a link that may lead outside the served folder."
                raise RefusedError(403, f"{self.name(part)}: {problem} Put a copy in its place.")
        return path

    def name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def shortened(self, text: str) -> str:
        """A message, with its paths from the folder."""
        return text.replace(f"{self.root}{os.sep}", "")

    def listed(self, suffixes: tuple[str, ...]) -> list[str]:
        """Such files in the folder and one level down, but not those that a run has written."""
        found = (
            self.name(path)
            for path in self._files()
            if path.suffix.lower() in suffixes and not path.name.endswith(".schema.json")
        )
        return sorted(islice(found, _MOST_LISTED), key=str.lower)

    def subfolders(self) -> list[Path]:
        """Those that hold inputs."""
        folders = (path for path in self.entries(self.root) if path.is_dir())
        return sorted(p for p in folders if p.name not in (RUNS, "__pycache__") and not kind_of(p))

    def weather_files(self, folder: Path) -> list[str]:
        """The names of those that may hold weather, by their endings."""
        return sorted(path.name for path in self.entries(folder) if path.suffix.lower() in _WEATHER)

    def _files(self) -> Iterator[Path]:
        for folder in (self.root, *self.subfolders()):
            yield from filter(Path.is_file, self.entries(folder))

    def entries(self, folder: Path) -> list[Path]:
        """Those that may be shown."""
        try:
            found = list(folder.iterdir()) if self.holds(folder) else []
        except OSError:
            return []
        return [p for p in found if p.name.isprintable() and p.name[0] != "." and self.holds(p)]

    def read_scenario(self, name: str) -> tuple[str, str]:
        """Its text and its version, which changes with the text."""
        text, version = read_text(self.file(name, SCENARIOS), MOST_REQUEST_MB)
        return text.replace("\r\n", "\n"), version

    def save_scenario(self, name: str, text: str, version: str | None) -> str:
        """`version` is the one that was edited. Returns the new one."""
        path = self.file(name, SCENARIOS).resolve()
        old = path.read_bytes()
        if version not in (None, sha256(old).hexdigest()):
            raise RefusedError(409, f"{name}: was changed elsewhere since you opened it.")
        data = (text.replace("\n", "\r\n") if b"\r\n" in old else text).encode(errors="replace")
        with TemporaryDirectory(prefix=".", dir=path.parent) as drafts:  # For a full disk.
            draft = Path(drafts, "draft")
            draft.write_bytes(data)
            draft.chmod(path.stat().st_mode)
            draft.replace(path)
        return sha256(data).hexdigest()

    def upload(self, name: str, data: bytes) -> str:
        """Code is never taken."""
        _check_name(name)
        if (suffix := Path(name).suffix.lower()) in _CODE:
            remedy = "Copy it into the served folder, and start flexcell serve with --allow-code."
            raise RefusedError(415, f"{name}: is code, which is never uploaded. {remedy}")
        if suffix not in SCENARIOS + DATA:
            kinds = ", ".join(DATA + SCENARIOS)
            raise RefusedError(415, f"{name}: is no data file or scenario. Use one of {kinds}.")
        return self.add(name, data)

    def upload_folder(self, name: str, archive: bytes) -> tuple[str, list[str]]:
        """A new folder with all of a zip archive's data or nothing, and the names left out."""
        _check_name(name)
        files, left_out = unpack(name, archive, _is_input)
        stem = name[:-4] if name.lower().endswith(".zip") else name
        for number in count(2 if stem.lower() == RUNS else 1):
            folder = self.root / _numbered(stem, number)
            with suppress(FileExistsError):
                folder.mkdir()
                break
        try:
            for path, data in files.items():
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / path).write_bytes(data)
        except OSError:
            shutil.rmtree(folder)
            raise
        return self.name(folder), left_out

    def add(self, name: str, data: bytes) -> str:
        """Nothing is replaced: if another file has that name, this one gets a number."""
        wanted = self.root / name
        for number in count(1):
            path = wanted.with_stem(_numbered(wanted.stem, number))
            try:
                file = path.open("xb")  # It follows no link.
            except FileExistsError:
                if self._has(self.name(path), data):
                    break
                continue
            try:
                with file:
                    file.write(data)
            except OSError:
                path.unlink()
                raise
            break
        return self.name(path)

    def add_example(self, examples: Examples, example: str) -> str:
        with TemporaryDirectory() as copies:
            scenario = examples.copy(example, Path(copies))
            for path in filter(Path.is_file, Path(copies).rglob("*")):
                name, data = path.relative_to(copies).as_posix(), path.read_bytes()
                if path != scenario and not os.path.lexists(self.root / name):
                    self.path(name).parent.mkdir(exist_ok=True)
                    self.add(name, data)
                elif path.suffix not in (".yaml", ".json") and not self._has(name, data):
                    raise RefusedError(409, f"{name}: the example has its own. Rename yours.")
            return self.add(scenario.name, scenario.read_bytes())

    def _has(self, name: str, data: bytes) -> bool:
        path = self.root / name
        is_alike = self.holds(path) and path.is_file() and path.stat().st_size == len(data)
        return is_alike and path.read_bytes() == data


def _check_name(name: str) -> None:
    if not is_plain(name):
        raise RefusedError(400, f"{name}: is no plain file name. {NAME_RULE}")


def _is_input(path: PurePosixPath) -> bool:
    """No upload may pass for results, which name other files."""
    is_data = path.suffix.lower() in SCENARIOS + DATA + _OF_MODELS
    return is_data and path.name.lower() not in RESULT_KINDS


def _numbered(stem: str, number: int) -> str:
    return f"{stem}-{number}" if number > 1 else stem
