"""Build the scenario's network from its source. The cache spares later runs this."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from flexcell.errors import KeyProblemError, suggest
from flexcell.inputs.feeder import prepare_feeder
from flexcell.inputs.findings import Findings
from flexcell.inputs.grid_changes import apply_changes
from flexcell.inputs.network_tables import prepare_tables, replacement_warnings
from flexcell.inputs.simbench import load_simbench
from flexcell.readers.grids.grid_file import GridFile
from flexcell.scenario.grid import Grid
from flexcell.scenario.voltage_measures import TapChanger


def prepare(
    grid: Grid, contents: dict[Path, bytes], from_grid: bool, findings: Findings
) -> dict[str, Any] | None:
    """All that a run needs of the network, as plain values. Only problems go to `findings`."""
    notes = Findings(findings.problems)
    with quiet_pandapower():
        if not (read := _build(grid, contents, notes)):
            return None
        found = prepare_network(read, grid, from_grid, notes)
    customers = [list(map(tuple, rows)) for rows in found["customers"]]
    return found | {"customers": customers, "warnings": notes.warnings}


def prepare_network(read: GridFile, grid: Grid, from_grid: bool, notes: Findings) -> dict[str, Any]:
    """It changes the network that was read. Raises `KeyProblemError`."""
    customers, warnings, opened_by, bands = apply_changes(read.net, read.customers, grid.changes)
    notes.warnings += [*read.warnings, *warnings]
    taps = None
    if (measure := grid.measures.tap_changer) or bands:
        taps = dict(measure or TapChanger()) | {"bands": bands, "moves_all": bool(measure)}
    if not customers:
        return prepare_tables(read, grid, from_grid, opened_by, taps, notes) | {"taps": taps}
    has_power = any(own.kw or own.kvar for own in (*customers.loads, *customers.generators))
    if grid.keep_loads is None and not from_grid:
        notes.warnings += replacement_warnings(read.net, grid, from_grid, has_power)
    return prepare_feeder(read.net, customers, grid, opened_by, taps, notes) | {"taps": taps}


def _build(grid: Grid, contents: dict[Path, bytes], findings: Findings) -> GridFile | None:
    if grid.file or grid.simbench is not None:
        from flexcell.readers.grids import read_grid

        with findings.at("grid"):
            if not grid.file:
                return GridFile(load_simbench(str(grid.simbench)), "simbench")
            customers = (grid.customers, contents[grid.customers]) if grid.customers else None
            return read_grid(grid.file, contents[grid.file], customers)
        return None
    from flexcell_sims.grid import network as networks

    if grid.network is not None:
        if grid.network.removeprefix("create_") not in networks.builders():
            # Low-voltage feeders first, since a long list is cut short.
            known = sorted(networks.builders(), key=lambda n: not ("kerber" in n or "lv" in n))
            problem = f'is "{grid.network}", which pandapower lacks. {suggest(grid.network, known)}'
            raise KeyProblemError(("grid", "network"), problem)
        return GridFile(networks.by_name(grid.network), "network")
    assert grid.elements
    try:
        net = networks.from_elements(grid.elements.model_dump(exclude_none=True))
        return GridFile(net, "elements")
    except ExceptionGroup as group:
        for error in group.exceptions:
            assert isinstance(error, networks.ElementError)
            path = ("grid", "elements", *error.path)
            findings.problems.append(KeyProblemError(path, error.problem))
        return None


@contextmanager
def quiet_pandapower() -> Iterator[None]:
    """It logs advice for programmers while it builds and converts networks."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
