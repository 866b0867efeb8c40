"""Put the homes and the other sites on the network."""

from collections.abc import Iterable

from flexcell.inputs import Inputs
from flexcell.wiring.blueprint import Blueprint, Signal
from flexcell.wiring.homes import Fleet
from flexcell_sims.devices import POWERS
from flexcell_sims.grid import TOTALS


def wire_grid(blueprint: Blueprint, inputs: Inputs, fleet: Fleet | None) -> None:
    network = inputs.network
    assert network
    sites: dict[str, list[list[int]]] = {}
    for site, bus in zip(inputs.sites, network.site_buses.tolist(), strict=True):
        sites.setdefault(site.simulator, []).append([site.member, bus])
    if fleet:
        homes = {"buses": network.home_buses, "power_factor": inputs.homes.power_factor}
        grid = fleet.add("grid", "Grid", json=network.json, sites=sites, **homes)
        fleet.measure(grid, POWERS)
    else:
        grid = blueprint.add("grid", "Grid", json=network.json, sites=sites)
    for name in sites:
        blueprint.connect(blueprint.outlets[name], grid, ("net_kw", f"sites.{name}"))
    blueprint.signals |= {attr: Signal(grid, attr, ["grid"], attr) for attr in TOTALS}
    if "vm_pu" in inputs.recorded.quantities:
        buses = bus_entities(network.buses)
        blueprint.signals["bus_vm_pu"] = Signal(grid, "bus_vm_pu", buses, "vm_pu")


def bus_entities(buses: Iterable[int]) -> list[str]:
    return [f"bus-{index}" for index in buses]
