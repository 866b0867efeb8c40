"""A changed pandapower network is the one that was built with that equipment."""

import copy
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

import flexcell
from flexcell.errors import KeyProblemError
from flexcell.inputs.grid_changes import apply_changes
from flexcell.scenario.grid_changes import Change
from flexcell_sims.grid import network
from flexcell_sims.grid.phases import PHASES
from flexcell_sims.grid.sequences import Sequences
from flexcell_sims.grid.three_phase import ThreePhaseFlow
from tests.builders import feeder, home, inputs_of, refusal, scenario
from tests.main.readers.grids.test_power_grid_model import document, unbalanced

THICK = {"std_type": "NAYY 4x150 SE"}
TRAFO = {"std_type": "0.63 MVA 20/0.4 kV"}
OLD_LINE = {"r_ohm_per_km": 0.6, "x_ohm_per_km": 0.1, "c_nf_per_km": 0, "max_i_ka": 0.1}
OLD_LINE |= {"r0_ohm_per_km": 0.9, "x0_ohm_per_km": 2}
OLD_TRAFO = {"sn_mva": 0.1, "vn_hv_kv": 20, "vn_lv_kv": 0.4, "vk_percent": 4, "vkr_percent": 1}
OLD_TRAFO |= {"pfe_kw": 0.3, "i0_percent": 0.5, "vector_group": "Yzn", "vk0_percent": 1}
TIE = {"from_bus": "lv", "to_bus": "end", "length_km": 0.3, "name": "tie"} | THICK
LAST = {"from_bus": "mid", "to_bus": "end", "length_km": 0.1, "std_type": "NAYY 4x50 SE"}
TABLE = """\
from,to,length_m,type
MV,station,,0.4 MVA 10/0.4 kV
station,K1,120,NAYY 4x150
K1,K2,35,NAYY 4x50

customer,node,phase,kw
Ash,K1,a,3
Birch,K2,{},5
Cedar,K2,b,4
"""


def street(trafo=OLD_TRAFO, first=OLD_LINE, others=(LAST,)):
    low = [{"name": name, "vn_kv": 0.4} for name in ("lv", "mid", "end")]
    first = {"from_bus": "lv", "to_bus": "mid", "length_km": 0.2, "name": "First"} | first
    return feeder(
        bus=[{"name": "mv", "vn_kv": 20}, *low],
        trafo=[{"hv_bus": "mv", "lv_bus": "lv"} | trafo],
        line=[first, *others],
        load=[{"bus": "end", "p_mw": 0.02}, {"bus": "mid", "p_mw": 0.01}],
    )


def changed(net, *entries):
    return apply_changes(net, None, [Change(**entry) for entry in entries]).warnings


def answers(net):
    """pandapower's flow, and the voltages by phase with 10 kW more on a."""
    pp.runpp(net, numba=False)
    solver = ThreePhaseFlow(Sequences(net).case(), np.array([[3, 1]]))
    by_phase = solver.solve(np.array([10.0]), np.zeros(1)).phase_vm_pu
    loadings = (net[f"res_{kind}"].loading_percent for kind in ("line", "trafo"))
    return np.concatenate([net.res_bus.vm_pu, net.res_trafo.pl_mw, *loadings, by_phase], axis=None)


@pytest.mark.parametrize(
    ("entries", "built"),
    [
        (
            [{"line": "first", "std_type": "nayy 4x150"}, {"trafo": 0, "std_type": "630 kVA"}],
            street(TRAFO, THICK),
        ),
        (
            [
                {"line": 0, "parallel": 3, "max_i_ka": 0.2},
                {"line": 0, "parallel": 2, "length_km": 0.15},
                {"trafo": 0, "sn_mva": 0.2, "tap_pos": -2, "parallel": 2},
                {"line_type": "NAYY 4x50", **THICK},
                TIE,
            ],
            street(
                OLD_TRAFO | {"sn_mva": 0.2, "pfe_kw": 0.6, "parallel": 2},
                OLD_LINE | {"parallel": 2, "max_i_ka": 0.2, "length_km": 0.15},
                [LAST | THICK, TIE],
            ),
        ),
    ],
)
def test_a_changed_network_is_the_one_built_with_that_equipment(entries, built):
    net, expected = (network.from_elements(own["elements"]) for own in (street(), built))
    if any("tap_pos" in entry for entry in entries):
        taps = ["tap_side", "tap_changer_type", "tap_step_percent", "tap_neutral", "tap_pos"]
        expected.trafo[taps] = "hv", "Ratio", 2.5, 0, -2
    assert changed(net, *entries) == []
    np.testing.assert_allclose(answers(net), answers(expected), atol=1e-6)


def test_a_tie_is_closed_with_its_switch_and_a_network_s_own_type_brings_its_zero_sequence():
    net = network.from_elements(street(others=[LAST, TIE])["elements"])
    tie = {key: own for key, own in TIE.items() if key != "std_type"} | OLD_LINE
    expected = network.from_elements(street(others=[LAST, tie])["elements"])
    pp.create_std_type(net, OLD_LINE, "Ours")
    pp.create_switch(net, 3, 2, "l", closed=False)
    assert "that line is open" in changed(net, {"line": "tie", "std_type": "ours"})[0]
    assert changed(net, {"line": "tie", "in_service": True}) == []
    np.testing.assert_allclose(answers(net), answers(expected), atol=1e-6)


def test_a_new_transformer_keeps_the_tap_and_the_voltages_of_a_level_that_no_type_has():
    net = network.from_elements(
        street({"std_type": "0.4 MVA 20/0.4 kV", "tap_pos": -1})["elements"]
    )
    other = copy.deepcopy(net)
    net.bus.loc[0, "vn_kv"], net.trafo[["vn_hv_kv", "vn_lv_kv"]] = 22, (22, 0.42)
    (warning,) = changed(net, {"trafo": 0, **TRAFO})
    assert "keeps the old transformer's 22/0.42 kV" in warning
    row = net.trafo.loc[0, ["sn_mva", "vn_hv_kv", "vn_lv_kv", "tap_pos"]]
    assert row.tolist() == [0.63, 22, 0.42, -1]
    other.trafo["vn_lv_kv"] = 0.42
    assert "voltage without load by -4.8 %" in changed(other, {"trafo": 0, **TRAFO})[0]


@pytest.mark.parametrize(
    ("entry", "part"),
    [
        ({"line": "Firts", "parallel": 2}, 'line is "Firts", which the network lacks. Did you'),
        ({"line": 7, "parallel": 2}, "Use an index from 0 to 1"),
        ({"line": 0, "std_type": "NAYY 4x15"}, 'Did you mean "NAYY 4x150 SE"?'),
        ({"line_type": "NAYY 4x120", "parallel": 2}, "which no line has"),
        ({"trafo": 0, "std_type": "0.4 MVA 10/0.4 kV"}, 'Use one of "0.25 MVA 20/0.4 kV"'),
        ({"trafo": 0, "tap_pos": 5}, "taps from -4 to 4"),
        ({"trafo": 0, "sn_mva": 630}, "Give MVA, and not kVA"),
        (TIE | {"from_bus": "mv"}, "Join buses of one voltage"),
        (TIE | {"name": "first"}, "like another line"),
        ({"customer": 0, "phase": "b"}, "Only one on a single phase can move"),
    ],
)
def test_a_change_that_the_network_cannot_take_is_refused(entry, part):
    with pytest.raises(KeyProblemError) as caught:
        changed(network.from_elements(street()["elements"]), {"line": 1, "parallel": 1}, entry)
    assert str(caught.value).startswith("grid.changes.1")
    assert part in str(caught.value)


@pytest.mark.parametrize(
    ("entry", "part"),
    [
        ({"line": 0}, "grid.changes.0 changes nothing"),
        ({"parallel": 2}, "needs one of the keys line, line_type, trafo"),
        ({"line": 0, "trafo": 0, "parallel": 2}, "has line and trafo. Keep one."),
        ({"line": 0, "tap_pos": 1}, "tap_pos does not go with line"),
        ({"to_bus": "end", **THICK}, "is a new line. Add from_bus, length_km."),
        ({"line": 0, "max_i_ka": 270}, "For 270 A, write 0.27."),
        ({"line": 0, "in_service": False}, "grid.changes.0 leaves the grid with no supply for 2"),
    ],
)
def test_an_entry_without_a_sensible_meaning_is_refused(entry, part):
    assert part in refusal(scenario(grid=street() | {"changes": [entry]}))


def test_changes_are_set_cached_and_stored_like_other_keys(run):
    def lowest_pu(study, **overrides):
        return (result := run(study, overrides=overrides, report=False)).kpis["vm_min_pu"], result

    grid = street() | {"changes": [{"line": 0, "parallel": 1}]}
    study = scenario(home(bus="mid"), grid=grid, duration="1h")
    before_pu, result = lowest_pu(study)
    assert "grid.changes.0 has no effect: the network is like that already." in result.warnings
    after_pu, result = lowest_pu(study, **{"grid.changes.0.parallel": 2})
    assert after_pu > before_pu + 0.005
    assert lowest_pu(result.path / "scenario.yaml")[0] == after_pu


def test_a_customer_of_a_table_moves_to_another_phase():
    Path("street.csv").write_text(TABLE.format("a"))
    grid = {"file": "street.csv", "changes": [{"customer": "birch", "phase": "c"}]}
    inputs = inputs_of(scenario({"name": "h", "from_grid": "all"}, grid=grid))
    assert [PHASES[phase] for phase in inputs.network.home_phases] == ["a", "c", "b"]
    net = network.from_json(inputs.network.json)
    assert net.asymmetric_load.loc[1, ["p_a_mw", "p_c_mw"]].tolist() == [0, 0.005]
    warnings = inputs_of(scenario(grid=grid)).warnings
    assert any("grid.changes.0 does not choose a home's phase" in text for text in warnings)


def test_a_table_that_is_mostly_without_supply_is_refused_also_under_other_homes():
    rows = "from,to,length_m,type,closed\nS,K1,9,NAYY 4x50,yes\nK1,K2,9,NAYY 4x50,{}\n"
    customers = "\ncustomer,node,phase\nAsh,K1,a\nBirch,K2,a\nCedar,K2,b\n"
    Path("street.csv").write_text(rows.format("no") + customers)
    assert "The supply ends at the open line K1-K2" in refusal(
        scenario(grid={"file": "street.csv"})
    )
    Path("street.csv").write_text(rows.format("yes") + customers)
    warnings = inputs_of(scenario(grid={"file": "street.csv"})).warnings
    assert not any("keep_loads" in text for text in warnings)


def test_homes_take_the_places_of_both_kinds_of_power_grid_model_s_loads():
    Path("grid.json").write_text(document(data := unbalanced()))
    nodes = [own["node"] for own in (*data["sym_load"], *data["asym_load"]) if own["status"]]
    inputs = inputs_of(scenario(home(count=len(nodes)), grid={"file": "grid.json"}))
    assert inputs.network.home_buses.tolist() == nodes


def test_inspect_gives_a_table_s_customers_by_phase_and_a_scenario_with_their_voltages():
    cables, customers = TABLE.format("a").split("\n\n")
    Path("cables.csv").write_text(cables)
    Path("customers.csv").write_text(customers)
    found = flexcell.inspect("cables.csv", customers="customers.csv")
    assert found.attrs["facts"]["Customers"] == "3, of 12.0 kW in all: 2 on a, 1 on b"
    assert '"Birch"' in found.attrs["facts"]["Phase a"]
    kpis = flexcell.Simulation(found.attrs["scenario"] | {"step": "12h"}).run().kpis
    assert found.voltage_a_min_v.item() == pytest.approx(kpis["voltage_min_v"])
