"""Load the scenario's network, and check it."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

from flexcell.cache import on_disk
from flexcell.errors import KeyProblemError
from flexcell.inputs.declared_voltage import check_declared_voltage
from flexcell.inputs.empty_grid import check_limits, own_limit_warnings
from flexcell.inputs.findings import Findings
from flexcell.inputs.layout import Layout
from flexcell.inputs.simbench import Profiles
from flexcell.readers.customers import Customer, Customers, LoadShape
from flexcell.scenario.grid import Grid
from flexcell.scenario.homes import Home
from flexcell_sims.grid.cache import without_collection
from flexcell_sims.grid.circuit import Circuit


@dataclass(frozen=True)
class Network:
    circuit: Circuit
    built: str
    load_buses: list[int]
    """The supplied buses that have one of the network's loads."""
    profiles: Profiles | None
    """Of a SimBench grid."""
    layout: Layout
    customers: Customers
    """Those of its loads and generators that are in service and supplied."""
    taps: dict[str, Any] | None = None
    """The grid simulator's parameter `tap_changer`, if any transformer has one."""


@without_collection()
def read_network(grid: Grid, homes: Sequence[Home], findings: Findings) -> Network | None:
    """None if the network has faults, which are then among the findings."""
    try:
        contents = _contents(grid, findings)
    except KeyProblemError as problem:
        raise problem.under("grid") from None
    from_grid = any(home.from_grid for home in homes)
    keys = grid.model_dump(mode="json", exclude={"placement", "limits", "measures"})
    digests = [(path, sha256(data).digest()) for path, data in contents.items()]
    key = "grid", keys, digests, grid.measures.tap_changer, from_grid

    def build() -> dict[str, Any] | None:
        from flexcell.inputs.network_building import prepare

        return prepare(grid, contents, from_grid, findings)

    if not (found := on_disk(key, build)):
        return None
    findings.warnings += found["warnings"]
    findings.warnings += _idle_move_warnings(grid, homes, found["circuit"])
    layout = Layout.of(*found["layout"], grid.declared_voltage_v)
    findings.warnings += own_limit_warnings(grid.limits, found["limits"])
    check_declared_voltage(grid, layout, findings)
    check_limits(grid.limits, layout, found["flow"], findings)
    profiles = Profiles(*found["profiles"]) if grid.simbench else None
    kinds = zip((Customer, Customer, LoadShape), found["customers"], strict=True)
    customers: Any = ([kind(*row) for row in rows] for kind, rows in kinds)
    circuit, built, load_buses = (found[name] for name in ("circuit", "built", "load_buses"))
    return Network(
        circuit, built, load_buses, profiles, layout, Customers(*customers), found["taps"]
    )


def _idle_move_warnings(grid: Grid, homes: Sequence[Home], circuit: Circuit) -> list[str]:
    """Of changes that move a customer whose phase does not count."""
    taken = [home for home in homes if home.from_grid]
    if not circuit.three_phase:
        reason = "the grid is solved as balanced. Set grid.three_phase to true"
    elif grid.keep_loads or any(not home.phase for home in taken):
        return []
    elif taken:
        reason = "the homes have their own key phase. Remove that"
    else:
        reason = "no home is made of that customer. Give an entry of homes from_grid"
    moves = (n for n, entry in enumerate(grid.changes) if entry.customer is not None)
    return [f"grid.changes.{n} does not choose a home's phase: {reason}." for n in moves]


def _contents(grid: Grid, findings: Findings) -> dict[Path, bytes]:
    """Of all the files that the network is read from."""
    if not grid.file:
        return {}
    from flexcell.readers.grids import MOST_MB
    from flexcell.readers.grids.opendss import files_of

    contents = {path: findings.read(path, MOST_MB) for path in files_of(grid.file)}
    if grid.customers:
        try:
            contents[grid.customers] = findings.read(grid.customers, MOST_MB)
        except KeyProblemError as problem:
            raise KeyProblemError(("customers",), problem.text) from None
    return contents
