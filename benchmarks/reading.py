"""Ten years of minutes from a CSV file, against pandas and against a tenth of them."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import measure
from benchmarks.comparison import Comparison, Side
from flexcell.inputs.inspection import inspect_file

ROWS = 5_256_000
ROUNDS = 3


def compare() -> Iterator[Comparison]:
    with TemporaryDirectory() as folder:
        whole, tenth = (str(_written(Path(folder), rows)) for rows in (ROWS, ROWS // 10))
        cases = {
            f"Reading {ROWS:,} rows": (ours_ms, whole),
            "`pandas.read_csv`": (pandas_ms, whole),
            "Reading a tenth of them": (ours_ms, tenth),
        }
        rounds = [
            [
                m.side(label, m.answer)
                for label, case in cases.items()
                for m in [measure.call(*case)]
            ]
            for _ in range(ROUNDS)
        ]
    ours, pandas, part = map(Side.typical, zip(*rounds, strict=True))
    yield Comparison(ours, pandas)
    yield Comparison(part, ours)


def _written(folder: Path, rows: int) -> Path:
    """In local time, so that the clocks change twice a year."""
    times = pd.date_range("2015-01-01", periods=rows, freq="1min", tz="Europe/Berlin")
    power_kw = np.random.default_rng(0).gamma(2, 0.3, rows).round(3)
    path = folder / f"{rows}.csv"
    columns = {"time (Europe/Berlin)": times.tz_localize(None), "load_kw": power_kw}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def ours_ms(path: str) -> float:
    return measure.timed_ms(inspect_file, Path(path), {})


def pandas_ms(path: str) -> float:
    return measure.timed_ms(lambda: pd.read_csv(path, parse_dates=[0], date_format="ISO8601"))
