"""OpenDSS models as feeders.

`script.py` follows the files, and `model.py` obeys their commands. OpenDSS then gets only numbers
for the circuit's elements, and gives back their matrices, which `feeder.py` puts together.
"""

import re
from contextlib import suppress
from pathlib import Path

from flexcell.errors import InputError, KeyProblemError
from flexcell.readers.grids.grid_file import GridFile
from flexcell.readers.grids.opendss.arrays import FILE_PROPERTIES, file_in
from flexcell.readers.grids.opendss.curves import CURVES
from flexcell.readers.grids.opendss.feeder import grid_file_of
from flexcell.readers.grids.opendss.files import Files, text_of
from flexcell.readers.grids.opendss.model import COORDINATES, Model
from flexcell.readers.grids.opendss.notes import Notes
from flexcell.readers.grids.opendss.process import vocabulary
from flexcell.readers.grids.opendss.script import Script, named
from flexcell.readers.grids.opendss.syntax import ScriptError
from flexcell.textfile import MOST_DATA_MB, read_bytes

__all__ = ["files_of", "is_opendss", "read_opendss"]

_HEAD_BYTES = 20_000
_SIGN = re.compile(
    r"""^[ \t]*(new[ \t]+(object[ \t]*=[ \t]*)?["']?(circuit|line\w*|load\w*|transformer|vsource|"""
    r"""pvsystem|generator|wiredata|xycurve|reactor|capacitor|monitor)\.\S"""
    r"""|(redirect|compile)[ \t]+[^\n,]*\.(dss|txt)\b|set[ \t]+defaultbasef\w*[ \t]*=)""",
    re.IGNORECASE | re.MULTILINE,
)


def is_opendss(path: Path, head: str) -> bool:
    """Also for a script that is only a part of a model."""
    return path.suffix.lower() == ".dss" or bool(_SIGN.search(head))


def read_opendss(path: Path, data: bytes) -> GridFile:
    """`data` is the master file's content."""
    return grid_file_of(Model(path, data))


def files_of(path: Path) -> list[Path]:
    """The grid file, and all that it reads. They end at a fault, which reading it reports."""
    found, kind = {path: None}, ""
    with suppress(KeyProblemError, InputError, OSError):
        with path.open("rb") as file:
            if not is_opendss(path, text_of(file.read(_HEAD_BYTES))):
                return [path]
        files = Files(path, Notes())
        try:
            for _, verb, words in Script(files).commands(path, read_bytes(path, MOST_DATA_MB)):
                names = [source[1] for _, value in words if (source := file_in(value))]
                if verb in COORDINATES:
                    names += [value for _, value in words[:1]]
                elif verb in ("new", "edit", "batchedit", "select") and words:
                    start, dot, _ = words.pop(0)[1].lower().partition(".")
                    kind = start if dot else kind
                with suppress(ScriptError):
                    if kind in CURVES and verb in ("new", "edit", "batchedit", "more"):
                        properties = named(vocabulary().kinds[kind], words)
                        names += [value for key, value in properties if key in FILE_PROPERTIES]
                    found |= dict.fromkeys(filter(None, map(files.find, names)))
        finally:
            found |= dict.fromkeys(files.hashes)
    return list(found)
