"""One store, copied from `Stores` into a kernel's scratch array with a value for every step."""

from typing import NamedTuple

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import helper
from flexcell_sims.solvers.stores import Stores


class Store(NamedTuple):
    """A row of `Stores`. The gain and the drain are in kWh for each kW over a step."""

    min_kw: Floats
    max_kw: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    gain_h: Floats
    drain_h: Floats


STORE_ROWS = len(Store._fields)
"""A store takes the first rows of a scratch array. A kernel has its other curves below them."""


@helper
def store_in(scratch: Floats) -> Store:
    return Store(scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5])


@helper
def take_store(stores: Stores, row: int, step_h: float, store: Store) -> None:
    copy_row(stores.min_kw, row, 1.0, store.min_kw)
    copy_row(stores.max_kw, row, 1.0, store.max_kw)
    copy_row(stores.floor_kwh, row, 1.0, store.floor_kwh)
    copy_row(stores.ceiling_kwh, row, 1.0, store.ceiling_kwh)
    copy_row(stores.gain, row, step_h, store.gain_h)
    copy_row(stores.drain, row, step_h, store.drain_h)


@helper
def copy_row(table: Floats, row: int, factor: float, values: Floats) -> None:
    """Fill `values` from a table that may have one row or one column for all."""
    row = row if len(table) > 1 else 0
    if row >= len(table) or table.shape[1] not in (1, len(values)):
        raise ValueError("The limits do not fit the demand. Give all curves one length.")
    if table.shape[1] == 1:
        value = table[row, 0] * factor
        for t in range(len(values)):
            values[t] = value
    else:
        for t in range(len(values)):
            values[t] = table[row, t] * factor
