import numpy as np
import pytest

from tests.builders import SCENARIOS, refusal
from tests.hybrids import BATTERY, giver, hybrids, random_station, station, taker
from tests.invariants import assert_physical

LOAD = {"constant_kw": 1}


def exchange_kw(result, step=0):
    return result.stations.groupby("station", sort=False).exchange_kw.nth(step).tolist()


@pytest.mark.parametrize("seed", range(8))
def test_power_and_hydrogen_balance_in_any_graph(run, seed):
    rng = np.random.default_rng(seed)
    stations = [random_station(rng, name) for name in "abcd"]
    link = {"max_kw": 2, "efficiency": 0.9}
    result = run(hybrids(*stations, exchange=link, seed=seed, step="30min"))
    assert_physical(result)
    assert result.kpis["hydrogen_made_kwh"] + result.kpis["hydrogen_used_kwh"] > 0


def test_exchange_removes_the_diesel_and_lowers_waste_and_electrolysis(run):
    alone, shared = (run(SCENARIOS / f"hybrids_{n}.yaml").kpis for n in ("isolated", "exchange"))
    assert alone["diesel_h"] > 0 == shared["diesel_h"]
    for name in ("unused_kwh", "electrolyser_h", "request_steps", "depth_of_discharge_pct"):
        assert 0 < shared[name] < alone[name]


def test_a_diesel_cycles_through_its_whole_band(run):
    rule = {"read": "battery.soc_kwh", "below": 8, "until": 12}
    devices = {"load": LOAD, "battery": BATTERY, "diesel": {"max_kw": 3}}
    result = run(
        hybrids(station("one", "battery>load", ("diesel>battery", {"when": rule}), **devices))
    )
    assert result.stations.soc_kwh[:13].tolist() == [9, 8, 7, 9, 11, 13, 12, 11, 10, 9, 8, 7, 9]
    expected = {"diesel_h": 9, "diesel_kwh": 27, "depth_of_discharge_pct": 65, "unserved_kwh": 0}
    assert {name: result.kpis[name] for name in expected} == pytest.approx(expected)


def test_power_passes_a_battery_that_can_take_none(run):
    full = BATTERY | {"initial_kwh": 20, "power_kw": 0}
    kpis = run(hybrids(giver(battery=full))).kpis
    assert (kpis["unused_kwh"], kpis["unserved_kwh"]) == (48, 0)


def test_hydrogen_comes_back_with_the_loss_of_both_stacks(run):
    devices = {
        "pv": {"profile": "sine_pv", "peak_kw": 2},
        "electrolyser": {"max_kw": 4, "efficiency": 0.6},
        "hydrogen": {"capacity_kwh": 99},
        "fuel_cell": {"max_kw": 4, "efficiency": 0.5},
        "load": LOAD,
    }
    edges = "pv>electrolyser", "electrolyser>hydrogen", "hydrogen>fuel_cell", "fuel_cell>load"
    result = run(hybrids(station("one", *edges, **devices)))
    assert result.kpis["unserved_kwh"] == pytest.approx(24 - 12 * 0.6 * 0.5)
    assert result.warnings == [
        'The station "one" leaves 20.4 kWh of its load unserved, first at 2025-07-14 00:00+00:00.'
    ]


def test_the_emptiest_battery_is_served_first_and_takes_what_it_can(run):
    takers = taker("full", initial_kwh=15), taker("low", initial_kwh=2, power_kw=1)
    result = run(hybrids(giver(), *takers, exchange={"max_kw": 3, "efficiency": 0.8}))
    assert exchange_kw(result) == pytest.approx([-3, 0.4, 2])


@pytest.mark.parametrize(("order", "served"), [("highest", [0, 2]), ("lowest", [2, 0])])
def test_the_payoffs_of_the_round_before_set_who_is_served(run, order, served):
    game = {"rows": 1, "columns": 3, "beta": 2, "investment": "stations", "serve_first": order}
    stations = giver(), taker("frugal", 1), taker("greedy", 2)
    result = run(hybrids(*stations, exchange={"max_kw": 2}, game=game))
    first = result.game[:3]
    assert first.player.tolist() == ["giver", "frugal", "greedy"]
    assert first.investment.tolist() == [2, -1, -2]
    assert first.payoff.tolist() == pytest.approx(-2 / 3 - first.investment)
    assert exchange_kw(result, 5) == [-2, *served]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("edges.0.to", "batery", 'edges.0.to is "batery", which is no device. Did you mean'),
        ("edges.0.from", "load", "edges.0 cannot go from load to battery. Turn it round."),
        ("edges.1.to", "pv", "cannot go from battery to pv. Lead it to one of load, battery,"),
        ("edges.1", {"from": "pv", "to": "battery"}, "edges.1 repeats edges.0."),
        ("edges.1.to", "battery", 'devices.1.name is "load", which no edge names.'),
        ("surplus.read", "__import__('os')", "which is no reading of this station. Use one of"),
        ("surplus.read", "battery.voltage_v", "Give the battery open_circuit_v."),
        ("surplus.until", 5, "surplus.until is 5, where above still holds. Use 0 or less."),
        ("surplus", "battery.soc_pct > 5", "Use a section with keys"),
        ("surplus", {"not": {"any": [{"read": "surplus_kw"}]}}, "not.any.0 needs one of the keys"),
        ("devices.0.diesel", {"max_kw": 1}, "devices.0 has pv and diesel. Keep one."),
        ("devices.0", {"name": "pv", "battery": BATTERY}, "devices.2 is a second battery"),
        ("devices.2.battery.open_circuit_v", {0: 50, 90: 56}, "does not run from 0 to 100"),
        ("devices.2.battery.open_circuit_v", {0: 50, 100: 46}, "falls with the charge"),
        ("devices.2.battery.open_circuit_v", {"nan": 50}, '"nan" is no number of 0 or more'),
        ("devices.0.pv", {"file": "none.csv"}, "devices.0.pv.file is"),
        ("name", "a/b", 'with a "/", which joins names'),
        ("bus", 1, "bus needs a device with the key grid."),
    ],
)
def test_a_faulty_station_is_refused(key, value, message):
    assert message in refusal(hybrids(giver()), {f"hybrids.stations.0.{key}": value})
