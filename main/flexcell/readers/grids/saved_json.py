"""Networks saved by `pandapower.to_json`."""

from collections import Counter
from pathlib import Path

from flexcell.errors import listed
from flexcell.readers.faults import fault, in_file
from flexcell.readers.grids.grid_file import GridFile
from flexcell.textfile import decode, unicode_encoding


def from_json(path: Path, data: bytes) -> GridFile:
    from flexcell_sims.grid import network as networks

    with in_file():
        text = decode(path, data, unicode_encoding(data))
    left_out: list[str] = []
    try:
        net = networks.from_json(text, left_out)
    except Exception as error:  # pandapower raises whatever the bad content happens to cause
        problem = f"it cannot be read ({error}). Save the network with pandapower.to_json."
        raise fault(path, getattr(error, "lineno", None), problem) from None
    return GridFile(net, "pandapower's JSON", objects_warnings(path, left_out))


def objects_warnings(path: Path, classes: list[str]) -> list[str]:
    """About the Python objects that a saved network names, and that are never made."""
    if not classes:
        return []
    objects = listed(f"{count} {name}" for name, count in Counter(classes).items())
    return [
        f"Only the tables of {path.name} are loaded, and not its controllers or other "
        f"objects: {objects}. Taps and set points stay as they were saved."
    ]
