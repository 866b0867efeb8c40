"""Prepare a network that is given by its conductors, as an OpenDSS model is."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.empty_grid import regulated_flow
from flexcell.inputs.findings import Findings
from flexcell.inputs.layout import feeder_layout
from flexcell.readers.grids.customers import Customer, Customers
from flexcell.scenario.grid import Grid
from flexcell_sims.grid.circuit import Circuit
from flexcell_sims.grid.feeder import Feeder, OwnLoad, UnfitError
from flexcell_sims.grid.phases import letters_of


def prepare_feeder(
    feeder: Feeder, customers: Customers, grid: Grid, notes: Findings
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
    customers = _supplied(feeder, customers, built.case.phases, notes)
    notes.warnings += unrated_warnings(feeder)
    try:
        if not (flow := circuit.solver(built=built).solve(*np.zeros((2, 0)))).converged:
            raise UnfitError("it finds no solution. Check its impedances and own loads")
    except UnfitError as error:
        raise KeyProblemError(("grid",), f"has no power flow, as {error}.") from None
    if grid.measures.tap_changer:
        flow = regulated_flow(feeder, circuit, grid.measures.tap_changer, notes)
    return {
        "circuit": circuit,
        "built": built.text(),
        "load_buses": [load.bus for load in customers.loads],
        "customers": customers,
        "limits": {},
        "layout": feeder_layout(feeder, built.case),
        "flow": flow,
    }


def check_mostly_supplied(lost: Sequence[str], total: int, what: str) -> None:
    """Raises `KeyProblemError`. A study of what little is left would look like one of all."""
    if 2 * len(lost) > total:
        raise KeyProblemError(
            ("grid",),
            f"has no supply for {len(lost):,} of its {total:,} {what}: {listed(lost)}. Look for a "
            "misspelt bus, or an open or missing line or transformer, on the way to the first.",
        )


def unrated_warnings(feeder: Feeder) -> list[str]:
    lines = [line for line in feeder.of_kind("line") if line.is_closed]
    if not (unrated := [line for line in lines if not line.rated_a]):
        return []
    types = Counter(line.type or line.name for line in unrated)
    key = (
        "line_type" if any(line.type == types.most_common(1)[0][0] for line in unrated) else "line"
    )
    return [
        f"{len(unrated):,} of the {len(lines):,} lines have no ampacity, so their loading is "
        f"unchecked: {listed(f'{name} ({count:,})' for name, count in types.most_common())}. Their "
        "currents are still given. Set normamps in the file, or add to grid.changes: "
        f"{{{key}: {types.most_common(1)[0][0]}, max_i_ka: ...}}."
    ]


def _supplied(
    feeder: Feeder, customers: Customers, phases: list[str], notes: Findings
) -> Customers:
    def has_supply(customer: Customer) -> bool:
        own = phases[customer.bus]
        return bool(own) and set(letters_of(customer.phases, own)) <= set(own)

    dead = [name for name, own in zip(feeder.names, phases, strict=True) if not own]
    every = [*customers.loads, *customers.generators]
    lost = [customer.name for customer in every if not has_supply(customer)]
    check_mostly_supplied(dead, len(phases), "buses")
    check_mostly_supplied(lost, len(every), "customers")
    remedy = "Check the names of their buses, their phases, and which lines are open."
    if dead:
        notes.warnings.append(f"These buses have no supply: {listed(dead)}. {remedy}")
    if lost:
        notes.warnings.append(
            f"These customers have no supply on their phases, and are left out: {listed(lost)}. "
            + remedy
        )
    loads, generators = (list(filter(has_supply, own)) for own in customers[:2])
    return Customers(loads, generators, customers.shapes)
