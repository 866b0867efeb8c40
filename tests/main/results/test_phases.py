import pytest

from tests.builders import SHARED, feeder, inputs_of, refusal, scenario

PHASES = ["vm_a_pu", "vm_b_pu", "vm_c_pu"]


@pytest.mark.shared
def test_the_ieee_european_feeder_has_its_published_voltages(run):
    """Its three published minutes, as three steps. benchmarks/three_phases.py runs the day."""
    from benchmarks.three_phases import published_gap_pu

    assert published_gap_pu(SHARED / "street", whole_day=False) < 1e-4


def on_phases(*phases, grid=None, **keys):
    homes = [
        {"name": f"h{n}", "load": {"constant_kw": 50}, "phase": p} for n, p in enumerate(phases)
    ]
    return scenario(*homes, duration="2h", grid=(grid or feeder()) | {"three_phase": True}, **keys)


def test_one_phase_breaks_limits_that_the_balanced_flow_keeps(run):
    grid = feeder() | {"limits": {"vm_min_pu": 0.95, "loading_pct": 60}}
    even, single = (run(on_phases(phase, grid=grid), report=False) for phase in (None, "b"))
    assert even.violations.empty
    assert even.kpis["unbalance_max_pct"] < 1e-6
    assert single.violations[["element", "limit"]].values.tolist() == [
        ["bus", "vm_min_pu"],
        ["line", "loading_pct"],
    ]
    buses = single.buses
    assert single.kpis["vm_min_pu"] == single.violations.worst[0] == buses.vm_b_pu.min()
    assert single.kpis["vm_max_pu"] == buses[PHASES].max(axis=None) > 1.01
    assert single.kpis["unbalance_max_pct"] == buses.unbalance_pct.max() > 1
    assert single.placement.phase.tolist() == ["b"]
    assert "a line's R0 and X0 are 4 times its R and X (1)" in single.warnings[0]


def test_a_network_with_all_its_data_gets_no_warning():
    grid = feeder(ext_grid=[{"bus": "mv", "s_sc_max_mva": 100, "rx_max": 0.3}])
    grid["elements"]["line"][0] |= {"r0_ohm_per_km": 0.8, "x0_ohm_per_km": 0.3}
    grid["elements"]["trafo"][0] |= {"vk0_percent": 5, "vkr0_percent": 1}
    assert not inputs_of(on_phases("a", grid=grid)).warnings


def test_an_entrys_homes_are_spread_in_turn_or_by_the_seed():
    def phases(how, seed=0):
        homes = ({"name": name, "count": 20, "phase": how} for name in "ab")
        study = scenario(*homes, seed=seed, grid=feeder() | {"three_phase": True})
        return inputs_of(study).network.home_phases.tolist()

    assert phases("in_turn") == ([1, 2, 3] * 14)[:40]
    assert set(drawn := phases("random")) == {1, 2, 3}
    assert drawn != phases("random", seed=1)


def test_a_phase_needs_three_phases_and_a_neutral():
    for grid in ({}, {"grid": feeder()}):
        problem = refusal(scenario({"name": "a", "phase": "a"}, **grid))
        assert "homes.0.phase needs a grid with three phases" in problem
    grid = feeder()
    grid["elements"]["trafo"][0]["vector_group"] = "Dy"
    assert "finds no neutral" in refusal(on_phases("a", grid=grid))


def test_a_network_with_a_generator_is_refused():
    assert "no model for gen 0" in refusal(on_phases("a", grid={"network": "case4gs"}))
