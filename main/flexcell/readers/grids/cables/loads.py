"""The customers, as rows of pandapower's `asymmetric_load`."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from flexcell.readers.grids.cables.phases import read_phases
from flexcell.readers.grids.cables.records import Record
from flexcell.readers.grids.cables.rows import AtNode
from flexcell.readers.grids.grid_file import set_phase_powers

_YEAR_H = 8760


def add_customers(
    net: Any, customers: Sequence[AtNode], bus_of: dict[str, int], warnings: list[str]
) -> None:
    phases = []
    for _, own in groupby((own.record for own in customers), lambda record: record.listing):
        phases += read_phases(list(own), warnings)
    shares = np.array([[(p in own) / len(own) for p in "abc"] for own in phases]).reshape(-1, 3)
    kva = np.array([_drawn_kva(own.record) for own in customers], np.complex128)
    columns = {"name": _names(customers), "bus": [bus_of[own.node] for own in customers]}
    set_phase_powers(net, "asymmetric_load", shares * kva[:, None] / 1000, phases, **columns)
    if with_pv := [own.record for own in customers if own.record.text("pv").strip("0.,")]:
        warnings.append(
            f"The PV under {with_pv[0].listing.title('pv')} at {with_pv[0].place} is left out "
            f"({len(with_pv):,} customers), since a grid's own generators feed in day and night. "
            "Give the homes the key pv."
        )


def _names(customers: Sequence[AtNode]) -> list[str]:
    """One without a name has its node's, with a number if it shares that node."""
    first: dict[str, Record] = {}
    nameless = Counter(own.node for own in customers if not own.name)
    seen: Counter[str] = Counter()
    for record, node, name in customers:
        if not name:
            seen[node] += 1
            name = node if nameless[node] == 1 else f"{node}-{seen[node]}"
        if name in first:
            raise record.fault(
                f'the customer "{name}" is also at {first[name].place}. Give each a name of its '
                "own, and one row with all its phases."
            )
        first[name] = record
    return list(first)


def _drawn_kva(record: Record) -> complex:
    """A power comes before an annual energy, and a reactive power before a power factor."""
    if (kw := record.number("kw")) is None:
        kw = (record.number("kwh") or 0) / _YEAR_H
    if (kvar := record.number("kvar")) is not None:
        return complex(kw, kvar)
    if (factor := record.number("power_factor")) is None:
        return complex(kw)
    if not 0 < factor <= 1:
        raise record.cell_fault("power_factor", "is no power factor. Give one above 0, up to 1.")
    return complex(kw, kw * math.tan(math.acos(factor)))
