"""Move a customer to another phase."""

from typing import Any

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.customers import customers_of, in_service
from flexcell.inputs.grid_changes.names import find
from flexcell.inputs.grid_changes.networks import Network, Tables
from flexcell.readers.customers import Customer, Customers
from flexcell.scenario.grid_changes import Change
from flexcell_sims.grid.feeder_lines import rephase
from flexcell_sims.grid.phases import PHASES, TO_EARTH, name_of


def move_customer(
    network: Network, customers: Customers | None, entry: Change, warnings: list[str]
) -> Customers | None:
    """Returns a feeder's customers. A pandapower network has them in its tables."""
    loads, generators, shapes = customers or customers_of(network.net)[0]
    every, new = [*loads, *generators], str(entry.phase)
    chosen = _find(every, len(loads), str(entry.customer))
    bus, old = every[chosen].bus, name_of(every[chosen].phases)
    if len(old) > 1:
        problem = (
            f'is "{every[chosen].name}", which is on {old}. Only one on a single phase can move.'
        )
        raise KeyProblemError(("customer",), problem)
    if old == new:
        warnings.append(f" has no effect: that customer is on phase {new} already.")
        return customers
    moved = _with_partner(every, len(loads), chosen)
    if isinstance(network, Tables):
        rows = _rows(network.net)
        for table, index in (rows[position] for position in moved):
            network.change(table, "phase", {index: new})
        return None
    buses = rephase(network.net, bus, PHASES.index(old), PHASES.index(new))
    behind = {n for n, own in enumerate(every) if own.bus in buses and old in name_of(own.phases)}
    if others := sorted(behind - moved):
        warnings.append(
            f" moves the line from phase {old} to {new}, and so these customers too: "
            f"{listed(every[position].name for position in others)}."
        )
    every = [_on(own, old, new) if n in moved | behind else own for n, own in enumerate(every)]
    return Customers(every[: len(loads)], every[len(loads) :], shapes)


def _find(every: list[Customer], loads: int, name: str) -> int:
    """A load comes before a generator of the same name."""
    taken = {own.name.lower() for own in every[:loads]}
    names = {n: c.name for n, c in enumerate(every) if n < loads or c.name.lower() not in taken}
    return find(names, "customer", name, [])


def _with_partner(every: list[Customer], loads: int, chosen: int) -> set[int]:
    """As in a home, the first load on a bus's phase has the first generator there, and so on."""
    place = every[chosen].bus, every[chosen].phases
    alike = [n for n, own in enumerate(every) if (own.bus, own.phases) == place]
    generators = (n for n in alike if n >= loads and every[n].kw >= 0)
    pairs = zip((n for n in alike if n < loads), generators, strict=False)
    return set(next((pair for pair in pairs if chosen in pair), [chosen]))


def _on(customer: Customer, old: str, new: str) -> Customer:
    name = name_of(customer.phases).replace(old, new)
    name = ("-" if "-" in name else "").join(sorted(set(name) - {"-"}))
    return customer._replace(phases=PHASES.index(name) + (customer.phases & TO_EARTH))


def _rows(net: Any) -> list[tuple[str, int]]:
    """The table and the index of each of `customers_of`."""
    return [(kind, index) for kind, table in in_service(net) for index in table.index.tolist()]
