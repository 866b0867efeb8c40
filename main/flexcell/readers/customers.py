"""The customers that a grid file lists, with their powers over time."""

from typing import NamedTuple

from flexcell_sims.arrays import Floats


class LoadShape(NamedTuple):
    """Factors on a power, each the mean of its interval. They repeat after the last.

    They start at local midnight, and those for more than a week on 1 January.
    """

    interval_s: float
    factors: Floats


class Customer(NamedTuple):
    """A load, which draws its powers, or a generator, which feeds them in."""

    name: str
    bus: int
    """Its index."""
    phases: int
    """As in `flexcell_sims.grid.phases`."""
    kw: float
    kvar: float = 0.0
    kw_shape: int | None = None
    kvar_shape: int | None = None
    """Positions among the `shapes`. Without one, that power is constant."""
    inverter_kva: float | None = None


class Customers(NamedTuple):
    loads: list[Customer]
    generators: list[Customer]
    shapes: list[LoadShape]
