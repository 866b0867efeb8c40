import copy
import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.io_utils import to_dict_of_dfs

from flexcell.errors import KeyProblemError
from flexcell.inputs.network_tables import own_flow
from flexcell.readers.grids import read_grid
from flexcell_sims.grid import network
from tests.builders import SHARED, feeder, scenario


@pytest.fixture(scope="module")
def net():
    net = network.from_elements(feeder(load=[{"bus": "end", "p_mw": 0.02}])["elements"])
    net.trafo.tap_pos = 1
    net.bus.name = ["007", 12, "end"]
    pp.runpp(net, numba=False)
    return net


@pytest.fixture(scope="module")
def sheets(net):
    """What `to_excel` writes."""
    return to_dict_of_dfs(net, include_std_types=False, include_empty_tables=False)


def read(sheets):
    with pd.ExcelWriter("grid.xlsx", engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name)
    return read_grid(Path("grid.xlsx"), Path("grid.xlsx").read_bytes())


@pytest.mark.shared
def test_the_sample_gives_its_answer_and_its_printed_entry_drives_a_run(cli, run):
    answers = json.loads((SHARED / "layouts" / "answers.json").read_text())
    expected = next(answer["expected"] for answer in answers if answer["file"] == "grid.xlsx")
    found = json.loads(cli("inspect", SHARED / "layouts" / "grid.xlsx", "--json").stdout)
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-6)
    result = run(scenario({"name": "home"}, grid=found["source"], duration="2h"))
    assert result.kpis["vm_min_pu"] == pytest.approx(expected["min_vm_pu"], abs=1e-6)


def test_a_workbook_has_the_power_flow_of_its_network_and_none_of_its_objects(
    net, sheets, monkeypatch
):
    Path("planted.py").write_text("open('imported', 'w')\nclass Thing: pass")
    monkeypatch.syspath_prepend(".")
    thing = json.dumps({"_module": "planted", "_class": "Thing", "_object": "{}"})
    planted = {"controller": pd.DataFrame({"object": [thing]}), "Notes": pd.DataFrame({"a": [1]})}
    found = read(sheets | planted | {"bus": sheets["bus"].assign(geo=thing, zone=thing)})
    sent = network.from_json(network.to_json(found.net))
    np.testing.assert_allclose(own_flow(sent).vm_pu, net.res_bus.vm_pu, atol=1e-9)
    assert list(map(str, sent.bus.name)) == ["007", "12", "end"]
    objects, unused = found.warnings
    assert "objects: 1 Thing" in objects
    assert '"Notes"' in unused
    assert not Path("imported").exists()


@pytest.mark.parametrize(
    ("sheet", "column", "cell", "part"),
    [
        ("line", "length_km", "0,4", 'sheet "line", row 2, length_km is "0,4". Give a number.'),
        ("load", "in_service", None, 'sheet "load", row 2, in_service is empty'),
        ("bus", "vn_kv", "no column", 'the table "bus" lacks vn_kv'),
        ("line", "to_bus", 9, 'to_bus is 9, which the sheet "bus" lacks'),
    ],
)
def test_a_wrong_edit_is_named(net, sheets, monkeypatch, sheet, column, cell, part):
    monkeypatch.setattr(pp, "create_empty_network", lambda: copy.deepcopy(net))  # It is slow.
    edited = {name: sheets[name].copy() for name in ("parameters", "bus", sheet)}
    edited[sheet][column] = cell
    if cell == "no column":
        del edited[sheet][column]
    with pytest.raises(KeyProblemError) as caught:
        read(edited)
    assert part in str(caught.value)
