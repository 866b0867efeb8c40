import numpy as np
import pytest
import simbench

from tests.builders import home, refusal, scenario

GRID = {"simbench": "1-LV-rural1--0-sw"}


def test_each_bus_has_the_power_that_simbench_gives_it(run):
    net = simbench.get_simbench_net(GRID["simbench"])
    power_mw = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    result = run({"start": "2016-06-01 00:00+01:00", "grid": GRID})
    assert not result.warnings
    first = 96 * 152
    homes = result.homes.merge(result.placement)
    for quantity, kind in (("load_kw", "load"), ("pv_kw", "sgen")):
        found = homes.pivot(index="time", columns="bus", values=quantity)
        expected = power_mw[kind, "p_mw"][first : first + 96].T.groupby(net[kind].bus).sum().T
        np.testing.assert_allclose(
            found, 1000 * expected.reindex(columns=found.columns).fillna(0), atol=1e-9
        )


@pytest.mark.parametrize(
    ("grid", "part"),
    [
        ({"simbench": "1-LV-rural1-0-sw"}, 'Did you mean "1-LV-rural1--0-sw"?'),
        (GRID | {"keep_loads": True}, "would count the grid's loads twice"),
        ({"network": "kerber_dorfnetz"}, "needs a SimBench grid"),
    ],
)
def test_homes_from_a_grid_need_one_of_simbench(grid, part):
    assert part in refusal(scenario(home(from_grid="all"), grid=grid))
