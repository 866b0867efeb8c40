"""Put the homes and the other sites on the network."""

from collections.abc import Iterable, Sequence
from typing import Any

from flexcell.inputs import Inputs, PlacedNetwork
from flexcell.wiring.blueprint import Blueprint, Part, Signal
from flexcell.wiring.homes import Fleet
from flexcell_sims.devices import POWERS
from flexcell_sims.grid import BY_PHASE, TOTALS, VIOLATIONS

LIMITS = "limits"
"""The entity in InfluxDB whose fields are the limits."""


def wire_grid(blueprint: Blueprint, inputs: Inputs, fleet: Fleet | None) -> None:
    network = inputs.network
    assert network
    sites: dict[str, list[list[int]]] = {}
    for site, bus in zip(inputs.sites, network.site_buses.tolist(), strict=True):
        sites.setdefault(site.simulator, []).append([site.member, bus])
    params: dict[str, Any] = {"json": network.json, "built": network.built}
    params |= {"sites": sites, "limits": dict(network.limits)}
    if is_by_phase := network.home_phases is not None:
        params["three_phase"] = True
    if network.tap_changer:
        params["tap_changer"] = dict(network.tap_changer)
    if fleet:
        grid = _add_with_homes(fleet, network, params)
    else:
        grid = blueprint.add("grid", "Grid", **params)
    for name in sites:
        blueprint.connect(blueprint.outlets[name], grid, ("net_kw", f"sites.{name}"))
    totals = (*TOTALS, *VIOLATIONS, *["unbalance_max_pct"] * is_by_phase)
    if network.layout.has_rated_switches:
        totals += ("switch_loading_max_pct",)
    blueprint.record(grid, totals, ["grid"])
    if blueprint.is_live:
        blueprint.signals["grid.limits"] = Signal(grid, "limits", [LIMITS], None)
    # The violations need all buses and branches, also where they are not kept.
    buses = bus_entities(network.buses) * ("vm_pu" in network.kept)
    branches = branch_entities(branch[:2] for branch in network.layout.branches)
    for field in ("vm_pu", *BY_PHASE * is_by_phase):
        blueprint.signals[f"bus_{field}"] = Signal(grid, f"bus_{field}", buses, field)
    kept = branches * ("loading_pct" in network.kept)
    blueprint.signals["branch_loading_pct"] = Signal(
        grid, "branch_loading_pct", kept, "loading_pct"
    )
    if network.tap_changer:
        trafos = [name for name in branches if name.startswith("trafo-")]
        blueprint.record(grid, ["tap_pos"], trafos)


def _add_with_homes(fleet: Fleet, network: PlacedNetwork, params: dict[str, Any]) -> Part:
    """Inverters that follow a curve have the last word on the PV, so their signals replace it."""
    homes, signals = fleet.inputs.homes, fleet.blueprint.signals
    params = params | {"buses": network.home_buses, "power_factor": homes.power_factor}
    if network.home_phases is not None:
        params["phases"] = network.home_phases
    if network.inverters:
        params["inverters"] = network.inverters.params(homes.pv_kwp)
    grid = fleet.add("grid", "Grid", **params)
    fleet.measure(grid, POWERS)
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
