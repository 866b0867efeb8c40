import pandapower as pp
import pytest

from flexcell.errors import KeyProblemError
from flexcell.inputs.customers import customers_of
from flexcell_sims.grid.phases import PHASES
from tests.customers import on_lane


def test_the_elements_in_service_become_customers_on_their_phases():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 0.4, in_service=[True, False])
    pp.create_load(net, 0, 0.004, 0.002, scaling=0.5, name="bakery", const_z_p_percent=50)
    pp.create_load(net, 0, 1, in_service=False)
    pp.create_load(net, 1, 1)
    pp.create_asymmetric_load(net, 0, p_b_mw=0.003)
    pp.create_asymmetric_load(net, 0, p_c_mw=0.003, type="delta")
    pp.create_asymmetric_load(net, 0, p_a_mw=0.001, p_c_mw=0.002)
    pp.create_asymmetric_load(net, 0)
    net.asymmetric_load["phase"] = [None, "", None, "C"]
    pp.create_sgen(net, 0, 0.005, sn_mva=0.006)
    (loads, (generator,), _), (varying, unequal) = customers_of(net)
    assert [(own.name, PHASES[own.phases], own.kw, own.kvar) for own in loads] == [
        ("bakery", "abc", 2, 1),
        ("0", "b", 3, 0),
        ("1", "a-c", 3, 0),
        ("2", "ac", 3, 0),
        ("3", "c", 0, 0),
    ]
    assert (generator.name, generator.kw, generator.inverter_kva) == ("sgen-0", 5, 6)
    assert "go unused in load 0." in varying
    assert "evened out in asymmetric_load 2." in unequal
    net.asymmetric_load.loc[3, "phase"] = "L1"
    with pytest.raises(KeyProblemError, match='the phase "L1" for asymmetric_load 3'):
        customers_of(net)


def test_homes_from_the_grid_give_the_flow_of_its_own_elements(run):
    homes, kept = on_lane(), on_lane({"from_grid": None})
    for study in (homes, kept):
        study["grid"]["elements"] |= {
            "load": [{"bus": f"bus {n}", "p_mw": 0.01, "q_mvar": 0.002 * (n - 2)} for n in (1, 4)],
            "sgen": [
                {"bus": "bus 4", "p_mw": 0.003, "q_mvar": 0.001},
                {"bus": "bus 2", "p_mw": -0.002, "q_mvar": 0.001},
            ],
        }
    assert run(homes).buses.vm_pu.to_numpy() == pytest.approx(run(kept).buses.vm_pu, abs=1e-9)
