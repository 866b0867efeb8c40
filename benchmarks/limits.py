"""Input beyond each limit, and how fast it is refused under a cap on memory.

Each time is that of all of `flexcell check`, with 1 GB of address space. Most of it is Python's
start-up.
"""

import json
import sys
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import exports, measure
from benchmarks.comparison import Comparison, Side

CAP_BYTES = 10**9

_START = "start: 2025-01-15\n"
_HOME = _START + "homes: [{name: a}]\n"
_FILE = _START + "homes: [{name: a, load: {file: data, unit: kW}}]\n"


def _sparse(path: Path, size: int) -> None:
    with path.open("wb") as file:
        file.truncate(size)


def _far_cell(path: Path) -> None:
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("xl/worksheets/sheet1.xml", '<c r="XFD1048576"/>')


def _packed(path: Path) -> None:
    """Its directory states more than it holds, which saves packing a gigabyte."""
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("xl/sharedStrings.xml", "")
        book.infolist()[0].file_size = 2 * 10**9


def _many_rows(path: Path) -> None:
    pq.write_table(pa.table({"kW": pa.nulls(60_000_000)}), path)


def _many_cells(path: Path) -> None:
    path.write_text("2025-01-15" + ",1" * 30_000 + "\n" * 30_000)


_ALIASES = "a0: &a0 [x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(20)
)
_MANY = json.dumps([{"name": f"group {n}", "count": 1_500_000} for n in range(100)])

Case = tuple[str, Callable[[Path], object] | None]

CASES: dict[str, Case] = {
    "larger than 20 MB": (_HOME + "#" * 21_000_000, None),
    "nested more than 100 deep": (_HOME + "a: " + "[" * 100_000, None),
    "repeat more than 2,000,000 values": (_HOME + _ALIASES, None),
    "at most 2,000,000": (_START + "homes: [{name: a, count: 1000000000}]", None),
    "homes are more than 2,000,000": (f"{_START}homes: {_MANY}", None),
    "more than 10,000,000 steps": (_HOME + "duration: 3650d\nstep: 1s", None),
    "larger than 2,000 MB": (_FILE, lambda path: _sparse(path, 3 * 10**9)),
    "larger than 500 MB": (_HOME + "grid: {file: data}", lambda path: _sparse(path, 10**9)),
    "more than 250,000,000 cells": (_FILE, _many_cells),
    "more than 20,000,000 cells": (_FILE, _far_cell),
    "unpacks to more than 1,000 MB": (_FILE, _packed),
    "more than 50,000,000 rows": (_FILE, _many_rows),
}
"""By a part of the refusal: the scenario, and what writes its file."""


def _repeated(start: bytes, part: bytes, count: int) -> Case:
    return _FILE, lambda path: path.write_bytes(start + part * count)


_FEED = b"<feed><IntervalBlock>"
_FAR_ROWS: list[list[float | None]] = [[*[None] * 400, 1.0], *([] for _ in range(60_000)), [1.0]]

FORMAT_CASES: dict[str, Case] = {
    "JSON is larger than 250 MB": _repeated(b"[[", b"1234567, ", 28_000_000),
    "JSON has more than 20,000,000 values": _repeated(b"[[", b"1,", 21_000_000),
    "JSON is nested more than 100 deep": _repeated(b"", b"[", 100_000),
    "XML is larger than 250 MB": _repeated(_FEED, b"<value>1234567</value>", 11_500_000),
    "XML has more than 20,000,000 tags": _repeated(_FEED, b"<a/>", 21_000_000),
    "XML is nested more than 100 deep": _repeated(_FEED, b"<a>", 100_000),
    "NEM12 file is larger than 100 MB": _repeated(b"100,NEM12\n", b"500,O,S1,\n", 10_100_000),
    "xls workbook is larger than 100 MB": _repeated(exports.xls_of([]), b"\0", 101_000_000),
    "span more than 20,000,000 cells": (_FILE, lambda p: p.write_bytes(exports.xls_of(_FAR_ROWS))),
}


def write(case: str, folder: Path) -> Path:
    text, write_data = (CASES | FORMAT_CASES)[case]
    if write_data:
        write_data(folder / "data")
    (folder / "street.yaml").write_text(text)
    return folder / "street.yaml"


def check(scenario: Path, status: int = 2) -> measure.Measured:
    """`flexcell check` with its address space and its processor time capped."""
    command = [sys.executable, "-m", "flexcell", "check", str(scenario)]
    caps = f'ulimit -v {CAP_BYTES // 1024}; ulimit -t 120; exec "$@"'
    return measure.command(["sh", "-c", caps, "sh", *command], status)


def compare() -> Iterator[Comparison]:
    def typical(label: str, scenario: Path, refusal: str = "") -> Side:
        tries = [check(scenario, 2 if refusal else 0) for _ in range(3)]
        if refusal not in tries[0].answer:
            raise RuntimeError(f'A refusal lacks "{refusal}": {tries[0].answer}')
        return Side.typical([t.side(label, t.cpu_s) for t in tries])

    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "street.yaml").write_text(_HOME)
        valid = typical("Checking one home", folder / "street.yaml")
        for cases, kind in ((FORMAT_CASES, "JSON, XML, NEM12 or xls"), (CASES, "other input")):
            label = f"The slowest of {len(cases)} refusals of {kind}"
            refusals = [typical(label, write(case, folder), case) for case in cases]
            yield Comparison(max(refusals, key=lambda side: side.value), valid, "s")
