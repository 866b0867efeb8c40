import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

from flexcell_sims.grid import network
from tests.builders import feeder, home, inputs_of, refusal, scenario

TWO_LOADS = feeder(load=[{"bus": "end", "p_mw": 0.02}, {"bus": "lv"}])


def test_homes_take_the_load_buses_in_turn_unless_they_name_one():
    homes = home(name="a", count=3), home(name="b", bus="mv"), home(name="c", bus=2), home(name="d")
    assert inputs_of(scenario(*homes, grid=TWO_LOADS)).network.home_buses.tolist() == [
        *(2, 1, 2),
        *(0, 2, 1),
    ]


@pytest.mark.parametrize(("keep_loads", "own_kw"), [(None, 0), (True, 20)])
def test_a_files_own_loads_go_with_a_warning_unless_they_are_kept(run, keep_loads, own_kw):
    pp.to_json(network.from_elements(TWO_LOADS["elements"]), "net.json")
    result = run(scenario(grid={"file": "net.json", "keep_loads": keep_loads}))
    drawn_kw = result.grid.p_kw - result.grid.loss_kw
    np.testing.assert_allclose(drawn_kw, result.total.net_kw + own_kw, atol=1e-3)
    assert any("keep_loads" in warning for warning in result.warnings) == (keep_loads is None)


@pytest.mark.parametrize(
    ("overrides", "part"),
    [
        ({"grid": {"network": "kerber_dorfnez"}}, 'Did you mean "kerber_dorfnetz"?'),
        ({"grid": {"file": "junk.json"}}, "Save the network with pandapower.to_json."),
        ({"grid.network": "case9"}, "has network and elements. Keep one."),
        ({"homes.0.bus": "ende"}, 'homes.0.bus is "ende", which the network lacks. Did you mean'),
        ({"homes.0.bus": "end", "grid.elements.line": []}, "which has no supply"),
        ({"grid.elements.load": []}, "Add the key bus."),
        ({"grid.elements.line.0.to_bus": "x"}, 'line.0.to_bus is "x", which is no bus'),
        ({"grid.elements.line.0.std_type": "x"}, '"NAYY 4x50 SE"'),
        ({"grid.elements.load.0.p_mw": 5}, "does not converge even without the homes"),
    ],
)
def test_a_network_that_cannot_serve_is_refused(overrides, part):
    Path("junk.json").write_text("[1, 2]")
    assert part in refusal(scenario(grid=feeder()), overrides)


@pytest.mark.parametrize("place", ["network", "cell", "table"])
def test_the_objects_that_a_file_names_are_never_imported(monkeypatch, place):
    Path("planted.py").write_text("open('imported', 'w')\nclass Thing: pass")
    monkeypatch.syspath_prepend(".")
    thing = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    saved = json.loads(pp.to_json(network.from_elements(TWO_LOADS["elements"])))
    tables = saved["_object"]
    if place == "cell":
        buses = json.loads(tables["bus"]["_object"])
        buses["data"][0][buses["columns"].index("zone")] = thing
        tables["bus"]["_object"] = json.dumps(buses)
    elif place == "table":
        tables["bus"]["_module"] = "planted"
    else:
        tables["extra"] = {"nested": [thing]}
    Path("net.json").write_text(json.dumps(saved))
    inputs = inputs_of(scenario(grid={"file": "net.json", "keep_loads": False}))
    assert len(inputs.network.buses) == 3
    assert sum("objects: 1 Thing" in text for text in inputs.warnings) == (place != "table")
    assert not Path("imported").exists()
