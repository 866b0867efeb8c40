"""A MATPOWER case's tables, found among a file's variables and checked."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.faults import fault
from flexcell.readers.grids.variables import Variables
from flexcell_sims.arrays import Bools, Floats

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4
MOST_BUS_NUMBER = 10_000_000

# MATPOWER's names for the columns that a power flow needs. The others stand as a dash.
_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS - - VA BASE_KV",
    "gen": "GEN_BUS PG QG QMAX QMIN VG - GEN_STATUS",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A - - TAP SHIFT BR_STATUS",
}
_LIMITS = ("QMAX", "QMIN", "RATE_A", "VMAX", "VMIN")

Columns = dict[str, Floats]


@dataclass(frozen=True)
class Case:
    base_mva: float
    bus: Columns
    gen: Columns
    branch: Columns
    bus_names: list[str] | None
    warnings: list[str]


def checked_case(path: Path, found: Variables) -> Case:
    prefix = _prefix(path, found)
    base_mva = _needed(path, found, f"{prefix}baseMVA")
    if base_mva.size != 1 or not 0 < base_mva.item() < np.inf:
        raise fault(path, None, f"{prefix}baseMVA is no number above 0. Correct it.")
    if (
        np.size(found.values.get(f"{prefix}bus3p", ()))
        and not _needed(path, found, f"{prefix}bus").size
    ):
        problem = "this case has only three-phase tables, and flexcell's power flow is balanced."
        raise fault(path, None, f"{problem} Give the grid in bus, gen and branch.")
    bus, gen, branch = (_Table(path, found, prefix, name) for name in _COLUMNS)
    numbers = bus.columns["BUS_I"]
    is_repeat = np.ones(len(numbers), np.bool_)
    is_repeat[np.unique(numbers, return_index=True)[1]] = False
    is_odd = (numbers % 1 != 0) | (numbers < 0) | (numbers > MOST_BUS_NUMBER)
    bus.refuse("BUS_I", is_odd, f"Give a whole number up to {MOST_BUS_NUMBER:,}.")
    bus.refuse("BUS_I", is_repeat, "Another bus has that number. Give an unused one.")
    bus.refuse("BUS_TYPE", ~np.isin(bus.columns["BUS_TYPE"], (1, 2, 3, 4)), "Give 1, 2, 3 or 4.")
    bus.refuse("BASE_KV", bus.columns["BASE_KV"] < 0, "Give the rated voltage in kV.")
    for table, column in ((gen, "GEN_BUS"), (branch, "F_BUS"), (branch, "T_BUS")):
        table.refuse(column, ~np.isin(table.columns[column], numbers), "Use the number of a bus.")
    r, x, status = (branch.columns[name] for name in ("BR_R", "BR_X", "BR_STATUS"))
    branch.refuse("BR_X", (r == 0) & (x == 0) & (status != 0), "So is BR_R. Give an impedance.")
    branch.refuse("TAP", branch.columns["TAP"] < 0, "Give the ratio, or 0 for a line.")

    # pandapower's to_mpc adds the conductances, such as a transformer's iron losses.
    conductance = found.values.get(f"{prefix}branch_g", np.zeros(0)).ravel()
    fits = len(conductance) == len(r) and bool(np.isfinite(conductance).all())
    branch.columns["BR_G"] = conductance if fits else np.zeros(len(r))
    extras = [
        "dcline",
        "bus3p",
        *(f"branch_{part}_asym" for part in "rxgb"),
        *["branch_g"] * (not fits),
    ]
    left_out = [name for name in extras if np.size(found.values.get(prefix + name, ()))]
    warnings = [f"These parts of {path.name} are left out: {listed(left_out)}."] * bool(left_out)
    names = [name.strip() for name in found.names.get(f"{prefix}bus_name", ())]
    if names and len(names) != len(numbers):
        warnings.append(f"{path.name} has not one name for each bus, so its names are left out.")
    tables = bus.columns, gen.columns, branch.columns
    return Case(base_mva.item(), *tables, names if len(names) == len(numbers) else None, warnings)


def _prefix(path: Path, found: Variables) -> str:
    """Version 2 of the format has one structure, and version 1 has plain variables."""
    known = [*found.values, *found.faults]
    if any(name.partition(".")[0] == "mpc" for name in known):
        return "mpc."
    prefixes = [name[:-7] for name in known if name.rpartition(".")[2] == "baseMVA"]
    prefixes = [prefix for prefix in prefixes if prefix] or prefixes
    if len(prefixes) > 1:
        cases = listed(prefix[:-1] for prefix in prefixes)
        raise fault(path, None, f"it holds several cases: {cases}. Save one by itself.")
    if not known:
        raise fault(path, None, "it has a header, but no tables. Save or download the case again.")
    return prefixes[0] if prefixes else "mpc."


def _needed(path: Path, found: Variables, name: str) -> Floats:
    if (value := found.get(name)) is None:
        problem = f"{name} is missing. A MATPOWER case has baseMVA, bus, gen and branch."
        raise fault(path, None, f"{problem} Save it with MATPOWER's savecase.")
    return value


class _Table:
    def __init__(self, path: Path, found: Variables, prefix: str, kind: str) -> None:
        self._path, self._name = path, prefix + kind
        self._lines = found.lines.get(self._name)
        values, names = _needed(path, found, self._name), _COLUMNS[kind].split()
        if not values.size and kind == "bus":
            raise fault(path, None, f"{self._name} is empty. Save or download the case again.")
        if not values.size:
            values = np.zeros((0, len(names)))
        if values.shape[1] < len(names):
            problem = f"has {values.shape[1]} columns. Give at least {len(names)}, to {names[-1]}."
            raise self._fault(0, problem)
        self.columns = {name: values[:, n] for n, name in enumerate(names) if name != "-"}
        if kind == "bus" and values.shape[1] > 12:
            self.columns |= {"VMAX": values[:, 11], "VMIN": values[:, 12]}
        for name in (name for name in self.columns if name not in _LIMITS):
            self.refuse(name, ~np.isfinite(self.columns[name]), "Give a finite number.")

    def refuse(self, column: str, is_wrong: Bools, remedy: str) -> None:
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise self._fault(row, f"has {column} {self.columns[column][row]:.10g}. {remedy}")

    def _fault(self, row: int, problem: str) -> KeyProblemError:
        line = self._lines[row] if self._lines else None
        return fault(self._path, line, f"row {row + 1} of {self._name} {problem}")
