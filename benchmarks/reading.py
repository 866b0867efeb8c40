"""Ten years of minutes from a CSV file, against pandas and against a tenth of them."""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.comparison import Comparison, timed_ms
from benchmarks.memory import peak_mb
from flexcell.inputs.inspection import inspect_file

ROWS = 5_256_000
ROUNDS = 3


def compare() -> Iterator[Comparison]:
    with TemporaryDirectory() as folder:
        whole, tenth, tiny = (_written(Path(folder), rows) for rows in (ROWS, ROWS // 10, 100))
        rounds = [
            (timed_ms(_ours, whole), timed_ms(_pandas, whole), timed_ms(_ours, tenth))
            for _ in range(ROUNDS)
        ]
        whole_ms, pandas_ms, tenth_ms = map(median, zip(*rounds, strict=True))
        whole_mb, tenth_mb, tiny_mb = (
            peak_mb([sys.executable, "-m", "flexcell", "inspect", "--json", str(path)])
            for path in (whole, tenth, tiny)
        )
    yield Comparison(f"Reading {ROWS:,} rows", whole_ms, "`pandas.read_csv`", pandas_ms)
    yield Comparison("Reading a tenth of them", tenth_ms, "All", whole_ms)
    yield Comparison("Memory for a tenth", tenth_mb - tiny_mb, "All", whole_mb - tiny_mb, "MB")


def _written(folder: Path, rows: int) -> Path:
    """In local time, so that the clocks change twice a year."""
    times = pd.date_range("2015-01-01", periods=rows, freq="1min", tz="Europe/Berlin")
    power_kw = np.random.default_rng(0).gamma(2, 0.3, rows).round(3)
    path = folder / f"{rows}.csv"
    columns = {"time (Europe/Berlin)": times.tz_localize(None), "load_kw": power_kw}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def _ours(path: Path) -> None:
    inspect_file(path, {})


def _pandas(path: Path) -> None:
    pd.read_csv(path, parse_dates=[0], date_format="ISO8601")
