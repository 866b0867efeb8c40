"""Put the homes and the other sites on the network."""

from collections.abc import Iterable, Sequence
from typing import Any

from flexcell.inputs import Inputs, PlacedNetwork
from flexcell.wiring.blueprint import Blueprint, Part, Signal
from flexcell.wiring.homes import Fleet
from flexcell_sims.devices import POWERS
from flexcell_sims.grid import AT_HOMES, BY_PHASE, CURRENTS, TOTALS, VIOLATIONS

LIMITS = "limits"
"""The entity in InfluxDB whose fields are the limits."""


def wire_grid(blueprint: Blueprint, inputs: Inputs, fleet: Fleet | None) -> None:
    network = inputs.network
    assert network
    sites: dict[str, list[list[int]]] = {}
    for site, bus in zip(inputs.sites, network.site_buses.tolist(), strict=True):
        sites.setdefault(site.simulator, []).append([site.member, bus])
    params: dict[str, Any] = {network.kind: network.json, "built": network.built, "sites": sites}
    params |= {"limits": network.limits.in_force, "declared_voltage_v": network.layout.declared_v}
    if network.home_phases is not None:
        params["three_phase"] = True
    if network.tap_changer:
        params["tap_changer"] = dict(network.tap_changer)
    if fleet:
        grid = _add_with_homes(fleet, network, params)
    else:
        grid = blueprint.add("grid", "Grid", **params)
    for name in sites:
        blueprint.connect(blueprint.outlets[name], grid, ("net_kw", f"sites.{name}"))
    totals, of_buses, of_branches = grid_columns(network)
    blueprint.record(grid, totals, ["grid"])
    if blueprint.is_live:
        blueprint.signals["grid.limits"] = Signal(grid, "limits", [LIMITS], None)
    # The violations need all buses and branches, also where they are not kept.
    buses = bus_entities(network.buses) * ("vm_pu" in network.kept)
    branches = branch_entities(branch[:2] for branch in network.layout.branches)
    kept = branches * ("loading_pct" in network.kept)
    for kind, entities, fields in (("bus", buses, of_buses), ("branch", kept, of_branches)):
        for field in fields:
            blueprint.signals[f"{kind}_{field}"] = Signal(grid, f"{kind}_{field}", entities, field)
    if network.tap_changer:
        trafos = [name for name in branches if name.startswith("trafo-")]
        blueprint.record(grid, ["tap_pos"], trafos)


def grid_columns(network: PlacedNetwork) -> tuple[list[str], list[str], list[str]]:
    """What is recorded of the whole grid, of each bus, and of each branch."""
    totals, of_buses, of_branches = [*TOTALS, *VIOLATIONS], ["vm_pu"], ["loading_pct"]
    if len(network.home_buses):
        totals += AT_HOMES
    if network.home_phases is not None:
        totals.append("unbalance_max_pct")
        of_buses += BY_PHASE
        of_branches += CURRENTS
    if network.layout.has_rated_switches:
        totals.append("switch_loading_max_pct")
    if network.limits.voltage_rise_pct:
        totals.append("voltage_rise_max_pct")
        of_buses.append("rise_pct")
    return totals, of_buses, of_branches


def _add_with_homes(fleet: Fleet, network: PlacedNetwork, params: dict[str, Any]) -> Part:
    """Inverters that follow a curve have the last word on the PV, so their signals replace it."""
    homes, signals = fleet.inputs.homes, fleet.blueprint.signals
    params = params | {"buses": network.home_buses, "power_factor": homes.power_factor}
    if network.home_phases is not None:
        params |= {"phases": network.home_phases, "device_phases": network.device_phases}
    if network.inverters:
        layout = network.layout
        nominal_pu = layout.bounds(network.limits).nominal_pu[layout.positions(network.home_buses)]
        size_kw = homes.pv_size_kw
        params["inverters"] = network.inverters.params(size_kw, layout.declared_v, nominal_pu)
    grid = fleet.add("grid", "Grid", **params)
    fleet.measure(grid, [*POWERS, "load_kvar"])
    if network.inverters:
        fleet.measure(grid, ["curtailed_kw"])
        attrs = {"pv_kw": "delivered_kw", "curtailed_kw": "all_curtailed_kw"}
        if network.inverters.measures.volt_var:
            attrs["inverter_kvar"] = "inverter_kvar"
        for name, attr in attrs.items():
            signals[name] = Signal(grid, attr, homes.names, name, measurement="timeseries")
    return grid


def bus_entities(buses: Iterable[int]) -> list[str]:
    return [f"bus-{index}" for index in buses]


def branch_entities(branches: Iterable[Sequence[object]]) -> list[str]:
    """For pairs of element and index."""
    return [f"{element}-{index}" for element, index in branches]
