import copy
import json
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from power_grid_model import PowerGridModel
from power_grid_model.utils import json_deserialize, json_serialize

from flexcell.errors import KeyProblemError
from flexcell.readers.grids import is_grid, read_grid
from tests.builders import scenario

Y, YN, D, Z, ZN = range(5)


def branch(id, start, end, **keys):
    return {"id": id, "from_node": start, "to_node": end, "from_status": 1, "to_status": 1} | keys


def line(id, start, end, **keys):
    data = {"r1": 0.04, "x1": 0.016, "c1": 2e-5, "tan1": 0.05, "i_n": 270}
    return branch(
        id, start, end, **data | {"r0": 0.13, "x0": 0.07, "c0": 1e-5, "tan0": 0.05} | keys
    )


def power(id, node, p, q, type=0, status=1):
    place = {"id": id, "node": node, "status": status}
    return place | {"type": type, "p_specified": p, "q_specified": q}


def street(**transformer):
    """Ids in no order, a link, a ring that is open at one end, and each type of load."""
    rating = {"u1": 10500, "u2": 420, "sn": 4e5, "uk": 0.04, "pk": 4600, "i0": 0.004, "p0": 600}
    taps = {"tap_side": 0, "tap_pos": 2, "tap_min": -2, "tap_max": 3, "tap_nom": 1, "tap_size": 250}
    group = {"winding_from": D, "winding_to": YN, "clock": 5, "uk_max": 0.05, "pk_min": 4000}
    return {
        "node": [{"id": n, "u_rated": 10500 if n == 7 else 400} for n in (7, 2, 30, 4, 5, 6)],
        "transformer": [branch(10, 7, 2, **rating | taps | group) | transformer],
        "line": [line(11, 2, 30), line(12, 4, 5), line(9, 2, 5, to_status=0), line(14, 5, 6, x1=0)],
        "link": [branch(15, 30, 4), branch(16, 2, 6, from_status=0)],
        "source": [{"id": 17, "node": 7, "status": 1, "u_ref": 1.02, "sk": 1e15}],
        "sym_load": [
            *(power(18 + n, 5, 15e3, 4e3, type=n) for n in range(3)),
            power(21, 6, 9e4, 0, status=0),
        ],
        "sym_gen": [power(22, 4, 8e3, -1e3), power(23, 6, 12e3, 2e3, type=1)],
        "shunt": [
            {"id": 24, "node": 4, "status": 1, "g1": 0.01, "b1": 0.05, "g0": 0.01, "b0": 0.05}
        ],
    }


def unbalanced(**transformer):
    data = street(**transformer)
    data["source"][0] |= {"sk": 2e7, "rx_ratio": 0.3, "z01_ratio": 2}
    data["asym_load"] = [power(25, 6, [9e3, 0, 2e3], [2e3, 0, 0])]
    data["asym_gen"] = [power(26, 5, [0, 4e3, 0], [0, 500, 0])]
    return data


def document(data, **keys):
    head = {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}}
    return json.dumps(head | {"data": data} | keys)


def read(text):
    return read_grid(Path("grid.json"), text.encode())


def gap_pu(run, data, three_phase):
    """Between a run and power-grid-model itself."""
    Path("grid.json").write_text(document(data))
    idle = {"name": "idle", "load": {"profile": "h0", "annual_kwh": 1e-6}, "bus": 5}
    grid = {"file": "grid.json", "keep_loads": True, "three_phase": three_phase}
    buses = run(scenario(idle, grid=grid, duration="1h")).buses.set_index("bus")
    model = PowerGridModel(json_deserialize(document(data)))
    nodes = model.calculate_power_flow(symmetric=not three_phase, error_tolerance=1e-6)["node"]
    columns = ["vm_a_pu", "vm_b_pu", "vm_c_pu"] if three_phase else "vm_pu"
    ids = [node["id"] for node in data["node"]]
    return abs(buses.loc[ids, columns].to_numpy() - nodes["u_pu"]).max()


TURNED = {"from_node": 2, "to_node": 7, "u1": 420, "u2": 10500, "tap_size": 10, "tap_pos": -1}
TURNED |= {"winding_from": YN, "winding_to": D, "clock": 1, "tap_min": 3, "tap_max": -2}


def test_a_balanced_run_has_power_grid_models_voltages(run):
    data = street(**TURNED)
    ratings = {"u1": 10500, "u2": 3100, "u3": 410, "sn_1": 1e6, "sn_2": 6e5, "sn_3": 4e5}
    ratings |= {"uk_12": 0.06, "uk_13": 0.05, "uk_23": 0.03, "i0": 0.003, "p0": 900}
    ratings |= {"pk_12": 5e3, "pk_13": 4e3, "pk_23": 3e3, "clock_12": 0, "clock_13": 5}
    taps = {"tap_side": 0, "tap_pos": -1, "tap_min": -2, "tap_max": 2, "tap_size": 200}
    ends = {"node_1": 7, "node_2": 40, "node_3": 41, "status_1": 1, "status_2": 1, "status_3": 1}
    windings = {"winding_1": YN, "winding_2": YN, "winding_3": D}
    data["three_winding_transformer"] = [{"id": 42} | ends | ratings | taps | windings]
    data["node"] += [{"id": 40, "u_rated": 3000}, {"id": 41, "u_rated": 400}]
    data["sym_load"] += [power(43, 40, 4e5, 1e5), power(44, 41, 2e5, 1e5)]
    assert gap_pu(run, data, three_phase=False) < 2e-6


EARTHED = {"r_grounding_from": 3, "x_grounding_from": 8, "r_grounding_to": 0.02}


@pytest.mark.parametrize(
    "transformer",
    [
        TURNED | {"r_grounding_from": 0.02, "x_grounding_to": 5},
        EARTHED | {"winding_from": YN, "clock": 0},
        EARTHED | {"winding_from": Y, "winding_to": ZN},
        {"winding_from": Y, "clock": 0, "i0_zero_sequence": 1.5, "p0_zero_sequence": 0},
    ],
)
def test_a_run_by_phase_has_power_grid_models_voltages(run, transformer):
    assert gap_pu(run, unbalanced(**transformer), three_phase=True) < 2e-5


def test_each_form_of_the_file_gives_the_same_network():
    data = unbalanced()
    compact = json_serialize(json_deserialize(document(data)), use_compact_list=True)
    assert json.loads(compact)["attributes"]
    data["sym_voltage_sensor"] = [{"id": 50, "measured_object": 7}]
    data["transformer_tap_regulator"] = [{"id": 1, "status": 0}]
    texts = [document(data), compact, json.dumps(data, sort_keys=True)]
    assert all(is_grid(Path("input.json"), text.encode()) for text in texts)
    first, *others = map(read, texts)
    assert first.is_by_phase
    assert list(first.net.line.index) == [11, 12, 9, 14]
    assert list(first.net.asymmetric_load.phase) == ["ac"]
    assert "leaves out the impedance of source 17" in first.warnings[0]
    for kind in ("bus", "line", "trafo", "switch", "load", "asymmetric_sgen", "ext_grid"):
        for other in others:
            assert_frame_equal(other.net[kind], first.net[kind], check_like=True)


def test_what_is_only_approached_is_named():
    assert not read(document(street())).warnings
    data = unbalanced(i0_zero_sequence=1)
    data["asym_load"][0] |= {"type": 1, "q_specified": None}
    data["node"].append({"id": 2_000_000_000, "u_rated": 400})
    found = read(document(data))
    text = " ".join(found.warnings)
    for part in ("current: asym_load 25", "then 0: asym_load 25", "for transformer 10", "numbered"):
        assert part in text
    assert found.net.bus.name[6] == "2000000000"


def changed(kind, **keys):
    data = copy.deepcopy(unbalanced())
    data.setdefault(kind, [{"id": 60}])[0] |= keys
    return document(data)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (document(street(), type="update"), "is power-grid-model's update data"),
        (document([street()], is_batch=True), "is a batch"),
        (json.dumps([{"sym_load": [{"id": 1, "p_specified": 2}]}]), "is a batch"),
        (json.dumps({"node": [{"id": 1, "energized": 1, "u_pu": 1}]}), "has results"),
        (document({"node": [[1, 400]]}), "does not fit the list of its attributes"),
        (changed("asym_line", from_status=1), "no model for asym_line 60"),
        (changed("transformer_tap_regulator", status=1), "set grid.measures.tap_changer"),
        (changed("line", to_node=99), "line 11 has a to_node that is no node"),
        (changed("line", r1="big"), "line 11 has r1 'big'"),
        (changed("line", id=2), "line 2 has the id of a node"),
        (changed("transformer", sn=None), "transformer 10 has no sn"),
        (changed("transformer", clock=6), "a clock that its windings cannot have"),
        (changed("shunt", b0=-3), "shunt 24 has g0 or b0 unlike"),
        (changed("source", status=0), "no source with status 1"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_names_its_component(text, part):
    with pytest.raises(KeyProblemError, match=r"grid\.json") as caught:
        read(text)
    assert part in str(caught.value)
