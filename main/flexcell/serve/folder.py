"""The served folder. Every name from a request becomes a path here."""

import os
import re
from collections.abc import Iterator
from hashlib import sha256
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from flexcell.serve.settings import MOST_REQUEST_MB, Examples, RefusedError
from flexcell.textfile import read_text

SCENARIOS = (".yaml", ".yml")
DATA = (
    ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".json", ".xml", ".parquet", ".zip",
    ".gz", ".epw", ".m", ".mat", ".dss",
)  # fmt: skip
RUNS = "runs"
_MOST_LISTED = 500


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

    def _files(self) -> Iterator[Path]:
        for entry in self.entries(self.root):
            if entry.is_file():
                yield entry
            elif entry.name != RUNS and not os.path.exists(entry / "report.html"):  # noqa: PTH110
                yield from (path for path in self.entries(entry) if path.is_file())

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
        with TemporaryDirectory(
            prefix=".", dir=path.parent
        ) as drafts:  # A full disk keeps the old.
            draft = Path(drafts, "draft")
            draft.write_bytes(data)
            draft.chmod(path.stat().st_mode)
            draft.replace(path)
        return sha256(data).hexdigest()

    def upload(self, name: str, data: bytes) -> str:
        """Code is never taken."""
        if re.search(r'^\.|[/\\:"<>|?*]', name) or not name.isprintable() or len(name) > 100:
            problem = 'is no plain file name. Use up to 100 letters, without / \\ : " < > | ? or *.'
            raise RefusedError(400, f"{name}: {problem}")
        if Path(name).suffix.lower() not in SCENARIOS + DATA:
            kinds = ", ".join(DATA + SCENARIOS)
            raise RefusedError(415, f"{name}: is no data file or scenario. Use one of {kinds}.")
        return self.add(name, data)

    def add(self, name: str, data: bytes) -> str:
        """Nothing is replaced: if another file has that name, this one gets a number."""
        wanted = self.root / name
        for number in count(1):
            path = wanted.with_stem(wanted.stem + f"-{number}" * (number > 1))
            try:
                file = path.open("xb")  # It follows no link.
            except FileExistsError:
                if self._has(path, data):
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
            for path in Path(copies).iterdir():
                own, data = self.root / path.name, path.read_bytes()
                if path != scenario and not os.path.lexists(own):
                    self.add(path.name, data)
                elif path.suffix not in (".yaml", ".json") and not self._has(own, data):
                    raise RefusedError(409, f"{path.name}: the example has its own. Rename yours.")
            return self.add(scenario.name, scenario.read_bytes())

    def _has(self, path: Path, data: bytes) -> bool:
        is_alike = self.holds(path) and path.is_file() and path.stat().st_size == len(data)
        return is_alike and path.read_bytes() == data
