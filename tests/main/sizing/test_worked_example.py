"""The installer's example in docs/examples.md, and the code of docs/sizing.md."""

import pandas as pd
import pytest

import flexcell
from tests.test_docs import blocks, commands

INSTALLER = "docs/examples.md#an-installers-offer"


def test_the_installers_example_says_what_the_page_does_and_what_a_plain_loop_gives(cli):
    for words in commands(INSTALLER):
        outcome = cli(*words)
    for sentence in blocks(INSTALLER, "text")[0].splitlines():
        assert sentence in outcome.stdout
    exec(blocks("docs/sizing.md", "python")[0], names := {})
    soc_kwh = saving = 0.0
    for _, taken_wh, fed_wh in pd.read_csv("meter_year.csv").itertuples(index=False):
        stored_kwh = min(fed_wh / 1000, 2.5, (5 - soc_kwh) / 0.95)
        given_kwh = min(taken_wh / 1000, 2.5, soc_kwh / 1.05)
        soc_kwh += 0.95 * stored_kwh - 1.05 * given_kwh
        saving += 0.35 * given_kwh - 0.08 * stored_kwh
    keys = {"buy": 0.35, "sell": 0.08, "overrides": {"homes.0.battery.efficiency": 0.95}}
    plain = flexcell.size("meter_year.csv", 5, 350, reading=names["reading"], **keys)
    assert plain.saving_per_year[0] == pytest.approx(saving)
    assert 0.8 * saving < names["table"].saving_per_year[0] < saving
