"""The circuit as OpenDSS builds it from a model's commands."""

import re
from bisect import bisect_left
from typing import Any, NamedTuple

from flexcell.errors import KeyProblemError
from flexcell.readers.faults import fault
from flexcell.readers.grids.opendss.items import Item
from flexcell.readers.grids.opendss.model import Model
from flexcell.readers.grids.opendss.process import CRASHED, call, vocabulary
from flexcell.readers.grids.opendss.syntax import Place

Node = tuple[int, int]
"""A bus's number in `Items.buses`, and one of its nodes. Node 0 is the earth."""

_BAND = "kv model vminpu vmaxpu"
_WANTED = {
    "line": "length",
    "transformer": "kvs kvas",
    "autotrans": "kvs kvas conns",
    "vsource": "basekv pu angle frequency sequence",
    "reactor": "",
    "capacitor": "",
    "fault": "",
    "load": f"{_BAND} conn kw kvar pf status",
    "generator": f"{_BAND} conn kw kvar status",
    "pvsystem": f"{_BAND} conn irradiance pmpp %pmpp temperature pf kva %cutin %cutout kvarmax "
    "kvarmaxabs %pminnovars %pminkvarmax varfollowinverter wattpriority pfpriority",
}
_ALIAS = re.compile(r"\bitem_(\d+)", re.IGNORECASE)


class Part(NamedTuple):
    """An element of the circuit."""

    item: Item
    values: dict[str, Any]
    """OpenDSS's, as `Engine.element` gives them."""
    terminals: list[list[Node]]
    is_closed: bool
    opened: set[tuple[int, int]]
    """Terminals and conductors, from 1."""


def build(model: Model) -> tuple[list[Part], float]:
    """Also returns the frequency. What is open or disabled gets its matrix as if it were not."""
    answer = _answer(model)
    parts = []
    for item in model.items.all:
        if values := answer["elements"].get(item.alias):
            opened = _opened(item, values)
            phases = range(1, values["phases"] + 1)
            is_cut = any(all((end, phase) in opened for phase in phases) for end, _ in opened)
            is_closed = item.is_enabled and not is_cut
            if terminals := _terminals(item, values, is_closed):
                parts.append(Part(item, values, terminals, is_closed, opened))
    return parts, answer["f_hz"]


def _opened(item: Item, values: dict[str, Any]) -> set[tuple[int, int]]:
    opened: set[tuple[int, int]] = set()
    for terminal, conductor, is_open in item.switched:
        if not (0 < terminal <= len(values["buses"]) and 0 <= conductor <= values["conductors"]):
            problem = f"{item} is switched at terminal {terminal}, conductor {conductor}"
            raise fault(*item.place, f"{problem}, which it lacks. Correct the Open or Close.")
        conductors = [conductor] if conductor else range(1, values["phases"] + 1)
        these = {(terminal, own) for own in conductors}
        opened = opened | these if is_open else opened - these
    return opened


def _terminals(item: Item, values: dict[str, Any], is_closed: bool) -> list[list[Node]]:
    """Where a bus lists too few nodes, the phases count on from 1, and the rest are earthed."""
    count, terminals = values["conductors"], []
    usual = [node if node <= values["phases"] else 0 for node in range(1, count + 1)]
    for terminal, text in enumerate(values["buses"], 1):
        name, *nodes = text.split(".")
        if not name.startswith("bus_"):
            if not is_closed:
                return []
            raise fault(*item.place, f"{item} has no bus at its terminal {terminal}. Give it one.")
        bus = int(name[4:])
        terminals.append([(bus, int(node)) for node in (*nodes, *usual[len(nodes) :])][:count])
    return terminals


def _answer(model: Model) -> dict[str, Any]:
    """An error that names no command and no element is traced to the first that causes it."""
    commands, wanted = model.commands, {}
    for name, keys in _WANTED.items():
        kind = vocabulary().kinds[name]
        positions = kind.properties.positions
        wanted[kind.number] = [(key, positions[key] + 1, kind.types[key]) for key in keys.split()]
    texts = [text for _, text in commands]
    answer = call("build", texts, wanted)
    if (error := answer.get("error")) is None:
        return answer
    items = [model.items.all[int(position)] for position in _ALIAS.findall(error)]
    if "command" in answer:
        raise _fault(model, commands[answer["command"]][0], error)
    if items:
        raise _fault(model, items[0].place, error)

    def fails_with(last: int) -> bool:
        return bool(call("build", texts[: last + 1], wanted).get("error") == error)

    first = next(number for number, text in enumerate(texts) if text.startswith("new circuit"))
    culprit = bisect_left(range(len(texts) - 1), True, first, key=fails_with)
    raise _fault(model, commands[culprit][0], error)


def _fault(model: Model, place: Place, error: str) -> KeyProblemError:
    """OpenDSS's message, with the user's names and without its frame."""
    remedy = "Check the values here, and those of what they refer to."
    if error == CRASHED:
        hint = "Each conductor of a geometry needs a wire, a place of its own and units."
        return fault(*place, f"{CRASHED} on this definition. {remedy} {hint}")
    if match := re.search(r'(?:inline math entry|conversion error for string): "(.*?)"', error):
        return fault(*place, f'"{match[1]}" is no number. Write one such as 0.25.')
    if re.search("invers|invalid imped", error, re.I):
        item = model.items.all[int(alias[1])] if (alias := _ALIAS.search(error)) else "this"
        return fault(*place, f"{item} has no impedance. Give it a small one, or a length above 0.")
    cause = error.partition("Error Description:")[2].partition("Probable Cause:")[0] or error
    cause = _ALIAS.sub(lambda alias: model.items.all[int(alias[1])].name, " ".join(cause.split()))
    return fault(*place, f"OpenDSS says: {cause.rstrip('.')}. {remedy}")
