"""The linear parts of a circuit as elements, still with the file's buses and nodes."""

import math
from typing import NamedTuple

import numpy as np

from flexcell.readers.faults import fault
from flexcell.readers.grids.opendss.circuit import Node, Part
from flexcell.readers.grids.opendss.items import KM, Item, last_of
from flexcell.readers.grids.opendss.model import Model
from flexcell_sims.arrays import Complexes

_KINDS = {"line": "line", "transformer": "trafo", "autotrans": "trafo", "vsource": "ext_grid"}
_OPEN_SIEMENS = 1e-12
"""What OpenDSS leaves between an open conductor and the earth."""


class Branch(NamedTuple):
    part: Part
    kind: str
    terminals: list[list[Node]]
    siemens: Complexes
    rated_kv: tuple[float, ...] = ()
    """Of each winding, or of a source: between phases if there are several, or else across it."""
    rated_a: tuple[float, ...] = ()
    source_v: Complexes | None = None


def branch_of(part: Part, f_hz: float) -> Branch | None:
    """None for what is out of service and has no matrix."""
    item, size = part.item, sum(map(len, part.terminals))
    flat = np.frombuffer(part.values["siemens"], np.complex128, len(part.values["siemens"]) // 16)
    is_sound = len(flat) == size * size and np.isfinite(flat).all()
    if not is_sound or part.values.get("length", 1) <= 0:
        if not part.is_closed:
            return None
        remedy = "Check its impedance, length and ratings, which must be above 0."
        raise fault(*item.place, f"{item} has no valid admittance. {remedy}")
    siemens = flat.reshape(size, size).T.copy()  # OpenDSS stores it by columns.
    for terminal, conductor in sorted(part.opened) if part.is_closed else ():
        _open(siemens, (terminal - 1) * len(part.terminals[0]) + conductor - 1)
    branch = Branch(part, _KINDS.get(item.kind, "impedance"), part.terminals, siemens)
    if branch.kind == "line":
        rated_a = item.number("normamps", 0)
        return branch._replace(rated_a=(rated_a, rated_a)) if rated_a > 0 else branch
    if branch.kind == "trafo":
        return _transformer(branch)
    return _source(branch, f_hz) if branch.kind == "ext_grid" else _impedance(branch)


def type_and_length(model: Model, part: Part) -> tuple[str, float]:
    """The length is in km. Without a unit of its own, a line has its line code's."""
    given = part.item.given
    key = last_of(part.item, "linecode", "geometry", "xfmrcode")
    kind: Item | None = None
    if key:
        kind = model.items.find("linegeometry" if key == "geometry" else key, given[key])
    units = given.get("units") or (kind.given.get("units") if kind and key == "linecode" else None)
    km = KM.get((units or "")[:2].lower(), math.nan)
    return kind.name if kind else "", part.values.get("length", math.nan) * km


def _open(siemens: Complexes, row: int) -> None:
    """Kron's reduction, since no current enters there."""
    if siemens[row, row]:
        siemens -= np.outer(siemens[:, row], siemens[row]) / siemens[row, row]
    siemens[row] = siemens[:, row] = 0
    siemens[row, row] = _OPEN_SIEMENS


def _transformer(branch: Branch) -> Branch:
    item, values, siemens = branch.part.item, branch.part.values, branch.siemens
    phases, count, terminals = values["phases"], values["conductors"], list(branch.terminals)
    kv, kva = values["kvs"], values["kvas"]
    if min(*kv, *kva) <= 0:
        raise fault(*item.place, f"{item} has a kV or a kVA that is not above 0. Correct it.")
    if values.get("conns", "").lstrip("[ ").startswith("series"):
        # The series winding ends at the second terminal's phases, whatever its own nodes are.
        ends, joined = slice(phases, count), slice(count, count + phases)
        siemens[joined] += siemens[ends]
        siemens[:, joined] += siemens[:, ends]
        siemens[ends] = siemens[:, ends] = 0
        terminals[0] = terminals[0][:phases] + [(terminals[0][0][0], 0)] * (count - phases)
    order = sorted(range(len(kv)), key=lambda winding: -kv[winding])
    rows = [winding * count + conductor for winding in order for conductor in range(count)]
    share = 1 if phases == 1 else math.sqrt(3) / phases
    return branch._replace(
        terminals=[terminals[winding] for winding in order],
        siemens=siemens[np.ix_(rows, rows)],
        rated_kv=tuple(kv[winding] for winding in order),
        rated_a=tuple(share * kva[winding] / kv[winding] for winding in order),
    )


def _source(branch: Branch, f_hz: float) -> Branch:
    item, values = branch.part.item, branch.part.values
    if branch.part.is_closed and not math.isclose(values["frequency"], f_hz):
        raise fault(
            *item.place,
            f"{item} has {values['frequency']:g} Hz and the circuit {f_hz:g} Hz, so it gives no "
            "voltage. Put Set DefaultBaseFrequency with the right one before New Circuit.",
        )
    if not (0 < values["basekv"] < math.inf and 0 <= values["pu"] < math.inf):
        raise fault(*item.place, f"{item} has no voltage. Give it a basekv and a pu above 0.")
    phases = values["phases"]
    phase_kv = values["basekv"] / (2 * math.sin(math.pi / phases) if phases > 1 else 1)
    turn = {"p": -1, "n": 1, "z": 0}[values["sequence"][0]] * 2 * math.pi / phases
    angles = math.radians(values["angle"]) + turn * np.arange(phases)
    volts = np.append(1e3 * values["pu"] * phase_kv * np.exp(1j * angles), np.zeros(phases))
    rated_kv = phase_kv * (math.sqrt(3) if phases > 1 else 1)
    if any(node for _, node in branch.terminals[1]):
        return branch._replace(rated_kv=(rated_kv, rated_kv), source_v=volts)
    return branch._replace(
        terminals=branch.terminals[:1],
        siemens=branch.siemens[:phases, :phases].copy(),
        rated_kv=(rated_kv,),
        source_v=volts[:phases],
    )


def _impedance(branch: Branch) -> Branch:
    """One that stays within a bus and the earth is a shunt, with one terminal."""
    nodes = [node for terminal in branch.terminals for node in terminal]
    rows = [row for row, (_, node) in enumerate(nodes) if node] or [0]
    if len({nodes[row][0] for row in rows}) > 1:
        return branch
    siemens = branch.siemens[np.ix_(rows, rows)]
    return branch._replace(kind="shunt", terminals=[[nodes[row] for row in rows]], siemens=siemens)
