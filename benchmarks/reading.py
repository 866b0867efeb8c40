"""Reading a CSV file against the release and pandas, and each other format against its tenth.

Each time is the processor's for all of `flexcell inspect` but its start-up, as the median of five
rounds. The CSV files hold minutes or quarter hours in local time, and pandas only parses them. The
other formats hold quarter hours.
"""

from collections.abc import Iterator
from pathlib import Path
from sys import executable
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import exports, measure, release
from benchmarks.comparison import Comparison, Side
from flexcell.inputs.inspection import inspect_file

ROWS = 5_256_000
DAYS = 3650
XLS_DAYS = 680
"""A sheet of Excel 97 ends at 65,536 rows."""
ROUNDS = 5

Case = tuple[Any, ...]
"""Its label, the Python, the function, and its arguments."""


def compare() -> Iterator[Comparison]:
    released = release.installed()
    with TemporaryDirectory() as name:
        folder = Path(name)
        whole, tenth = (str(_written(folder, rows, "1min")) for rows in (ROWS, ROWS // 10))
        year = str(_written(folder, 35_040, "15min"))
        ours, old, pandas, part = _in_turns(
            (f"A CSV file of {ROWS:,} rows", executable, ours_ms, whole, {}),
            (f"`{release.RELEASE}`", released, ours_ms, whole, {}),
            ("`pandas.read_csv`", executable, pandas_ms, whole),
            ("A tenth of them", executable, ours_ms, tenth, {}),
        )
        yield from (Comparison(ours, old), Comparison(ours, pandas), Comparison(part, ours))
        ours, old = _in_turns(
            ("A CSV file of 35,040 rows", executable, ours_ms, year, {}),
            (f"`{release.RELEASE}`", released, ours_ms, year, {}),
        )
        yield Comparison(ours, old)
        for kind in exports.FORMATS:
            yield _growth(folder, kind)


def _growth(folder: Path, kind: str) -> Comparison:
    most = XLS_DAYS if kind == "xls" else DAYS
    keys = {"table": 1} if kind == "Stacked tables" else {}
    cases = []
    for days, label in ((most // 10, f"{kind}, {most // 10} days"), (most, f"{most:,} days")):
        (path := folder / f"{days}").write_bytes(exports.FORMATS[kind](days))
        cases.append((label, executable, ours_ms, str(path), keys))
    short, long = _in_turns(*cases)
    return Comparison(short, long)


def _in_turns(*cases: Case) -> list[Side]:
    def side(label: str, python: str, *call: Any) -> Side:
        measured = measure.call(*call, python=python)
        return measured.side(label, measured.answer)

    rounds = [[side(*case) for case in cases] for _ in range(ROUNDS)]
    return list(map(Side.typical, zip(*rounds, strict=True)))


def _written(folder: Path, rows: int, step: str) -> Path:
    """In local time, so that the clocks change twice a year."""
    times = pd.date_range("2015-01-01", periods=rows, freq=step, tz="Europe/Berlin")
    power_kw = np.random.default_rng(0).gamma(2, 0.3, rows).round(3)
    path = folder / f"{rows}.csv"
    columns = {"time (Europe/Berlin)": times.tz_localize(None), "load_kw": power_kw}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def ours_ms(path: str, keys: dict[str, Any]) -> float:
    started_at = process_time()
    inspect_file(Path(path), keys)
    return 1000 * (process_time() - started_at)


def pandas_ms(path: str) -> float:
    started_at = process_time()
    pd.read_csv(path, parse_dates=[0], date_format="ISO8601")
    return 1000 * (process_time() - started_at)
