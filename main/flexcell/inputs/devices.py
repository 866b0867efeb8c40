"""Which homes on a network have each device, on which phases, and whether it fits there."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.entries import Entry
from flexcell.inputs.findings import Findings
from flexcell.inputs.flexible import FlexibleLoads
from flexcell.inputs.homes import Homes
from flexcell.inputs.phases import BusPhases
from flexcell.inputs.placement import PlacedNetwork
from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.grid.circuit import Built
from flexcell_sims.grid.phases import PHASES, TO_EARTH, letters_of

_MOST_ON_ONE_PHASE_KVA = 4.6
"""VDE-AR-N 4100's limit of unbalance at a connection."""
_MOST_OF_THE_GRID_KVA = 5.0
"""For the grid's own PV, which may follow Australia's limit."""
_WORDS = {"pv": "PV", "heat_pump": "heat pump"}


def with_devices(
    placed: PlacedNetwork,
    entries: Sequence[Entry],
    homes: Homes,
    flexible: Mapping[str, FlexibleLoads],
    findings: Findings,
) -> PlacedNetwork:
    """With its fields `devices` and `device_phases`."""
    has, sizes_kva = _devices(homes, flexible)
    if (home_phases := placed.home_phases) is None:
        return replace(placed, devices=has)
    sizes_kva["pv"] = _pv_kva(entries, homes, has_curves=placed.inverters is not None)
    buses = BusPhases(entries, placed.layout, placed.home_buses, findings)
    phases = {device: buses.of_device(device, home_phases, has[device]) for device in has}
    returns = Built.of(placed.built).case.has_return[placed.layout.positions(placed.home_buses)]
    needs_return = [n for n, name in enumerate(PHASES) if n and "-" not in name]
    if np.isin(
        np.array([home_phases, *phases.values()])[:, ~returns] % TO_EARTH, needs_return
    ).any():
        problem = (
            "finds no neutral for the homes on one phase. Give their transformer a vector_group "
            "such as Dyn, or remove their phase."
        )
        findings.problems.append(KeyProblemError(("grid", "three_phase"), problem))
    large = [
        (float(sizes_kva[device][home]), device, homes.names[home])
        for device in has
        for home in np.flatnonzero(sizes_kva[device] > _MOST_ON_ONE_PHASE_KVA).tolist()
        if len(letters_of(phases[device][home], buses.letters[home])) == 1
    ]
    if large:
        size_kva, device, name = max(large, key=lambda found: found[0])
        findings.warnings.append(
            f"Devices on a single phase exceed {_MOST_ON_ONE_PHASE_KVA:g} kVA, the unbalance that "
            f"VDE-AR-N 4100 allows ({len(large):,}). The largest is the "
            f'{_WORDS.get(device, device)} of "{name}", with {size_kva:,.2f} kVA. Give such a '
            "device phase: abc at a bus with three phases, or less power."
        )
    apart = {f"{key}_kw": own for key, own in phases.items() if (own != home_phases).any()}
    return replace(placed, devices=has, device_phases=apart)


def _devices(
    homes: Homes, flexible: Mapping[str, FlexibleLoads]
) -> tuple[dict[str, Bools], dict[str, Floats]]:
    """Which homes have each device, and the largest power of all but the PV."""
    battery, count = homes.battery, len(homes.names)
    has = {"pv": (homes.pv_kwp > 0) | homes.pv.has_power(), "battery": battery["capacity_kwh"] > 0}
    sizes_kw = {
        "battery": np.maximum(battery["charge_kw"], battery["discharge_kw"]) * has["battery"]
    }
    for key, other in (("car", "discharge_kw"), ("heat_pump", "backup_kw")):
        has[key], sizes_kw[key] = np.zeros(count, np.bool_), np.zeros(count)
        if loads := flexible.get(key):
            join = np.maximum if key == "car" else np.add
            has[key][loads.homes] = True
            sizes_kw[key][loads.homes] = join(loads.params["power_kw"], loads.params[other])
    return has, sizes_kw


def _pv_kva(entries: Sequence[Entry], homes: Homes, *, has_curves: bool) -> Floats:
    """As far as its inverter lets it through. It is 0 for the grid's own PV of a lawful size."""
    groups = [group for entry in entries for group in entry.groups]
    counts = [len(group.names) for group in groups]
    is_own = np.repeat(np.array([bool(g.of_grid and not g.home.pv) for g in groups], bool), counts)
    inverter_kva = np.repeat([group.inverter_kva or np.inf for group in groups], counts)
    size_kva = np.minimum(homes.pv_size_kw, np.where(is_own | has_curves, inverter_kva, np.inf))
    return np.where(is_own & (size_kva.round(6) <= _MOST_OF_THE_GRID_KVA), 0, size_kva)
