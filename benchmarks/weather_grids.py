"""Weather and grid files of ten times a year of quarter hours, against a tenth of them.

Each time is the processor's, as the median of three, with the file in memory. It includes the check
against the sun, and no power flow.
"""

import io
import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import savemat

from benchmarks.comparison import Comparison, Side
from benchmarks.measure import MeasuringError
from flexcell.errors import KeyProblemError
from flexcell.readers.grids import m_file, mat_file, read_grid
from flexcell.readers.tables import json_text
from flexcell.readers.weather import read_weather, rows
from flexcell.readers.weather.sun import Sun
from flexcell_sims.arrays import Floats

ROWS = 350_400
ROUNDS = 3


def _weather(count: int) -> pd.DataFrame:
    """Clear days at latitude 47 and longitude 11, in UTC."""
    times = pd.date_range("2005-01-01", periods=count, freq="15min", unit="s")
    height = Sun.at(times.to_numpy().astype(float), 47, 11).on_plane(np.zeros(1))[:, 0].clip(0)
    dni = 1000 * np.exp(-0.2 / height.clip(1e-3))
    parts = {
        name: getattr(times, name.lower()) for name in ["Year", "Month", "Day", "Hour", "Minute"]
    }
    light = {"GHI": (dni + 100) * height, "DNI": dni, "DHI": 100 * height, "Temperature": 12.5}
    return pd.DataFrame(parts | light, times).round(1)


def _nsrdb(count: int) -> bytes:
    head = "Source,Latitude,Longitude,Time Zone\nNSRDB,47,11,0\n"
    return (head + _weather(count).to_csv(index=False)).encode()


def _pvgis_json(count: int) -> bytes:
    frame = _weather(count)
    names = {"GHI": "G(h)", "DNI": "Gb(n)", "DHI": "Gd(h)", "Temperature": "T2m"}
    table = frame[list(names)].rename(columns=names)
    table["time"] = pd.DatetimeIndex(frame.index).strftime("%Y%m%d:%H%M")
    inputs = {"location": {"latitude": 47, "longitude": 11}}
    return json.dumps({"inputs": inputs, "outputs": {"hourly": table.to_dict("records")}}).encode()


def _case(count: int) -> dict[str, Floats]:
    """Half of the rows are buses with a load, and half are the lines of a tree."""
    numbers = np.arange(1, count // 2 + 1)
    bus = np.tile([0, 1, 1e-3, 2e-4, 0, 0, 1, 1, 0, 0.4, 1, 1.1, 0.9], (len(numbers), 1))
    bus[:, 0], bus[0, 1] = numbers, 3
    branch = np.tile([0, 0, 0.01, 0.004, 0, 0.2, 0, 0, 0, 0, 1], (len(numbers) - 1, 1))
    branch[:, 0], branch[:, 1] = numbers[1:] // 2, numbers[1:]
    gen = np.array([[1.0, 0, 0, 9, -9, 1, 1, 1]])
    return {"baseMVA": np.ones((1, 1)), "bus": bus, "gen": gen, "branch": branch}


def _m(count: int) -> bytes:
    file = io.BytesIO()
    for name, table in _case(count).items():
        np.savetxt(file, table, "%.9g", header=f"mpc.{name} = [", footer="];", comments="")
    return file.getvalue()


def _mat(count: int) -> bytes:
    savemat(file := io.BytesIO(), {"mpc": _case(count)}, do_compression=True)
    return file.getvalue()


def _xlsx(count: int) -> bytes:
    """A third each of buses, loads and lines."""
    net = read_grid(Path("case.mat"), _mat(count * 2 // 3)).net
    book = import_module("openpyxl").Workbook(write_only=True)
    tables = {name: net[name] for name in ("bus", "load", "line", "ext_grid")}
    for name, table in (tables | {"parameters": pd.DataFrame({"f_hz": [50]})}).items():
        sheet = book.create_sheet(name)
        sheet.append([None, *table.columns])
        for row in table.astype(object).where(table.notna(), None).itertuples():
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _far_cell() -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as book:
        book.writestr("xl/workbook.xml", '<sheet name="bus"/>')
        book.writestr("xl/worksheets/sheet1.xml", '<c r="XFD1048576"/>')
    return file.getvalue()


def _packed_zeros() -> bytes:
    zeros = np.zeros(mat_file.MOST_UNPACKED_MB * 10**6 + 1, np.uint8)
    savemat(file := io.BytesIO(), {"mpc": zeros}, do_compression=True)
    return file.getvalue()


_Reader = Callable[[Path, bytes], Any]
_FORMATS: dict[str, tuple[_Reader, Callable[[int], bytes], Callable[[], bytes]]] = {
    "NSRDB": (read_weather, _nsrdb, lambda: _nsrdb(9) + b"2005,1,2,0,0,0,0,0,9\n" * rows.MOST_ROWS),
    "PVGIS's JSON": (
        read_weather,
        _pvgis_json,
        lambda: _pvgis_json(9)[:-3] + b",0" * json_text.MOST_VALUES + b"]}}",
    ),
    "MATPOWER's .m": (read_grid, _m, lambda: _m(9) + b"%" * m_file.MOST_TEXT_MB * 10**6),
    "MATPOWER's .mat": (read_grid, _mat, _packed_zeros),
    "pandapower's Excel": (read_grid, _xlsx, _far_cell),
}
"""The reader, what writes so many rows, and what writes a file past the limit."""


def _cpu_ms(read: _Reader, data: bytes) -> float:
    started_at = process_time()
    read(Path("file"), data)
    return 1000 * (process_time() - started_at)


def _refusal_ms(read: _Reader, data: bytes) -> float:
    started_at = process_time()
    with suppress(KeyProblemError):
        read(Path("file"), data)
        raise MeasuringError("A file past its limit was read.")
    return 1000 * (process_time() - started_at)


def compare() -> Iterator[Comparison]:
    for name, (read, written, past_limit) in _FORMATS.items():
        files = {f"{name}, {count:,} rows": written(count) for count in (ROWS // 10, ROWS)}
        rounds = [
            [Side(n, _cpu_ms(read, data)) for n, data in files.items()] for _ in range(ROUNDS)
        ]
        tenth, whole = map(Side.typical, zip(*rounds, strict=True))
        yield Comparison(tenth, whole)
        yield Comparison(
            Side("Refusing one past its limit", _refusal_ms(read, past_limit())), whole
        )
