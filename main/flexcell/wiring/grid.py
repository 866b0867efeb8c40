"""Put the homes on the network."""

from collections.abc import Iterable

from flexcell.inputs import PlacedNetwork
from flexcell.wiring.blueprint import Signal
from flexcell.wiring.homes import Fleet
from flexcell_sims.grid import TOTALS


def wire_grid(fleet: Fleet, network: PlacedNetwork) -> None:
    grid = fleet.add(
        "grid",
        "Grid",
        json=network.json,
        buses=network.home_buses,
        power_factor=fleet.inputs.homes.power_factor,
    )
    fleet.measure(grid)
    fleet.blueprint.connect(fleet.storage, grid, "battery_kw")
    fleet.blueprint.signals |= {
        **{attr: Signal(grid, attr, ["grid"], attr) for attr in TOTALS},
        "bus_vm_pu": Signal(grid, "bus_vm_pu", bus_entities(network.buses), "vm_pu"),
    }


def bus_entities(buses: Iterable[int]) -> list[str]:
    return [f"bus-{index}" for index in buses]
