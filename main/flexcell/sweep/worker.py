"""What a Dask worker does with a parcel."""

import sys
import threading
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from tqdm import tqdm

from flexcell.run import run
from flexcell.sweep.parcel import Outcome, Parcel, code_digest, mirrored

_ONE_RUN = threading.Lock()
"""A run changes what all threads share, such as Python's path and the solvers' output."""


def run_parcel(parcel: Parcel, contents: list[bytes]) -> Outcome:
    if parcel.code != code_digest():
        return Outcome("failed", "A worker has another flexcell. Install this one, and restart it.")
    # mosaik's progress bars would make a semaphore, which a killed worker leaks with a warning.
    tqdm.set_lock(threading.RLock())
    with _ONE_RUN, TemporaryDirectory(prefix="flexcell-") as scratch:
        root = Path(scratch, "root").resolve()
        try:
            _unpack(parcel, contents, root)
            result = run(parcel.document, Path(scratch, "run"), report=False)
            kpis = {name: kpi for name, kpi in result.kpis.items() if not isinstance(kpi, dict)}
            outcome = Outcome("finished", "", kpis, result.warnings)
        except (Exception, SystemExit) as error:  # The user's code may raise anything.
            outcome = Outcome.of(error)
        _forget_modules(root)
    # Messages are to name the user's files, and not their copies.
    message, *warnings = (t.replace(str(root), "") for t in (outcome.error, *outcome.warnings))
    return replace(outcome, error=message, warnings=warnings)


def _unpack(parcel: Parcel, contents: list[bytes], root: Path) -> None:
    parcel.document.folder = root
    for folder in (*parcel.folders, *(file.path.parent for file in parcel.files)):
        (root / mirrored(folder)).mkdir(parents=True, exist_ok=True)
    for file, content in zip(parcel.files, contents, strict=True):
        copy = root / mirrored(file.path)
        copy.write_bytes(content)
        copy.chmod(0o700 if file.is_program else 0o600)


def _forget_modules(root: Path) -> None:
    """A worker outlives the sweep, and the next one may bring other code under the same names."""
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(root)):
            del sys.modules[name]
