"""A model as a feeder with its customers."""

import math

import numpy as np

from flexcell.readers.grids.grid_file import GridFile
from flexcell.readers.grids.opendss.circuit import build
from flexcell.readers.grids.opendss.connections import customers_of
from flexcell.readers.grids.opendss.controls import check_and_switch, inverter_warnings
from flexcell.readers.grids.opendss.elements import branch_of, type_and_length
from flexcell.readers.grids.opendss.items import CUSTOMERS, LINEAR
from flexcell.readers.grids.opendss.model import Model
from flexcell.readers.grids.opendss.tracing import trace
from flexcell_sims.grid.feeder import Element, Feeder

_FITTING = 0.105
"""How far a voltage base may be from the winding's rating. 0.4 kV fits 0.433 kV, and 10 fits 11."""


def grid_file_of(model: Model) -> GridFile:
    check_and_switch(model)
    parts, f_hz = build(model)
    linear = (branch_of(part, f_hz) for part in parts if part.item.kind in LINEAR)
    branches = [branch for branch in linear if branch]
    customers = [part for part in parts if part.item.kind in CUSTOMERS and part.is_closed]
    wired = {terminal[0][0] for branch in branches for terminal in branch.terminals}
    lone = [node for part in customers for node in part.terminals[0] if node[0] not in wired]
    traced = trace(branches, lone)

    positions = {bus: position for position, bus in enumerate(sorted(traced.rated_kv))}
    names = [name for bus, name in model.items.buses.values() if bus in positions]
    vn_kv = np.array(
        [
            _base_kv(model, name, traced.rated_kv[bus], traced.no_load_kv[bus])
            for bus, name in zip(positions, names, strict=True)
        ]
    )
    xy = np.array([model.xy.get(name.lower(), (math.nan, math.nan)) for name in names])
    elements = [
        Element(
            branch.kind,
            branch.part.item.name,
            tuple(positions[terminal[0][0]] for terminal in branch.terminals),
            np.array([[traced.conductors[node] for node in own] for own in branch.terminals]),
            branch.siemens,
            branch.rated_a,
            branch.source_v,
            *type_and_length(model, branch.part),
            branch.part.is_closed,
            rated_kv=branch.rated_kv,
        )
        for branch in branches
    ]
    found = customers_of(model, customers, traced.conductors, positions, vn_kv)
    model.notes.raise_refusals()
    inverter_warnings(model, customers)
    return GridFile(
        net=Feeder(names, vn_kv, xy, elements, f_hz),
        format="an OpenDSS model",
        warnings=model.notes.warnings(),
        is_by_phase=True,
        customers=found,
        hashes=model.files.hashes,
    )


def _base_kv(model: Model, bus: str, rated_kv: float, no_load_kv: float) -> float:
    """OpenDSS takes the listed base that is nearest to the voltage without load."""
    own_kv = model.bus_kv.get(bus.lower(), 0)
    bases = [own_kv] if own_kv > 0 else model.bases_kv
    fitting = [kv for kv in bases if abs(rated_kv / kv - 1) <= _FITTING]
    if bases and not fitting:
        told = "None of the model's voltage bases fits its rated {} kV, which is taken instead."
        model.notes.warn(told, f"{rated_kv:.4g}")
    found_kv = no_load_kv if no_load_kv > rated_kv / 2 else rated_kv
    return min(fitting, key=lambda kv: abs(found_kv / kv - 1), default=round(rated_kv, 6))
