"""Grid formats that are not read: what each is, and the way to one that is."""

import io
import re
import zipfile
from pathlib import Path

_KNOWN = (
    "Name an OpenDSS model's master file, a table with the columns from, to, length and type, "
    "a network saved by pandapower as JSON or xlsx, power-grid-model's JSON, or a MATPOWER case."
)


def _in_python(module: str, function: str, arguments: str) -> str:
    return (
        f"import pandapower; from pandapower.{module} import {function}; "
        f'pandapower.to_json({function}({arguments}), "grid.json")'
    )


_CIM = (
    "a CIM (CGMES) model",
    "Run pip install lxml, and convert the zip archive of all its profiles in Python, with its "
    "CGMES version, 2.4.15 or 3.0: "
    + _in_python(
        "converter.cim.cim2pp.from_cim", "from_cim", '"model.zip", cgmes_version="2.4.15"'
    ),
)
_POWERFACTORY = (
    "a PowerFactory project or export",
    "Import it into PowerFactory, and convert it in PowerFactory's Python, with app its "
    "application: " + _in_python("converter.powerfactory", "from_pfd", 'app, "PROJECT"'),
)
_PSSE = "a PSS/E case", "Convert it with MATPOWER: psse2mpc('case.raw', 'grid.m')"
_UCTE = (
    "a UCTE model",
    "Convert it in Python: " + _in_python("converter.ucte", "from_ucte", '"model.uct"'),
)
_PYPOWER = (
    "a PYPOWER case",
    "It is a program. If you trust it, import its function as case, and convert it in Python: "
    + _in_python("converter.pypower", "from_ppc", "case()"),
)
_BY_TEXT = {
    r"xmlns:\w+=.https?://(iec\.ch/TC57/\S*CIM|cim\.ucaiug\.io)": _CIM,
    r"^\$\$General;": _POWERFACTORY,
    r"^ *0 */ *(?i:end of (bus|system-wide) data)": _PSSE,
    r"\A##C \d{4}\.": _UCTE,
    r"^[ \t]*ppc\[.baseMVA.\] *=": _PYPOWER,
}
_WORDS = ("xmlns:", "$$general", "end of ", "##c", "basemva")
"""Each of those signs has one, and most other files have none. They are quicker to look for."""
_BY_SUFFIX = {".pfd": _POWERFACTORY, ".dgs": _POWERFACTORY, ".uct": _UCTE}
_PSSE_HEAD = re.compile(r"\s*(@!.*\s*)?[01][ ,]+\d+\.\d*\s*[,/\n]")
_AS_VERSION_7 = "Load it, and save it again with: save('-v7', 'grid.mat', 'mpc')"
# Files that might hold anything, so only a scenario's grid is taken to mean this.
_BY_BYTES = {
    rb"\x80[\2-\5]": (
        "a Python pickle",
        "Loading one can run any code. If you trust it, convert it in Python: "
        + _in_python("file_io", "from_pickle", '"grid.p"'),
    ),
    rb"SQLite format 3\0": (
        "an SQLite database",
        "If pandapower saved it, convert it in Python: "
        + _in_python("sql_io", "from_sqlite", '"grid.db"'),
    ),
    rb"# Created by Octave|Octave-1-": ("a file in Octave's own format", _AS_VERSION_7),
    rb"\xd0\xcf\x11\xe0": (
        "an Office file of before 2007 without a list of cables",
        "Save pandapower's workbook as xlsx.",
    ),
}


def grid_format(path: Path, data: bytes, head: str) -> tuple[str, str] | None:
    """Its name and the remedy, if this is a grid in another program's format."""
    if data.startswith(b"PK\3\4"):
        return _CIM if _has_cim_profiles(data) else _BY_SUFFIX.get(path.suffix.lower())
    if path.suffix.lower() == ".raw" and _PSSE_HEAD.match(head):
        return _PSSE
    lower = head.lower()
    signs = _BY_TEXT if any(word in lower for word in _WORDS) else {}
    found = (about for sign, about in signs.items() if re.search(sign, head, re.MULTILINE))
    return next(found, _BY_SUFFIX.get(path.suffix.lower()))


def refusal(path: Path, data: bytes, head: str) -> str:
    """For a file that is in none of the formats that are read."""
    by_bytes = (about for sign, about in _BY_BYTES.items() if re.match(sign, data))
    if about := grid_format(path, data, head) or next(by_bytes, None):
        return f"this is {about[0]}, which flexcell does not read. {about[1]}"
    if data.startswith(b"PK\3\4"):
        problem = "is damaged, or has no sheet named bus and no list of cables"
        return f"this workbook or zip archive {problem}. {_KNOWN}"
    if re.match(r"\s*<(!doctype html|html)", head, re.IGNORECASE):
        return "this is a web page. Download the grid's file itself."
    if head.startswith("version https://git-lfs"):
        return "this is a pointer of Git LFS. Fetch the file itself with: git lfs pull"
    return f"this is no grid file. {_KNOWN}"


def _has_cim_profiles(data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
    except Exception:  # zipfile raises many kinds for a damaged archive
        return False
    return any(re.search(r"(^|[_/])EQ([_.].*)?(xml|zip)$", name) for name in names)
