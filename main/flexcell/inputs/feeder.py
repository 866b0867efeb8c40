"""Prepare a network that is given by its conductors, as an OpenDSS model is."""

from collections import Counter
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.empty_grid import regulated_flow
from flexcell.inputs.findings import Findings
from flexcell.inputs.layout import Layout, feeder_layout
from flexcell.inputs.supply import OpenedBy, check_supply
from flexcell.readers.customers import Customer, Customers
from flexcell.scenario.grid import Grid
from flexcell_sims.grid.circuit import Circuit
from flexcell_sims.grid.feeder import Feeder, OwnLoad, UnfitError
from flexcell_sims.grid.phases import letters_of


def prepare_feeder(
    feeder: Feeder,
    customers: Customers,
    grid: Grid,
    opened_by: OpenedBy,
    taps: dict[str, Any] | None,
    notes: Findings,
) -> dict[str, Any]:
    """The values that `read_network` needs. Raises `KeyProblemError`."""
    if grid.three_phase is False:
        problem = "is false, but this model describes each conductor, and is solved by phase only."
        raise KeyProblemError(("grid", "three_phase"), f"{problem} Remove the key.")
    if grid.keep_loads:
        signed = ((1, customers.loads), (-1, customers.generators))
        own = (OwnLoad(c.bus, c.phases, n * complex(c.kw, c.kvar)) for n, cs in signed for c in cs)
        feeder = feeder._replace(loads=tuple(own))
    circuit = Circuit("feeder", feeder.text(), three_phase=True)
    built = circuit.build()
    layout = feeder_layout(feeder, built.case)
    customers = _supplied(Layout.of(*layout), customers, opened_by, notes)
    notes.warnings += unrated_warnings(feeder) + _standard_cable_warnings(feeder, grid)
    try:
        if not (flow := circuit.solver(built=built).solve(*np.zeros((2, 0)))).converged:
            raise UnfitError("it finds no solution. Check its impedances and own loads")
    except UnfitError as error:
        raise KeyProblemError(("grid",), f"has no power flow, as {error}.") from None
    if taps:
        flow = regulated_flow(feeder, circuit, taps, notes)
    return {
        "circuit": circuit,
        "built": built.text(),
        "load_buses": [load.bus for load in customers.loads],
        "customers": customers,
        "limits": {},
        "layout": layout,
        "flow": flow,
    }


def _standard_cable_warnings(feeder: Feeder, grid: Grid) -> list[str]:
    if not any(entry.std_type and entry.trafo is None for entry in grid.changes):
        return []
    # Every standard type has a space. So pandapower is not imported for plain line codes.
    if not (kinds := [k for line in feeder.of_kind("line") if " " in (k := line.type)]):
        return []
    from flexcell_sims.grid.sequences import ZERO_PER_POSITIVE
    from flexcell_sims.grid.std_types import std_types

    count = sum(map(std_types("line").__contains__, kinds))
    return [
        "The standard types in grid.changes lack data for three phases, so this is assumed: a "
        f"line's R0 and X0 are {ZERO_PER_POSITIVE:g} times its R and X ({count:,}). The phases' "
        "voltages depend on it, so use a line code of the model if one fits."
    ] * bool(count)


def unrated_warnings(feeder: Feeder) -> list[str]:
    lines = [line for line in feeder.of_kind("line") if line.is_closed]
    if not (unrated := [line for line in lines if not line.rated_a]):
        return []
    types = Counter(line.type or line.name for line in unrated)
    first = types.most_common(1)[0][0]
    key = "line_type" if any(line.type == first for line in unrated) else "line"
    first = f'"{first}"' if first.isdigit() else first
    return [
        f"{len(unrated):,} of the {len(lines):,} lines have no ampacity, so their loading is "
        f"unchecked: {listed(f'{name} ({count:,})' for name, count in types.most_common())}. Their "
        "currents are still given. Set normamps in the file, or add to grid.changes: "
        f"{{{key}: {first}, max_i_ka: ...}}."
    ]


def _supplied(
    layout: Layout, customers: Customers, opened_by: OpenedBy, notes: Findings
) -> Customers:
    phases = layout.phases

    def has_supply(customer: Customer) -> bool:
        own = phases[customer.bus]
        return bool(own) and set(letters_of(customer.phases, own)) <= set(own)

    dead = [(str(b.name), b.number) for b in layout.buses if not phases[b.number]]
    every = [*customers.loads, *customers.generators]
    lost = [(customer.name, customer.bus) for customer in every if not has_supply(customer)]
    served = {customer.bus for customer in every}
    notes.warnings += check_supply(layout, lost, len(every), "customers", opened_by, served)
    if not (opened_by and every):  # A planner may open a long line that few are on.
        check_supply(layout, dead, len(phases), "buses", opened_by, served)
    remedy = "Check the names of their buses, their phases, and which lines are open."
    if dead:
        names = listed(name for name, _ in dead)
        notes.warnings.append(f"These buses have no supply: {names}. {remedy}")
    if lost:
        names = listed(name for name, _ in lost)
        notes.warnings.append(
            f"These customers have no supply on their phases, and are left out: {names}. {remedy}"
        )
    loads, generators = (list(filter(has_supply, own)) for own in customers[:2])
    return Customers(loads, generators, customers.shapes)
