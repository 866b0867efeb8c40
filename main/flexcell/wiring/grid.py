"""Put the homes and the other sites on the network."""

from collections.abc import Iterable, Sequence

from flexcell.inputs import Inputs
from flexcell.wiring.blueprint import Blueprint, Signal
from flexcell.wiring.homes import Fleet
from flexcell_sims.devices import POWERS
from flexcell_sims.grid import TOTALS, VIOLATIONS

LIMITS = "limits"
"""The entity in InfluxDB whose fields are the limits."""


def wire_grid(blueprint: Blueprint, inputs: Inputs, fleet: Fleet | None) -> None:
    network = inputs.network
    assert network
    sites: dict[str, list[list[int]]] = {}
    for site, bus in zip(inputs.sites, network.site_buses.tolist(), strict=True):
        sites.setdefault(site.simulator, []).append([site.member, bus])
    params = {"json": network.json, "sites": sites, "limits": dict(network.limits)}
    if fleet:
        homes = {"buses": network.home_buses, "power_factor": inputs.homes.power_factor}
        grid = fleet.add("grid", "Grid", **params, **homes)
        fleet.measure(grid, POWERS)
    else:
        grid = blueprint.add("grid", "Grid", **params)
    for name in sites:
        blueprint.connect(blueprint.outlets[name], grid, ("net_kw", f"sites.{name}"))
    blueprint.signals |= {
        attr: Signal(grid, attr, ["grid"], attr) for attr in (*TOTALS, *VIOLATIONS)
    }
    if blueprint.is_live:
        blueprint.signals["grid.limits"] = Signal(grid, "limits", [LIMITS], None)
    # The violations need all buses and branches, also where they are not kept.
    buses = bus_entities(network.buses) * ("vm_pu" in network.kept)
    branches = branch_entities(branch[:2] for branch in network.layout.branches)
    blueprint.signals |= {
        "bus_vm_pu": Signal(grid, "bus_vm_pu", buses, "vm_pu"),
        "branch_loading_pct": Signal(
            grid, "branch_loading_pct", branches * ("loading_pct" in network.kept), "loading_pct"
        ),
    }


def bus_entities(buses: Iterable[int]) -> list[str]:
    return [f"bus-{index}" for index in buses]


def branch_entities(branches: Iterable[Sequence[object]]) -> list[str]:
    """For pairs of element and index."""
    return [f"{element}-{index}" for element, index in branches]
