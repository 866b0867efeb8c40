"""The switches that have an impedance or a rated current."""

from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.grid.network import Network, flags, numbers


def is_link(net: Network) -> Bools:
    """Whether each switch is a branch of its own, as a closed one with `z_ohm` between buses is."""
    switches, running = net.switch, net.bus.index[flags(net.bus, "in_service")]
    joins = switches.et.isin(["b"]) & switches.bus.isin(running) & switches.element.isin(running)
    return np.asarray(joins & flags(switches, "closed") & (numbers(switches, "z_ohm") > 0))


def rated_switches(net: Network) -> Any:
    """The closed ones with `in_ka` whose current is that of a line, a transformer or a link."""
    switches = net.switch
    has_current = is_link(net)
    for code, kind in (("l", "line"), ("t", "trafo")):
        has_current = has_current | switches.et.isin([code]) & switches.element.isin(
            net[kind].index
        )
    return switches[has_current & flags(switches, "closed") & (numbers(switches, "in_ka") > 0)]


def switch_ratings(net: Network, first_rows: dict[str, int]) -> tuple[list[int], Floats]:
    """Of the rated switches, their branches' rows, and their kA at both ends of those.

    `first_rows` has the row of the first `line`, `trafo` and `switch`. As in pandapower, a
    transformer's switch carries the current of its own side, and any other that of the worse end.
    """
    switches = rated_switches(net)
    rows, rated_ka = [], np.tile(numbers(switches, "in_ka"), (2, 1))
    links = net.switch.index[is_link(net)]
    for number, switch in enumerate(switches.itertuples()):
        if switch.et == "b":
            rows.append(first_rows["switch"] + links.get_loc(switch.Index))
            continue
        kind = "line" if switch.et == "l" else "trafo"
        rows.append(first_rows[kind] + net[kind].index.get_loc(switch.element))
        if kind == "trafo":
            rated_ka[int(switch.bus == net.trafo.hv_bus[switch.element]), number] = np.inf
    return rows, rated_ka
