"""What the entries of `grid.changes` name: elements, and types of equipment."""

from collections.abc import Mapping, Sequence
from typing import Any

from flexcell.errors import KeyProblemError, listed, suggest
from flexcell.readers.grids.cables.catalogue import Catalogue
from flexcell.scenario.section import shown
from flexcell_sims.grid.feeder import Feeder
from flexcell_sims.grid.std_types import Parameters, fits

_MOST_WORDS = 8
"""Of a type's name that may be shortened. Each choice of its words is tried."""


def names_of(net: Any, table: str) -> dict[int, str]:
    """By index. It is empty where there is none."""
    if isinstance(net, Feeder):
        return dict(
            enumerate(net.names if table == "bus" else [e.name for e in net.of_kind(table)])
        )
    names = net[table].name
    return dict(zip(names.index.tolist(), names.astype(object).fillna("").map(str), strict=True))


def find(names: Mapping[int, str], key: str, wanted: str | int, warnings: list[str]) -> int:
    """The index. A name matches in any case, unless one has just that case."""
    said, text = f"is {shown(wanted)}", str(wanted)
    found = [index for index, name in names.items() if name == text]
    found = found or [index for index, name in names.items() if name.lower() == text.lower()]
    if isinstance(wanted, int):
        if wanted in names:
            if found and found != [wanted]:
                warnings.append(
                    f'.{key} {said}, which is taken as an index, and is "{names[wanted]}". For the '
                    f'one named "{wanted}", put it in quotes.'
                )
            return wanted
        remedy = f"Use an index from {min(names, default=0)} to {max(names, default=0)}, or a name."
        remedy = f'For the one named "{wanted}", put it in quotes.' if found else remedy
    elif len(found) == 1 and text:
        return found[0]
    elif found and text:
        remedy = "Give each its own." if key == "customer" else f"Use one of the indices {found}."
        raise KeyProblemError((key,), f"{said}, which is the name of {len(found):,}. {remedy}")
    elif known := list(filter(None, names.values())):
        remedy = suggest(text, known)
    else:
        remedy = "None has a name: use an index, without quotes."
    remedy = remedy if names else "It has none at all, so remove this entry."
    raise KeyProblemError((key,), f"{said}, which the network lacks. {remedy}")


def spelt(wanted: str, names: Sequence[str]) -> str | None:
    """That of the names which differs from it at most in case and spaces."""
    if wanted in names:
        return wanted
    found = [n for n in names if "".join(n.lower().split()) == "".join(wanted.lower().split())]
    return found[0] if len(found) == 1 else None


def type_named(table: str, wanted: str, types: Mapping[str, Any]) -> str | None:
    """As forgivingly as in a table of cables."""
    if found := spelt(wanted, list(types)):
        return found
    worded = {
        name: own
        for name, own in types.items()
        if 1 < len(name.replace(" kV", "").split()) <= _MOST_WORDS
    }
    if table == "line":
        fitting = Catalogue({"line": worded, "trafo": {}}).cables_named(wanted)
    else:
        fitting = Catalogue({"line": {}, "trafo": types}).transformers_named(wanted)
    return fitting[0] if len(fitting) == 1 else None


def fitting_type(
    table: str, wanted: str, types: Mapping[str, Parameters], buses_kv: Sequence[float]
) -> str:
    """The name of the type that is meant, which must fit the buses."""
    fitting = {name: own for name, own in types.items() if fits(own, buses_kv)}
    if table == "line" and max(buses_kv) <= 1:
        usual = {n: own for n, own in fitting.items() if own.get("voltage_rating", "LV") == "LV"}
    else:
        usual = fitting
    found = spelt(wanted, list(types))
    found = found or type_named(table, wanted, usual) or type_named(table, wanted, types)
    if found in fitting:
        return str(found)
    levels = "/".join(dict.fromkeys(f"{kv:g}" for kv in buses_kv))
    problem = f"is not made for {levels} kV" if found else "is no known type, or fits several"
    if not usual:
        remedy = "No type fits here. For a larger transformer of the same kind, give sn_mva."
    elif found or not (remedy := suggest(wanted, usual)).endswith("?"):
        remedy = f"Use one of {listed(map(shown, usual))}."
    raise KeyProblemError(("std_type",), f"is {shown(wanted)}, which {problem}. {remedy}")
