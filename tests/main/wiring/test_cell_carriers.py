from pathlib import Path

import numpy as np
import pytest

from tests.builders import SCENARIOS, feeder, inputs_of, refusal, street
from tests.cells import FLATS, PAPERS, PUMP, TANK, assert_flows_balance
from tests.controllers import electrified
from tests.invariants import assert_same_tables
from tests.main.wiring.test_cells import OWN

ROOF = {"name": "roof", "producer": {"constant_kw": 6}}
CHP = {"name": "chp", "converter": {"from": "gas", "to": {"heat": 0.5, "electricity": 0.3}}}
CHP["converter"]["max_kw"] = 20


def block(*children, cells=None, **keys):
    cells = {"children": list(children)} | (cells or {})
    return {"start": "2025-01-15 00:00", "duration": "4h", "step": "1h", "cells": cells} | keys


@pytest.mark.parametrize("strategy", [*PAPERS, "optimal", "mine:last_first"])
def test_a_heat_pump_fills_its_tank_from_the_surplus_and_heat_is_no_electricity(run, strategy):
    Path("mine.py").write_text(OWN)
    tank = TANK | {"storage": TANK["storage"] | {"efficiency": 1}}
    result = run(block(ROOF, FLATS, tank, PUMP, cells={"strategy": strategy}, carbon=100))
    assert result.sites.net_kw.tolist() == pytest.approx([5, 5, 5, 3])
    heat = result.carriers.query("carrier == 'heat'")
    assert heat.soc_kwh.tolist() == pytest.approx([6, 12, 18, 18])
    assert result.kpis["unresolved_kwh"] == {
        "electricity": pytest.approx({"import": 0, "export": 6}, abs=1e-6),
        "heat": pytest.approx({"import": 0, "export": 0}, abs=1e-6),
    }
    energies = [result.kpis[f"{name}_kwh"] for name in ("pv", "load", "export")]
    assert energies == pytest.approx([24, 18, 6])
    assert not result.kpis["battery_cycles"]


def test_a_tree_without_an_electric_leaf_burns_fuel_and_feeds_the_grid(run):
    result = run(block(FLATS, CHP, grid=feeder(), tariff={"buy": 0.3, "sell": 0.1}))
    assert result.kpis["unresolved_kwh"]["gas"]["import"] == pytest.approx(4 * 18)
    np.testing.assert_allclose(result.grid.p_kw - result.grid.loss_kw, -5.4, atol=1e-3)
    assert result.kpis["cost"] == pytest.approx(-4 * 5.4 * 0.1)
    assert not result.kpis["pv_kwh"]
    assert not result.warnings


def test_heat_that_lacks_is_a_warning(run):
    small = PUMP | {"converter": PUMP["converter"] | {"max_kw": 6}}
    assert "lack 12.00 kWh of heat" in run(block(ROOF, FLATS, small)).warnings[0]


def test_processes_and_lost_messages_keep_the_root_equal_to_the_meters(run):
    children = [{"home": "flexible"}, {"home": "fixed"}, FLATS, TANK, PUMP]
    study = street(control={}, cells={"children": children}, communication={"loss": 0.3})
    result = run(study)
    net_kw = sum(table.groupby("time").net_kw.sum() for table in (result.homes, result.sites))
    np.testing.assert_allclose(result.cells.unresolved_kw.dropna(), net_kw, atol=1e-8)
    assert_same_tables(run(study, launch="process"), result)


def test_a_coordinator_of_homes_works_beside_a_tree_with_converters(run):
    study = street(control={"strategy": "coordinated"}, cells={"children": [FLATS, PUMP]})
    assert run(study).sites.net_kw.to_numpy() == pytest.approx(3)


def test_three_rounds_start_a_store_for_less_than_its_minimum(run):
    store = {"capacity_kwh": 99, "power_kw": 5.5, "min_power_kw": 1}
    children = ROOF, {"name": "a", "storage": store}, {"name": "b", "storage": store}
    once, thrice = (run(block(*children, cells={"rounds": rounds})) for rounds in (1, 3))
    assert once.kpis["unresolved_export_kw"] == pytest.approx(0.5)
    assert thrice.homes.battery_kw.tolist()[:3] == pytest.approx([0, 5, 1])


@pytest.mark.parametrize("strategy", ["greedy", "equal_soc", "optimal"])
def test_cars_and_heat_pumps_take_a_neighbours_surplus_within_their_limits(run, strategy):
    study = electrified(duration="2d", step="30min", start="2025-03-20 00:00")
    study["homes"][0]["battery"] = None
    study["homes"][1]["pv"] = {"profile": "bell", "peak_kw": 40}
    plain = run(study | {"control": {"strategy": "none"}})
    result = run(study | {"control": {"strategy": "cells"}, "cells": {"strategy": strategy}})
    assert_flows_balance(result)
    assert result.kpis["export_kwh"] < plain.kpis["export_kwh"] - 10
    for name in ("car_kw", "heat_pump_kw"):
        assert (result.homes[name] - plain.homes[name]).abs().max() > 1
    for name in ("car_unmet_kwh", "discomfort_kh", "hot_water_unmet_kwh"):
        assert result.kpis[name] == pytest.approx(0, abs=1e-9)


def test_without_steer_loads_the_batteries_balance_uncontrolled_cars_and_heat_pumps(run):
    study = electrified(duration="1d", step="30min", start="2025-03-20 00:00")
    plain = run(study | {"control": {"strategy": "none"}})
    result = run(study | {"control": {"strategy": "cells"}, "cells": {"steer_loads": False}})
    for name in ("car_kw", "heat_pump_kw"):
        assert result.homes[name].tolist() == plain.homes[name].tolist()
    unresolved_kw = result.cells.unresolved_kw.dropna().tolist()
    assert unresolved_kw == pytest.approx(result.total.net_kw.tolist(), abs=1e-6)


def test_a_large_tree_limits_its_effort_unless_it_is_told_not_to(run, monkeypatch):
    def flows(**keys):
        keys = {f"cells.{key}": own for key, own in (keys | {"strategy": "equal_soc"}).items()}
        return run(SCENARIOS / "cells_large.yaml", overrides=keys | {"step": "4h"}).flows

    small = flows()
    monkeypatch.setattr("flexcell_sims.cells.model.LARGE_NODES", 100)
    assert flows(limit_effort=False).equals(small)
    assert not flows().equals(small)


def test_in_the_example_the_tanks_lower_the_unresolved_electricity(run):
    no_tanks = {f"cells.children.{n}.children.4.storage.capacity_kwh": 0 for n in (0, 1)}
    coupled, rigid = (
        run(SCENARIOS / "cells_heat.yaml", overrides=keys).kpis["unresolved_kwh"]
        for keys in ({}, no_tanks)
    )
    assert coupled["heat"] == pytest.approx({"import": 0, "export": 0}, abs=1e-6)
    for side in ("import", "export"):
        assert coupled["electricity"][side] < rigid["electricity"][side] - 20


def engine(factor):
    keys = {"from": "heat", "to": {"electricity": factor}, "max_kw": 1}
    return {"name": "engine", "converter": keys}


@pytest.mark.parametrize(
    ("children", "text"),
    [
        ((ROOF, FLATS, TANK), 'children.1.carrier needs "heat", which nothing supplies'),
        ((PUMP, FLATS | {"carrier": "haet"}), 'Did you mean "heat"?'),
        ((PUMP, FLATS, engine(0.4)), "makes energy from nothing, in the loop of pump"),
        ((PUMP, FLATS | {"bus": 1}), "is only for electricity"),
        ((PUMP, FLATS | {"consumer": {"constant_kw": 1, "scale": {"between": [1, 2]}}}), "range"),
        ((PUMP | {"carrier": "heat"},), "is only for a consumer"),
        ((ROOF | {"rounds": 2},), "is only for a controller"),
    ],
)
def test_what_cannot_work_is_refused(children, text):
    assert text in refusal(block(*children))


def test_a_loop_that_loses_energy_is_allowed_and_a_misspelt_input_is_a_warning():
    assert not inputs_of(block(PUMP, FLATS, engine(0.3))).warnings
    odd = PUMP | {"converter": PUMP["converter"] | {"from": "electrcity"}}
    assert 'Did you mean "electricity"?' in inputs_of(block(odd, FLATS)).warnings[0]
