from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.files import HOURS, assert_reads, refused

FILE = Path("meter.parquet")
TIMES = pd.DatetimeIndex(HOURS)


@pytest.mark.parametrize(
    "index", [TIMES, TIMES.tz_localize("UTC").tz_convert("Asia/Tokyo"), HOURS, TIMES.asi8]
)
def test_the_times_may_be_the_index_and_of_any_type(index):
    columns = {"load_kw": np.float32([1.125, np.nan, 3]), "tags": [[1], [], [2]]}
    pd.DataFrame(columns, index).to_parquet(FILE)
    assert_reads(FILE, [1.125, np.nan, 3])


def test_a_damaged_file_is_refused():
    pd.DataFrame({"kW": [1, 2, 3]}, TIMES).to_parquet(FILE)
    assert "this Parquet file is damaged" in refused(FILE.read_bytes()[:-9])
