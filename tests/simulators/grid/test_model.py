import numpy as np
import pandapower as pp
import pytest

from flexcell_sims.grid import cache, network
from flexcell_sims.grid.circuit import Circuit
from flexcell_sims.grid.model import GridModel
from tests.builders import feeder
from tests.grids import on_cable


def lowest_pu(model, kw=30.0):
    places = model.places
    return model.solve(places.drawn(np.array([kw])), places.no_power, np.zeros(1))[0].vm_min_pu


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({("line", "parallel"): {0: 2}}, {"std_type": "NAYY 4x150 SE", "parallel": 2}),
        ({("line", "std_type"): {0: "NAYY 4x50 SE"}}, {"std_type": "NAYY 4x50 SE"}),
    ],
)
def test_a_changed_copy_is_the_grid_with_that_equipment(changes, line):
    model = GridModel.of(1, elements=feeder()["elements"], buses=2)
    before = lowest_pu(model)
    net = network.from_elements(feeder(line=[])["elements"])
    pp.create_line(net, 1, 2, 0.2, **line)
    pp.create_load(net, 2, 0.03)
    pp.runpp(net, numba=False)
    assert lowest_pu(model.changed(changes)) == pytest.approx(net.res_bus.vm_pu.min(), abs=1e-7)
    assert lowest_pu(model) == before
    with pytest.raises(ValueError, match="no line 7"):
        model.changed({("line", "parallel"): {7: 2}})


def test_a_voltage_falls_by_the_resistance_that_its_bus_shares_with_the_load():
    model = GridModel.of(3, elements=on_cable(0.4, 1.0, sections=2), buses=[2, 1, 2])
    per_kw = np.array(list(model.sensitivities(np.zeros(3), model.places.no_power, 0.01)))
    assert model.places.numbers.tolist() == [1, 0, 1]
    per_section = -1000 * 0.2 * 0.642 / 400**2
    np.testing.assert_allclose(per_kw[:, 1:3], per_section * np.array([[1, 1], [1, 2]]), rtol=1e-3)


@pytest.mark.parametrize("three_phase", [False, True])
def test_with_the_built_arrays_the_network_is_not_read(three_phase):
    keys = {"buses": 2, "three_phase": three_phase}
    built = Circuit("elements", feeder()["elements"], three_phase).build().text()
    given = GridModel.of(1, json="no network", built=built, **keys)
    assert lowest_pu(given) == lowest_pu(GridModel.of(1, elements=feeder()["elements"], **keys))


def test_each_caller_gets_its_own_result_and_the_oldest_is_dropped(monkeypatch):
    monkeypatch.setattr(cache, "_results", {})
    monkeypatch.setattr(cache, "MOST_BYTES", 20_000)
    built = []
    zeros = cache.cached(lambda key: built.append(key) or np.zeros(1000))
    for key in "abacab":
        found = zeros(key)
        assert not found.any()
        found += 1
    assert built == list("abcb")
