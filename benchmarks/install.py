"""The disk space of a plain install, as a whole and by package, against the latest release's."""

import sys
from collections import Counter
from collections.abc import Iterator
from importlib.metadata import distributions
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import measure
from benchmarks.comparison import Comparison, Side
from benchmarks.release import LATEST, installed

NAMED_FROM_MB = 14


def compare() -> Iterator[Comparison]:
    with TemporaryDirectory() as folder:
        measure.command([sys.executable, "-m", "venv", folder])
        pip = [str(Path(folder, "bin", "python")), "-m", "pip", "install", "--quiet"]
        measure.command([*pip, "--constraint", "constraints.txt", "."])
        ours = _sizes_mb(Path(folder))
    released = _sizes_mb(Path(installed(LATEST)).parents[1])
    for name, size_mb in ours.most_common():
        if size_mb >= NAMED_FROM_MB:
            yield Comparison(Side(name, size_mb), Side(f"`{LATEST}`", released[name]), "MB")


def _sizes_mb(environment: Path) -> Counter[str]:
    """The blocks on disk, as du counts them. pip compiles each module, and uv does not."""
    owners = {
        Path(str(file.locate())): f"Of that, {package.name.lower()}"
        for site in environment.glob("lib/python*/site-packages")
        for package in distributions(path=[str(site)])
        for file in package.files or ()
    }
    size_bytes = Counter[str]()
    for path in environment.rglob("*"):
        used = 512 * path.lstat().st_blocks
        size_bytes["An environment after `pip install`"] += used
        if "__pycache__" not in path.parts:
            size_bytes["The same with `--no-compile`"] += used
        if path in owners:
            size_bytes[owners[path]] += used
    return Counter({name: round(used / 1e6) for name, used in size_bytes.items()})
