"""The loads and static generators of a pandapower network, as customers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.customers import Customer, Customers
from flexcell_sims.grid.phases import PHASES

_IN_DELTA = {"a": "a-b", "b": "b-c", "c": "a-c"}
"""Where pandapower puts the power of each phase."""
_UNEQUAL = (
    "A home draws the same from each of its phases, so the powers by phase are evened out in {}. "
    "To keep them, give each phase an element of its own."
)
_NOT_CONSTANT = (
    "A home's power does not follow the voltage, so const_z and const_i go unused in {}."
)


def in_service(net: Any) -> Iterator[tuple[str, Any]]:
    """Each table of loads or static generators, with the rows that are meant to run."""
    buses = net.bus.index[net.bus.in_service]
    for kind in ("load", "asymmetric_load", "sgen", "asymmetric_sgen"):
        if len(table := net.get(kind, ())):
            yield kind, table[table.in_service.astype(bool) & table.bus.isin(buses)]


def customers_of(net: Any, *, three_phase: bool = True) -> tuple[Customers, list[str]]:
    """Those in service, and warnings. Raises `KeyProblemError`."""
    found = Customers([], [], [])
    doubted: dict[str, list[str]] = defaultdict(list)
    for kind, table in in_service(net):
        for index, cells in zip(table.index, table.to_dict("records"), strict=True):
            row = {key: cell for key, cell in cells.items() if _is_filled(cell)}
            label, is_load = f"{kind} {index}", kind.endswith("load")
            kva = _powers_kva(row, label, is_by_phase=kind.startswith("asymmetric"))
            phases = _connection(row, label, kva) if three_phase else "abc"
            if three_phase and len(kva) > 1 and not _is_even(kva, phases):
                doubted[_UNEQUAL].append(label)
            if any(row[key] for key in row if str(key).startswith(("const_z", "const_i"))):
                doubted[_NOT_CONSTANT].append(label)
            name = str(row.get("name", index if is_load else f"sgen-{index}"))
            total_kva = sum(kva.values())
            own = Customer(
                name, int(row["bus"]), PHASES.index(phases), total_kva.real, total_kva.imag
            )
            if is_load:
                found.loads.append(own)
            else:
                rated_kva = 1000 * float(row.get("sn_mva", 0))
                found.generators.append(own._replace(inverter_kva=max(rated_kva, 0) or None))
    return found, [text.format(listed(labels)) for text, labels in doubted.items()]


def _is_filled(cell: object) -> bool:
    is_nan = isinstance(cell, float) and np.isnan(cell)
    return not (cell is None or is_nan) and bool(str(cell).strip())


def _powers_kva(row: Mapping[str, Any], label: str, *, is_by_phase: bool) -> dict[str, complex]:
    """By phase, or as one entry for all three."""

    def number(column: str) -> float:
        if not isinstance(cell := row.get(column), int | float) or not np.isfinite(cell):
            problem = f"has no number for {column} of {label}. Give one."
            raise KeyProblemError(("grid",), problem)
        return float(cell)

    parts = {phase: f"_{phase}" for phase in "abc"} if is_by_phase else {"abc": ""}
    return {
        phase: 1000 * number("scaling") * complex(number(f"p{part}_mw"), number(f"q{part}_mvar"))
        for phase, part in parts.items()
    }


def _connection(row: Mapping[str, Any], label: str, kva: dict[str, complex]) -> str:
    if len(kva) > 1 and "phase" in row:
        if (name := str(row["phase"]).strip().lower()) not in PHASES:
            problem = f'has the phase "{row["phase"]}" for {label}. Use one of {", ".join(PHASES)}.'
            raise KeyProblemError(("grid",), problem)
        return name
    letters = "".join(phase for phase, power in kva.items() if power) or "abc"
    return _IN_DELTA.get(letters, "a-b-c") if row.get("type") == "delta" else letters


def _is_even(kva: dict[str, complex], connection: str) -> bool:
    """Whether the connection can hold these powers by phase."""
    drawn = [power for power in kva.values() if power]
    ways = 1 if connection in _IN_DELTA.values() else len(connection.replace("-", ""))
    return not drawn or (len(drawn) == ways and np.allclose(drawn, drawn[0], rtol=1e-6, atol=0))
