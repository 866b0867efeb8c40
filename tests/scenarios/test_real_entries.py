"""The entries that `inspect` prints for other people's exports, and for files in their layouts."""

import json

import numpy as np
import pytest
import yaml

from flexcell.inputs.inspection import inspect_file
from flexcell.inputs.inspection.found import utc_text
from flexcell.readers.measured import read_series
from flexcell.readers.tables import read_table
from flexcell.scenario.dialect import to_line
from flexcell.scenario.sources import FileSource
from tests.builders import SHARED

pytestmark = pytest.mark.shared


def answers(*folders):
    """Those of series, without the weather and the grids."""
    found = [
        entry | {"file": folder / entry["file"]}
        for folder in folders
        if (folder / "answers.json").exists()
        for entry in json.loads((folder / "answers.json").read_text())
        if {"total_kwh", "mean_price", "warning"} & entry["expected"].keys()
    ]
    entries = found or [{"file": SHARED}]
    return pytest.mark.parametrize("answer", entries, ids=lambda entry: entry["file"].name)


@answers(SHARED / "layouts", SHARED)
def test_the_entry_of_a_file_reads_the_same_in_a_scenario_of_any_zone(answer):
    keys = {key: int(v) if key == "table" else v for key, v in answer["options"].items()}
    inspection = inspect_file(answer["file"], keys)
    found = inspection.figures
    source = FileSource.model_validate(yaml.safe_load(to_line(inspection.source)))
    table = read_table(source.file, source.file.read_bytes(), source.sheet, source.table)
    series = read_series(table, source, "Asia/Tokyo").series
    assert utc_text(series.edges_s[0]) == found["first_start_utc"]
    assert np.nanmax(series.values) == found.get("peak_kw", found.get("max_price"))
