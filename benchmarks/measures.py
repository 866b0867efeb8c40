"""A step under each of the grid's measures, at ten times the homes.

Each time is the processor's for a week's mean step, once, with the sensitivities and without
recording. The grid has a copy of Kerber's village, with its transformer, for every 57 unlike homes
with PV and a car. The target is a ratio of at most 15.
"""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

from benchmarks import measure
from benchmarks.comparison import Comparison

MEASURES: dict[str, dict[str, Any]] = {
    "no measure": {},
    "`volt_var`": {"volt_var": True},
    "`volt_watt`": {"volt_watt": True},
    "`tap_changer`": {"tap_changer": True},
    "`feed_in_cap`": {"feed_in_cap": True},
    "`dimming`": {"dimming": True},
    "`equal` envelopes": {"envelopes": True},
    "`most_energy` envelopes": {"envelopes": {"sharing": "most_energy"}},
}
VILLAGES = ((1, 10), (4, 40))


def compare() -> Iterator[Comparison]:
    for label, measures in MEASURES.items():
        for sizes in VILLAGES:
            runs = (measure.call(step_ms, villages, measures) for villages in sizes)
            names = f"A step of {57 * sizes[0]:,} homes, {label}", f"{57 * sizes[1]:,} homes"
            small, large = (run.side(n, run.answer) for run, n in zip(runs, names, strict=True))
            yield Comparison(small, large)


def district(villages: int, *, one_transformer: bool = False) -> Any:
    """Copies of Kerber's village, behind a supply impedance that they share.

    The more there are, the stronger it is, so that each sees the same voltages.
    """
    import pandapower as pp

    from flexcell_sims.grid.network import by_name

    village, net = by_name("kerber_dorfnetz"), pp.create_empty_network()
    (trafo,), lines = village.trafo.itertuples(), village.line
    source, trunk = pp.create_buses(net, 2, vn_kv=10)
    pp.create_ext_grid(net, source, vm_pu=1.02)
    pp.create_line(net, source, trunk, 4, "NA2XS2Y 1x185 RM/25 6/10 kV", parallel=villages)
    busbar = None
    for _ in range(villages):
        low = village.bus.index.drop([trafo.hv_bus, trafo.lv_bus])
        buses = dict(zip(low, pp.create_buses(net, len(low), vn_kv=0.4), strict=True))
        if busbar is None or not one_transformer:
            busbar, parallel = pp.create_bus(net, 0.4), villages if one_transformer else 1
            pp.create_transformer(net, trunk, busbar, "0.4 MVA 10/0.4 kV", parallel=parallel)
        buses[trafo.lv_bus] = busbar
        ends = lines.from_bus.map(buses).tolist(), lines.to_bus.map(buses).tolist()
        keys = ["length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"]
        pp.create_lines_from_parameters(net, *ends, **{k: lines[k].to_numpy() for k in keys})
        pp.create_loads(net, village.load.bus.map(buses).tolist(), p_mw=0)
    return net


def study(net: Any, measures: dict[str, Any], folder: str) -> dict[str, Any]:
    """Unlike homes whose PV is too much at noon, and whose cars are too much in the evening."""
    import pandapower as pp

    pp.to_json(net, f"{folder}/grid.json")
    home = {
        "name": "house",
        "count": len(net.load),
        "load": {"profile": "h25", "annual_kwh": {"between": [2500, 6000]}},
        "pv": {"profile": "bell", "peak_kw": {"between": [5, 18]}},
        "car": {"power_kw": 11, "annual_kwh": 6000},
    }
    limits = {"vm_min_pu": 0.99, "vm_max_pu": 1.06}
    grid = {"file": f"{folder}/grid.json", "limits": limits, "measures": measures}
    return {"start": "2025-06-16 00:00", "duration": "7d", "homes": [home], "grid": grid}


def step_ms(villages: int, measures: dict[str, Any], one_transformer: bool = False) -> float:
    """The processor time of a week's mean step, with any sensitivities and no recording."""
    from flexcell.inputs import read_inputs
    from flexcell.launch import Stepper
    from flexcell.scenario import load_scenario
    from flexcell.wiring import wire

    with TemporaryDirectory() as folder:
        net = district(villages, one_transformer=one_transformer)
        scenario, document = load_scenario(study(net, measures, folder))
        blueprint = wire(scenario, document, read_inputs(scenario, document))
    stepper, started_at = Stepper(blueprint), process_time()
    while not stepper.is_done:
        stepper.step()
    return 1000 * (process_time() - started_at) / blueprint.steps
