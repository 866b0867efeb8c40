"""Files that hold no table we can read: what each is, and the way to one."""

import re
from collections.abc import Sequence
from pathlib import Path

from flexcell.errors import KeyProblemError
from flexcell.readers.faults import fault
from flexcell.readers.tables.forms import is_dated
from flexcell.readers.tables.layout import NO_DATA, Row, trimmed
from flexcell.readers.tables.numerals import is_number
from flexcell.units import units_in

EMPTY = "the file is empty. Download or save it again."
HEADER_ONLY = "there is a header but no data. Export a period that has values."
TIME_NAME = re.compile(
    r"time|stamp|date|dat(um|a\b)|zeit|period|start|tijd|fecha|\b(day|ts)\b", re.I
)

_UNPACK = "Unpack it, and name the file inside."
_ASK = "Ask for the export as CSV or xlsx."
_PANDAS = "Load the series with {}, and save it with pandas' to_csv."
_BY_BYTES = {
    rb"%PDF-": ("a PDF document", _ASK),
    rb"\x1f\x8b": ("a gzip archive", _UNPACK),
    rb"BZh\d1AY": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ": ("an xz archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"\x89HDF": ("an HDF5 or NetCDF file", _PANDAS.format("h5py or xarray")),
    rb"CDF[\1\2\5]": ("a NetCDF file", _PANDAS.format("xarray")),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", "Save the series with MATLAB's writetable as CSV."),
    rb"SQLite format 3\0": ("an SQLite database", "Export the series with sqlite3 -csv -header."),
    rb"ARROW1\0|FEA1\0": ("a Feather file", _PANDAS.format("pandas' read_feather")),
    rb"\x93NUMPY": ("a NumPy array", _PANDAS.format("numpy.load, add its times")),
    rb"\x80[\4\5]\x95": ("a Python pickle", "Save the series as CSV where it was made."),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", _ASK),
    rb"\{\\rtf": ("an RTF document", "Save it as plain text."),
    rb"\x09[\0\2\4][\4\6]\0": ("a workbook of Excel 4 or older", "Save it as xlsx."),
}
_BY_TEXT = {
    r"UNA:\+|UNB\+UNO": (
        "an EDIFACT message, such as MSCONS",
        "Ask the meter's operator for the load profile as CSV, or use an MSCONS converter.",
    ),
    r"ISA\*\d\d\*": ("an X12 message", "Ask the utility for Green Button XML or CSV."),
    r'"?100"?[,;\t]"?NEM13|250,\w{10},[^\n]*\d{14}': (
        "NEM13, with a basic meter's readings of every few months",
        "Ask the retailer or the network for interval data as NEM12.",
    ),
    r"MIME-Version:": ("a web archive or an e-mail", "Open it, and save its table as xlsx or CSV."),
}
_ROOT = re.compile(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]{0,60})[\s>/]")
_XML = re.compile(r"<\?xml|<!(--|doctype)|<[\w:.-]+(>\s*<[\w!]|\s+[\w:.-]+=[\"'])", re.I)
_AS_XLSX = "Open it in a spreadsheet program, and save it as xlsx."
_XML_REMEDIES = {
    "^(html|head|meta|body|table|div|style)$": ("a web page (HTML)", _AS_XLSX),
    "^Workbook$": ("an XML spreadsheet of Excel 2003", _AS_XLSX),
    "MarketDocument": ("ENTSO-E's XML", "Download the same data as CSV."),
    "ValidatedMeteredData": ("SDAT or ebIX XML", _ASK),
    "RDF": ("a CIM model or other RDF", "Name a file of times and values."),
}


def check_known(path: Path, data: bytes, opening: str) -> None:
    """Refuse an empty file, and a format that shows by its first bytes."""
    if not opening and not data.strip(b"\0 \t\r\n\xef\xbb\xbf\xff\xfe"):
        raise fault(path, None, EMPTY)
    found = [about for sign, about in _BY_BYTES.items() if re.match(sign, data, re.DOTALL)]
    found += [about for sign, about in _BY_TEXT.items() if re.match(sign, opening)]
    if found:
        raise not_read(path, *found[0])


def not_read(path: Path, name: str, remedy: str) -> KeyProblemError:
    return fault(path, None, f"this is {name}, which flexcell does not read. {remedy}")


def is_xml(opening: str) -> bool:
    return _XML.match(opening) is not None


def other_xml(path: Path, opening: str) -> KeyProblemError:
    if not (root := _ROOT.search(opening)):
        return fault(path, 1, HEADER_ONLY)
    known = (about for sign, about in _XML_REMEDIES.items() if re.search(sign, root[1], re.I))
    remedy = "Ask for Green Button XML or CSV, or import it into a spreadsheet and save it as xlsx."
    return not_read(path, *next(known, (f"XML of the kind <{root[1]}>", remedy)))


def no_data(path: Path, *readings: Sequence[Row]) -> KeyProblemError:
    """For rows without a series: those of each sheet, or those under each separator."""
    tables = [[row for row in rows if any(map(trimmed, row.cells))] for rows in readings]
    if not any(tables):
        return fault(path, None, EMPTY)
    for rows in tables:
        for line, cells in rows[-3:]:  # A row of units or a footer may follow the names.
            below = (cell for row in rows if row.line > line for cell in row.cells)
            if _is_header(cells, len(rows) == 1) and not re.search("[1-9]", "".join(below)):
                return fault(path, line, HEADER_ONLY)
    return fault(path, 1, NO_DATA)


def _is_header(cells: list[str], is_alone: bool) -> bool:
    """It has no dates, and no numbers unless it counts the intervals of a day."""
    names = [name for name in map(trimmed, cells) if name]
    if len(names) < 2 or any(map(is_dated, names)) or 0 < sum(map(is_number, names)) < 23:
        return False
    return is_alone or any(TIME_NAME.search(name) or units_in(name) for name in names)
