"""A `Feeder`'s lines: of another type or length, on another phase, or new."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Complexes
from flexcell_sims.grid.feeder import EARTH, NEUTRAL, Element, Feeder
from flexcell_sims.grid.std_types import ChangeError, std_type, std_types

_PHASES = {1, 2, 3}


class _Cable(NamedTuple):
    """One cable of one km, by its wires."""

    ohm: Complexes
    shunt_s: Complexes
    rated_a: float
    """0 without a rating."""


def own_types(feeder: Feeder) -> dict[str, Element]:
    """For each type a line that has it: if possible a whole one of known length, and rated."""
    lines = [line for line in feeder.of_kind("line") if line.type]
    lines.sort(key=lambda line: (line.length_km > 0 and _is_whole(line).all(), bool(line.rated_a)))
    return {line.type: line for line in lines}


def with_type(feeder: Feeder, line: Element, kind: str | Element) -> Element:
    """`kind` names a standard type or one of the feeder's, or is a line to take the type from."""
    if not line.length_km > 0:
        raise ChangeError(f'the length of "{line.name}" is not known. Add length_km')
    is_whole = _is_whole(line)
    is_phase = _is_phase(line)[is_whole]
    if isinstance(kind, str) and kind not in std_types("line"):
        kind = own_types(feeder).get(kind, kind)
    if isinstance(kind, str):
        name, cable = kind, _standard(kind, is_phase, feeder.f_hz)
    else:
        name, cable = kind.type, _like(kind, is_phase, line.name)
    series_s = np.linalg.inv(cable.ohm * line.length_km)
    end_s = series_s + cable.shunt_s * line.length_km / 2
    siemens, rows = np.zeros_like(line.siemens), np.tile(is_whole, 2)
    siemens[np.ix_(rows, rows)] = np.block([[end_s, -series_s], [-series_s, end_s]])
    rated_a = (line.parallel * cable.rated_a,) * 2 if cable.rated_a else ()
    return line._replace(siemens=line.parallel * siemens, rated_a=rated_a, type=name)


def with_length(feeder: Feeder, line: Element, length_km: float) -> Element:
    """One whose length was not known keeps its impedance."""
    factor = length_km / line.length_km if line.length_km > 0 else 1.0
    wires = line.conductors.shape[1]
    there, back = line.siemens[:wires, wires:], line.siemens[wires:, :wires]
    series_s = np.block([[-there, there], [back, -back]])
    siemens = series_s / factor + (line.siemens - series_s) * factor
    return line._replace(siemens=siemens, length_km=length_km)


def new_line(
    feeder: Feeder,
    from_bus: int,
    to_bus: int,
    length_km: float,
    std_type: str | Element,
    name: str = "",
) -> Element:
    """On the phases that both buses have. Its neutral is earthed at a bus that has none."""
    at_bus = _conductors(feeder.elements)
    ends = at_bus[from_bus], at_bus[to_bus]
    if not (phases := sorted(ends[0] & ends[1] & _PHASES)):
        raise ChangeError("its buses have no phase in common. Choose others")
    neutrals = [NEUTRAL if NEUTRAL in end else EARTH for end in ends]
    conductors = np.array([phases + [neutral] * (NEUTRAL in neutrals) for neutral in neutrals])
    bare_s = np.ones((conductors.size, conductors.size), complex)
    line = Element("line", name, (from_bus, to_bus), conductors, bare_s, length_km=length_km)
    return with_type(feeder, line, std_type)


def rephase(feeder: Feeder, bus: int, old: int, new: int) -> set[int]:
    """Bring the phase `new` to a bus, on the wire that has `old`, from where there are both.

    Returns the buses that then have it in place of `old`. Phases are numbers of conductors.
    """
    at_bus, rows_at = _conductors([e for e in feeder.elements if e.is_closed]), defaultdict(list)
    for row, element in enumerate(feeder.elements):
        for own, conductors in zip(element.buses, element.conductors.tolist(), strict=True):
            if old in conductors:
                rows_at[own].append(row)
    moved, waiting = set(), [bus]
    while waiting:
        if (bus := waiting.pop()) not in moved and new not in at_bus[bus]:
            moved.add(bus)
            for element in (feeder.elements[row] for row in rows_at[bus]):
                if element.is_closed and element.kind in ("trafo", "ext_grid"):
                    problem = f'its wire comes from "{element.name}", which lacks that phase there'
                    raise ChangeError(f"{problem}. Choose another")
                waiting += element.buses * element.is_closed
    for row in {row for own in moved for row in rows_at[own]}:
        element = feeder.elements[row]
        follows = np.array([[own in moved or new in at_bus[own]] for own in element.buses])
        conductors = np.where(follows & (element.conductors == old), new, element.conductors)
        feeder.elements[row] = element._replace(conductors=conductors)
    return moved


def _conductors(elements: list[Element]) -> dict[int, set[int]]:
    found = defaultdict(set)
    for element in elements:
        for bus, conductors in zip(element.buses, element.conductors.tolist(), strict=True):
            found[bus].update(conductors)
    return found


def _is_whole(line: Element) -> Bools:
    """For each wire, whether it is closed at both ends."""
    return np.asarray(line.siemens.diagonal(line.conductors.shape[1]) != 0)


def _is_phase(line: Element) -> Bools:
    return np.asarray(((line.conductors > EARTH) & (line.conductors < NEUTRAL)).any(axis=0))


def _standard(name: str, is_phase: Bools, f_hz: float) -> _Cable:
    """Its neutral is as large as a phase. Without a wire of its own, it adds to the phases."""
    from flexcell_sims.grid.sequences import ZERO_PER_POSITIVE

    own = std_type("line", name)
    phase_ohm = complex(own["r_ohm_per_km"], own["x_ohm_per_km"])
    neutral_ohm = phase_ohm * (ZERO_PER_POSITIVE - 1) / 3
    ohm = np.diag(np.where(is_phase, phase_ohm, neutral_ohm)) + neutral_ohm * is_phase.all()
    shunt_s = np.diag(2e-9j * math.pi * f_hz * own["c_nf_per_km"] * is_phase)
    return _Cable(ohm, shunt_s, 1000 * own["max_i_ka"])


def _like(model: Element, is_phase: Bools, name: str) -> _Cable:
    """Phases that the new line does not need stay unused."""
    wires, has_phase = model.conductors.shape[1], _is_phase(model)
    if not (model.length_km > 0 and _is_whole(model).all()):
        problem = f'no line of the type "{model.type}" has a known length and all wires closed'
        raise ChangeError(f"{problem}. Give one its units, or use a standard type")
    if is_phase.sum() > has_phase.sum() or (~is_phase).sum() != (~has_phase).sum():
        has, needs = (f"{own.sum()} and {(~own).sum()}" for own in (has_phase, is_phase))
        raise ChangeError(
            f'the phases and neutral wires of the type "{model.type}" are {has}, and '
            f"""{f'"{name}"' if name else "the line"} needs {needs}. Use a type with those, or a """
            "standard type"
        )
    rows = np.zeros(len(is_phase), np.int64)
    rows[is_phase] = np.flatnonzero(has_phase)[: is_phase.sum()]
    rows[~is_phase] = np.flatnonzero(~has_phase)
    one_s, used = model.siemens / model.parallel, np.ix_(rows, rows)
    ohm = np.linalg.inv(-one_s[:wires, wires:]) / model.length_km
    shunt_s = 2 * (one_s[:wires, :wires] + one_s[:wires, wires:]) / model.length_km
    return _Cable(ohm[used], shunt_s[used], min(model.rated_a, default=0) / model.parallel)
