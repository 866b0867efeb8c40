"""A user's strategy in a container."""

import pandas as pd

import flexcell
from tests.controllers import beside, unlike


def test_two_lines_in_a_container_equal_self_consumption(on_host, run):
    beside()
    expected = run(unlike("self_consumption"), report=False).homes
    strategies = ["mine:decide", lambda now: now.pv_kw - now.load_kw]
    for folder in flexcell.compare(unlike(), strategies, launch="docker", report=False).folder:
        pd.testing.assert_frame_equal(flexcell.load(folder).homes, expected, atol=1e-9, rtol=0)
