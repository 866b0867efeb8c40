"""Apply `grid.changes` to a network of either kind."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flexcell.errors import KeyProblemError
from flexcell.inputs.grid_changes.branches import change_branches
from flexcell.inputs.grid_changes.names import find, names_of
from flexcell.inputs.grid_changes.networks import Conductors, Tables
from flexcell.inputs.grid_changes.phases import move_customer
from flexcell.readers.customers import Customers
from flexcell.scenario.grid_changes import Change
from flexcell_sims.grid.feeder import Feeder, NetworkError
from flexcell_sims.grid.std_types import TAP_STEPS, ChangeError

__all__ = ["Applied", "apply_changes"]


class Applied(NamedTuple):
    customers: Customers | None
    warnings: list[str]
    opened_by: dict[tuple[str, int], int]
    """For the table and the index of each element that an entry has opened, its position."""
    tap_bands: list[list[float]]
    """Of the new tap changers, as the grid simulator takes them."""


def apply_changes(net: Any, customers: Customers | None, entries: Sequence[Change]) -> Applied:
    """Changes `net` in place, which is a `Feeder` with its `customers`, or a pandapower network.

    Raises `KeyProblemError` at the first entry that fails, since the later ones build on it.
    """
    network = Conductors(net) if isinstance(net, Feeder) else Tables(net)
    warnings: list[str] = []
    opened_by: dict[tuple[str, int], int] = {}
    bands: dict[int, list[float]] = {}
    for position, entry in enumerate(entries):
        path, notes = ("grid", "changes", position), list[str]()
        try:
            if entry.customer is None:
                opened_by |= dict.fromkeys(change_branches(network, entry, notes), position)
            else:
                customers = move_customer(network, customers, entry, notes)
            if (band := entry.tap_changer) and entry.trafo is not None:
                index = find(names_of(net, "trafo"), "trafo", entry.trafo, [])
                bands[index] = [index, band.vm_min_pu, band.vm_max_pu, TAP_STEPS, TAP_STEPS]
        except KeyProblemError as problem:
            raise problem if problem.path == ("grid",) else problem.under(*path) from None
        except (ChangeError, NetworkError) as error:
            raise KeyProblemError(path, f"cannot be made, as {error}.") from None
        warnings += [f"grid.changes.{position}{note}" for note in notes]
    return Applied(customers, warnings, opened_by, list(bands.values()))
