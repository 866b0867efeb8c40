"""Change lines and transformers, and lay new lines.

Each warning continues a sentence that starts with the entry's key.
"""

from collections.abc import Sequence

from flexcell.errors import KeyProblemError, suggest
from flexcell.inputs.grid_changes.names import find, names_of, type_named
from flexcell.inputs.grid_changes.networks import Branch, Network
from flexcell.scenario.grid_changes import SETTINGS, Change
from flexcell.scenario.section import shown
from flexcell_sims.grid.std_types import are_near, rated_kv

_MOST_RATING_FACTOR = 100


def change_branches(network: Network, entry: Change, warnings: list[str]) -> list[tuple[str, int]]:
    """Returns the tables and indices of those that it opens."""
    table = "line" if entry.trafo is None else "trafo"
    keys = [key for key in SETTINGS[table] if getattr(entry, key) is not None]
    if entry.tap_changer and not (keys := keys[:-1]):
        return []
    if is_new := entry.from_bus is not None:
        indices = [_add_line(network, entry, warnings)]
        keys = [key for key in keys if key not in ("length_km", "std_type")]
    elif entry.line_type is not None:
        indices = _of_type(network, str(entry.line_type))
    else:
        indices = [find(names_of(network.net, table), table, getattr(entry, table), warnings)]
    before = network.branches(table, indices)
    for key in keys:
        value = getattr(entry, key)
        if key == "std_type":
            value = network.type_for(table, value, max(own.buses_kv for own in before))
        else:
            _check(network, entry, key, indices[0], before)
        network.change(table, key, dict.fromkeys(indices, value))
        if (table, key) == ("trafo", "std_type"):
            new = network.branches(table, indices)[0]
            warnings += _ratio_warnings(network, value, before[0], new, entry.tap_pos is None)
    pairs = list(zip(before, network.branches(table, indices), strict=True))
    if not is_new and all(old.is_like(new) for old, new in pairs):
        warnings.append(" has no effect: the network is like that already.")
    elif entry.in_service is None and not any(new.is_closed for _, new in pairs):
        warnings.append(f" has no effect: that {table} is open. To close it, add in_service: true.")
    return [
        (table, index)
        for index, (old, new) in zip(indices, pairs, strict=True)
        if old.is_closed and not new.is_closed
    ]


def _of_type(network: Network, wanted: str) -> list[int]:
    types = network.line_types()
    present = list(dict.fromkeys(filter(None, types.values())))
    if not (name := type_named("line", wanted, dict.fromkeys(present))):
        remedy = suggest(wanted, present) if present else "None has a type. Use the key line."
        raise KeyProblemError(("line_type",), f"is {shown(wanted)}, which no line has. {remedy}")
    return [index for index, own in types.items() if own == name]


def _add_line(network: Network, entry: Change, warnings: list[str]) -> int:
    buses, lines = (names_of(network.net, table) for table in ("bus", "line"))
    ends = {key: find(buses, key, getattr(entry, key), warnings) for key in ("from_bus", "to_bus")}
    start_kv, end_kv = buses_kv = [network.bus_kv(bus) for bus in ends.values()]
    if ends["from_bus"] == ends["to_bus"]:
        raise KeyProblemError(("to_bus",), "is the same bus as from_bus. Change one.")
    if not are_near([start_kv], [end_kv], 0.1):
        problem = f"has {end_kv:g} kV, and from_bus {start_kv:g} kV. Join buses of one voltage."
        raise KeyProblemError(("to_bus",), problem)
    if entry.name and entry.name.lower() in map(str.lower, lines.values()):
        raise KeyProblemError(("name",), f"is {shown(entry.name)}, like another line. Change it.")
    kind, index = (
        network.type_for("line", str(entry.std_type), buses_kv),
        max(lines, default=-1) + 1,
    )
    line = {"length_km": entry.length_km, "std_type": kind, "name": entry.name or ""}
    network.change("line", "new", {index: ends | line})
    return index


def _check(network: Network, entry: Change, key: str, index: int, before: list[Branch]) -> None:
    value, problem = getattr(entry, key), ""
    if key == "length_km" and not (entry.std_type or all(own.has_length for own in before)):
        problem = "but the line's present length has no unit. Add std_type, or give it its units."
    elif key == "tap_pos":
        lowest, highest = network.complete_taps(index)
        if not lowest <= value <= highest:
            problem = f"but the transformer has taps from {lowest:g} to {highest:g}. Use one."
    elif key == "sn_mva" and value > _MOST_RATING_FACTOR * before[0].sn_mva:
        problem = f"but the transformer has {before[0].sn_mva:g} MVA. Give MVA, and not kVA."
    if problem:
        raise KeyProblemError((key,), f"is {value:g}, {problem}")


def _ratio_warnings(
    network: Network, name: str, old: Branch, new: Branch, keeps_tap: bool
) -> list[str]:
    def text(kv: Sequence[float]) -> str:
        return "/".join(f"{own:.5g}" for own in kv) + " kV"

    warnings, type_kv = [], rated_kv(network.types("trafo")[name])
    if not are_near(type_kv, new.rated_kv):
        warnings.append(
            f' takes the rating, impedance and losses of "{name}", but keeps the old '
            f"transformer's {text(old.rated_kv)}, as the type's {text(type_kv)} are not those of "
            "the buses."
        )
    old_pu, new_pu = (own.rated_kv[1] / own.rated_kv[0] / own.tap_ratio for own in (old, new))
    if keeps_tap and not are_near([new_pu], [old_pu]):
        warnings.append(
            f" changes the voltage without load by {100 * (new_pu / old_pu - 1):+.1f} %, as "
            f'"{name}" has other rated voltages or taps than the old transformer. Add tap_pos to '
            "choose its tap."
        )
    return warnings
