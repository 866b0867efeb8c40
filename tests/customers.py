"""A lane with customers and phases that a test gives it, as a grid file would."""

from dataclasses import replace
from unittest.mock import patch

from flexcell.inputs.network import read_network
from flexcell.readers.customers import Customers
from tests.feeders import lane


def on_lane(*homes, three_phase=False, **keys):
    """Its buses with loads have the indices 2 to 5."""
    homes = [{"name": "h", "from_grid": "all"} | home for home in homes or [{}]]
    return lane(*homes, three_phase=three_phase) | keys


def with_customers(loads=(), generators=(), shapes=(), phases=None):
    """A context. `phases` has the letters of the buses that lack some, by their indices."""

    def read(*arguments):
        network = read_network(*arguments)
        rows = [
            (own, row | {"phases": (phases or {}).get(own.number, "abc")})
            for own, row in network.layout.rows
        ]
        customers = Customers(list(loads), list(generators), list(shapes))
        return replace(network, customers=customers, layout=replace(network.layout, rows=rows))

    return patch("flexcell.inputs.read_network", read)
