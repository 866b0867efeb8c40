"""OpenDSS models as they are, from the file to the tables."""

import numpy as np
import pytest

import flexcell
from tests.builders import SHARED
from tests.opendss import FOUR_WIRES, daily_steps, opendss_volts, written

MODELS = [f"csiro/{name}/Master.dss" for name in "GJNV"]
MODELS += ["melbourne_31/LVcircuit-master.txt", "melbourne_114/Master.txt"]


def as_it_is(master, step="1h", grid=None, **home):
    return {
        "start": "2025-01-06 00:00",
        "step": step,
        "grid": {"file": str(master)} | (grid or {}),
        "homes": [{"name": "h", "from_grid": "all"} | home],
    }


def assert_like_opendss(master, minutes):
    simulation = flexcell.Simulation(as_it_is(master, f"{minutes}min")).run()
    tables, theirs = simulation.tables(), opendss_volts(master, 1440 // minutes, 60 * minutes)
    network = tables["network"]
    rated_v = network[network.element == "bus"].set_index("index").vn_kv * 1000 / 3**0.5
    buses = dict(list(tables["buses"].groupby("bus")))
    assert len(tables["customers"]) == len(theirs)
    for home in tables["customers"].itertuples():
        ours_pu = buses[home.bus][[f"vm_{phase}_pu" for phase in home.phase]].to_numpy()
        volts = theirs[home.home.removeprefix("h-").lower()]
        assert abs(np.sort(ours_pu) - np.sort(volts) / rated_v[home.bus]).max() < 1e-6
        assert (home.voltage_min_v, home.voltage_max_v) == pytest.approx((volts.min(), volts.max()))
    every = np.concatenate(list(theirs.values()), axis=None)
    assert simulation.kpis["voltage_min_v"] == pytest.approx(every.min())
    assert simulation.kpis["voltage_max_v"] == pytest.approx(every.max())
    return tables


@pytest.mark.shared
@pytest.mark.parametrize("model", MODELS)
def test_each_customer_of_a_public_model_gets_opendss_s_voltage(model):
    assert_like_opendss(SHARED / "feeders" / model, 5 if "114" in model else 720)


def test_four_wires_with_an_earthed_neutral_give_opendss_s_voltages_currents_and_losses():
    tables = assert_like_opendss(master := written(FOUR_WIRES), 60)
    assert tables["customers"].phase.tolist() == ["a", "b", "c", "abc"]
    branches, grid = tables["branches"], tables["grid"]
    ours_a = branches[(branches.element == "line") & (branches["index"] == 1)].filter(
        like="current"
    )
    for step, circuit in enumerate(daily_steps(master, 24, 3600)):
        circuit.SetActiveElement("Line.Main2")
        amperes = circuit.ActiveCktElement.CurrentsMagAng[:8:2]
        np.testing.assert_allclose(ours_a.iloc[step], amperes, atol=1e-3)
        assert grid.p_kw[step] == pytest.approx(-circuit.TotalPower[0], abs=1e-4)
        drawn_kw = tables["total"].net_kw[step]
        assert grid.loss_kw[step] == pytest.approx(-circuit.TotalPower[0] - drawn_kw, abs=1e-4)
