"""Small data files, and what the reader makes of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flexcell.errors import InputError
from flexcell.inputs.inspection import inspect_file
from flexcell.readers.measured import read_series
from flexcell.readers.tables import read_table
from flexcell.scenario.sources import FileSource

FILE = Path("meter.csv")
HOURS = [f"2025-01-15 0{hour}:00" for hour in range(3)]


def saved(content):
    """Text with a bar for each line's end, or bytes, or a file that exists."""
    if isinstance(content, Path):
        return content
    FILE.write_bytes(content.replace("|", "\n").encode() if isinstance(content, str) else content)
    return FILE


def rows(template, *columns, header=None):
    """Lines from a template, for which each of the columns gives one value."""
    lines = [template.format(*cells) for cells in zip(*columns, strict=True)]
    return "|".join([*filter(None, [header]), *lines]) + "|"


def read(content, **keys):
    path = saved(content)
    source = FileSource.model_validate({"file": path, **keys})
    return read_series(
        read_table(path, path.read_bytes(), source.sheet, source.table), source, "UTC"
    )


def assert_reads(content, values=(1, 2, 3), start=HOURS[0], step="1h", warns=None, **keys):
    """`start` is in UTC, and `warns` a part of the only warning."""
    reading = read(content, **keys)
    edges = pd.date_range(start, periods=len(values) + 1, freq=step)
    assert list(pd.to_datetime(reading.series.edges_s, unit="s")) == list(edges)
    np.testing.assert_allclose(reading.series.values, values, rtol=1e-9, atol=1e-12)
    assert len(reading.notes.warnings) == bool(warns), reading.notes.warnings
    assert not warns or warns in reading.notes.warnings[0]


def refused(content, **keys):
    with pytest.raises(InputError) as caught:
        inspect_file(saved(content), keys)
    return str(caught.value)
