"""The simulators in plain mosaik scripts, with nothing of flexcell's main package."""

import mosaik
import mosaik_api_v3
import pandapower as pp
import pytest

from flexcell_sims.grid import network
from tests.builders import feeder

HOUR = 3600
RATINGS = {"capacity_kwh": 4, "charge_kw": 3, "discharge_kw": 3}
NAMES = ("timeseries", "ess", "hems", "predictor", "optimizer", "coordinator", "grid")


class Monitor(mosaik_api_v3.Simulator):
    def __init__(self):
        model = {"public": True, "params": ["seen"], "attrs": [], "any_inputs": True}
        super().__init__({"type": "time-based", "models": {"Monitor": model}})

    def create(self, num, model, seen):
        self.seen = seen
        return [{"eid": "monitor", "type": model}]

    def step(self, time, inputs, max_advance):
        for attr, senders in inputs["monitor"].items():
            self.seen.setdefault(attr, []).extend(senders.values())
        return time + HOUR


@pytest.fixture
def world():
    config = {name: {"python": f"flexcell_sims.{name}.simulator:Simulator"} for name in NAMES}
    config["monitor"] = {"python": f"{__name__}:Monitor"}
    config["remote ess"] = {"cmd": "%(python)s -m flexcell_sims ess %(addr)s"}
    options = {"skip_greetings": True, "configure_logging": False}
    with mosaik.World(config, mosaik_config={"start_timeout": 120}, **options) as world:
        yield world


def start(world, name):
    return world.start(name, step_size=HOUR)


def watch(world, hours, *outputs):
    seen = {}
    monitor = world.start("monitor").Monitor(seen=seen)
    for entity, *attrs in outputs:
        world.connect(entity, monitor, *attrs)
    world.run(hours * HOUR, print_progress=False)
    return seen


@pytest.mark.parametrize("ess", ["ess", "remote ess"])
def test_one_home_stores_its_surplus_and_speaks_plain_numbers(world, ess):
    series = start(world, "timeseries")
    load = series.Timeseries(table={"kw": [1, 1, 3, 3]})
    pv = series.Timeseries(table={"kw": [5, 5, 0, 0]})
    hems = start(world, "hems").SetPointHEMS(**RATINGS)
    storage = start(world, ess).Storage(**RATINGS)
    world.connect(load, hems, ("value", "load_kw"))
    world.connect(pv, hems, ("value", "pv_kw"))
    world.connect(hems, storage, "battery_setpoint_kw")
    world.connect(storage, hems, "soc_kwh", time_shifted=True, initial_data={"soc_kwh": 0})
    seen = watch(world, 4, (storage, "battery_kw", "soc_kwh"))
    assert seen == {"battery_kw": [3, 1, -3, -1], "soc_kwh": [3, 4, 1, 0]}
    assert {type(value) for value in seen["soc_kwh"]} == {float}


def test_scale_and_limits_can_come_as_inputs(world):
    dial = start(world, "timeseries").Timeseries(table={"x": [1, 2, 3]})
    pv = start(world, "timeseries").Timeseries(table={"kw": [2]})
    hems = start(world, "hems").MinMaxHEMS(**RATINGS, export_limit_kw=100)
    world.connect(dial, pv, ("value", "scale"))
    world.connect(dial, hems, ("value", "export_limit_kw"))
    world.connect(pv, hems, ("value", "pv_kw"))
    world.connect(dial, hems, ("value", "soc_kwh"))
    seen = watch(world, 3, (pv, "value"), (hems, "battery_setpoint_kw"))
    assert seen == {"value": [2, 4, 6], "battery_setpoint_kw": [1, 2, 1]}


@pytest.mark.parametrize(("delay_steps", "expected_kw"), [(0, [-2, 0]), (1, [0, -2])])
def test_a_battery_shaves_the_peak_of_a_neighbour_without_one(world, delay_steps, expected_kw):
    predictor = start(world, "predictor")
    peak_kw = [8, 0, 0, 0] if delay_steps == 0 else [0, 8, 0, 0]
    own = predictor.Predictor(table={"kw": [0]}, window_s=2 * HOUR)
    neighbour = predictor.Predictor(table={"kw": peak_kw}, window_s=2 * HOUR)
    charge = start(world, "timeseries").Timeseries(table={"kwh": [2]})
    with world.group():
        optimizer = start(world, "optimizer").PeakShaver(**RATINGS)
        coordinator = start(world, "coordinator").Coordinator(delay_steps=delay_steps)
    world.connect(own, optimizer, ("forecast", "load_forecast_kw"))
    world.connect(charge, optimizer, ("value", "soc_kwh"))
    world.connect(neighbour, coordinator, ("forecast", "plan_kw"))
    offer = ("plan_kw", "plan_soc_kwh", "flex_min_kw", "flex_max_kw", "capacity_kwh")
    world.connect(optimizer, coordinator, *offer)
    timing = {"time_shifted": 1} if delay_steps else {"weak": True}
    world.connect(coordinator, optimizer, "request_kw", **timing)
    seen = watch(world, 2, (optimizer, "net_setpoint_kw"))
    assert seen["net_setpoint_kw"] == pytest.approx(expected_kw, abs=1e-6)


@pytest.mark.parametrize("model", [{"offers_stores": True}, {}], ids=["PeakShaver", "DeviceShaver"])
def test_a_battery_that_is_offered_as_a_store_shaves_a_neighbours_peak(world, model):
    predictor = start(world, "predictor")
    own = predictor.Predictor(table={"kw": [0]}, window_s=2 * HOUR)
    neighbour = predictor.Predictor(table={"kw": [8, 0]}, window_s=2 * HOUR)
    charge = start(world, "timeseries").Timeseries(table={"kwh": [2]})
    with world.group():
        optimizers = start(world, "optimizer")
        coordinator = start(world, "coordinator").DeviceCoordinator(days=[0, 0, 0])
    optimizer = (optimizers.PeakShaver if model else optimizers.DeviceShaver)(**RATINGS, **model)
    world.connect(own, optimizer, ("forecast", "load_forecast_kw"))
    world.connect(charge, optimizer, ("value", "soc_kwh"))
    world.connect(neighbour, coordinator, ("forecast", "plan_kw"))
    world.connect(optimizer, coordinator, "pool", "stores")
    world.connect(coordinator, optimizer, "request_kw", weak=True)
    seen = watch(world, 1, (optimizer, "net_setpoint_kw"))
    assert seen["net_setpoint_kw"] == pytest.approx([-2], abs=1e-6)


def test_a_grids_elements_are_children_that_take_and_give_values(world):
    elements = feeder(load=[{"bus": "end", "p_mw": 0.01}], sgen=[{"bus": "lv"}])["elements"]
    grid = start(world, "grid").Grid(elements=elements)
    child = {entity.eid.removeprefix(f"{grid.eid}-"): entity for entity in grid.children}
    power = start(world, "timeseries").Timeseries(table={"kw": [30]})
    for name in ("load-0", "sgen-0", "bus-2"):
        world.connect(power, child[name], ("value", "p_kw"))
    outputs = (grid, "p_kw"), (child["bus-2"], "vm_pu"), (child["line-0"], "loading_pct")
    seen = watch(world, 2, *outputs)

    net = network.from_elements(elements)
    net.load["p_mw"], net.sgen["p_mw"] = 0.06, 0.03
    pp.runpp(net, numba=False)
    assert seen["p_kw"] == pytest.approx([1000 * net.res_ext_grid.p_mw[0]] * 2)
    assert seen["vm_pu"] == pytest.approx([net.res_bus.vm_pu[2]] * 2)
    assert seen["loading_pct"] == pytest.approx([net.res_line.loading_percent[0]] * 2)


def test_a_missing_connection_is_named(world):
    hems = start(world, "hems").SetPointHEMS(**RATINGS)
    with pytest.raises(ValueError, match="soc_kwh has no value"):
        watch(world, 1, (hems, "battery_setpoint_kw"))
