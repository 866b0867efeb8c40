"""Loads, generators and PV systems as customers, on the phases that they really have."""

import math

from flexcell.readers.customers import Customer, Customers
from flexcell.readers.grids.opendss.circuit import Node, Part
from flexcell.readers.grids.opendss.items import last_of
from flexcell.readers.grids.opendss.model import Model
from flexcell.readers.grids.opendss.powers import Powers
from flexcell.readers.grids.opendss.syntax import ScriptError
from flexcell_sims.arrays import Floats
from flexcell_sims.grid.feeder import EARTH, NEUTRAL
from flexcell_sims.grid.phases import PHASES, TO_EARTH

_LETTERS = {1: "a", 2: "b", 3: "c"}
_USUAL_PU = (0.905, 1.095)
"""A customer whose power is constant between these is so at nearly all allowed voltages."""


def customers_of(
    model: Model,
    parts: list[Part],
    conductors: dict[Node, int],
    buses: dict[int, int],
    vn_kv: Floats,
) -> Customers:
    """`buses` gives the position of each bus's number."""
    powers, notes = Powers(model), model.notes
    found = Customers([], [], powers.shapes)
    with_neutral = {bus for (bus, _), conductor in conductors.items() if conductor == NEUTRAL}
    for part in parts:
        item, values, nodes = part.item, part.values, part.terminals[0]
        bus = nodes[0][0]
        own = [conductors.get(node, None if node[1] else EARTH) for node in nodes]
        if None in own and not set(own) & set(_LETTERS):
            told = "No line reaches the nodes of {}. As in OpenDSS, no power flows there."
            notes.warn(told, f"{item} ({item.place})")
            continue
        is_delta = values["conn"] == "delta"
        phases = _connection(own, is_delta, has_neutral=bus in with_neutral)
        if None in own:
            problem = "is on a node that no line reaches. Correct its phases, or its bus's nodes."
            notes.refuse(item.place, str(item), problem)
        elif phases is None or part.opened or (is_delta and values["phases"] == 2):
            problem = "is not between phases, nor from phases to the neutral or the earth."
            notes.refuse(item.place, str(item), f"{problem} Split it into single-phase ones.")
        else:
            with item.place.blamed():
                _check(part)
                kw, kvar = powers.of(part)
            kvar_shape = kvar.shape if kvar.value else None
            customer = Customer(
                item.name, buses[bus], phases, kw.value, kvar.value, kw.shape, kvar_shape
            )
            if item.kind == "load":
                found.loads.append(customer)
            else:
                found.generators.append(customer._replace(inverter_kva=_inverter_kva(part)))
            if _follows_voltage(model, part, phases, float(vn_kv[buses[bus]])):
                notes.warn(
                    "In OpenDSS, the power of {} changes with the voltage, by its model or beyond "
                    "its vminpu and vmaxpu. Here it does not.",
                    str(item),
                )
    return found


def _connection(own: list[int | None], is_delta: bool, *, has_neutral: bool) -> int | None:
    """`own` has the conductors of its phases, and then that of a star point."""
    letters = sorted(_LETTERS[conductor] for conductor in own if conductor in _LETTERS)
    rest = [conductor for conductor in own if conductor not in _LETTERS]
    if not rest and (len(own) == 2 or is_delta):
        name, offset = "-".join(letters), 0
    elif rest in ([EARTH], [NEUTRAL]) and (len(own) == 2 or (own[-1:] == rest and not is_delta)):
        name, offset = "".join(letters), TO_EARTH * (has_neutral and rest == [EARTH])
    else:
        return None
    return PHASES.index(name) + offset if name in PHASES else None


def _check(part: Part) -> None:
    values = part.values
    if last_of(part.item, "pf", "kvar") == "pf" and not 0 < abs(part.item.number("pf", 1)) <= 1:
        raise ScriptError(
            f"{part.item} has a pf of {part.item.given['pf']}. Use -1 to 1, but not 0."
        )
    for key, value in values.items():
        if isinstance(value, float) and not math.isfinite(value):
            raise ScriptError(f"{part.item} has no valid {key}. Check its powers.")


def _inverter_kva(part: Part) -> float | None:
    if part.item.kind == "pvsystem":
        return float(part.values["kva"])
    key = last_of(part.item, "kva", "mva")
    return part.item.number(key, 0) * (1e3 if key == "mva" else 1) if key else None


def _follows_voltage(model: Model, part: Part, phases: int, vn_kv: float) -> bool:
    values = part.values
    is_across = values["phases"] > 1 or "-" in PHASES[phases % TO_EARTH]
    rated_pu = values["kv"] / (vn_kv if is_across else vn_kv / math.sqrt(3))
    low, high = values["vminpu"] * rated_pu, values["vmaxpu"] * rated_pu
    is_admittance = model.options.get("loadmodel", "").startswith("a")
    return bool(
        is_admittance or values["model"] != "1" or low > _USUAL_PU[0] or high < _USUAL_PU[1]
    )
