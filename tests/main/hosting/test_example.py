"""docs/planning.md, with a search of one draw in steps of an hour."""

import re
from pathlib import Path

import pandas as pd

import flexcell
from tests.test_docs import blocks, prose

PAGE = "docs/planning.md"
QUICK = ["--draws=1", "--workers=1", "--set=step=1h"]


def test_the_planners_example_runs_and_says_what_the_page_does(cli):
    exec(blocks(PAGE, "python")[0], {})
    Path("lane.yaml").write_text(blocks(PAGE, "yaml")[0])
    for command in blocks(PAGE, "sh")[0].splitlines():
        words = command.split()[1:]
        assert cli(*words, *QUICK * (words[0] == "capacity")).exit_code == 0
    text, shares = prose(PAGE), pd.read_parquet("capacity/capacity.parquet").share
    lowest, highest = map(int, re.search(r"takes PV at (\d+) to (\d+) %", text).groups())
    assert lowest <= round(100 * shares[0]) <= highest
    assert shares.iloc[-1] == 1
    plain, kept, stored = (
        flexcell.load(f"at-60/{name}")
        for name in ("none", "none+envelopes", "coordinated+envelopes")
    )
    buses, hours = len(plain.violations), plain.kpis["violation_h"]
    assert f"its limit at {buses} buses, and for {hours:g} hours" in text
    assert kept.kpis["violation_h"] == stored.kpis["violation_h"] == 0
    assert 0.4 < stored.kpis["curtailed_kwh"] / kept.kpis["curtailed_kwh"] < 0.6
