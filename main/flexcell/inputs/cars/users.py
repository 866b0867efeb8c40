"""The cars that a column of a sessions file tells apart."""

from collections.abc import Callable

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import distinct, folded, texts
from flexcell_sims.arrays import Ints


def find_users(
    table: Table, column: int, homes: int, warn: Callable[[str], None]
) -> tuple[Ints, list[str]]:
    """Each row's user, which is -1 if its cell is empty, and their names.

    Spellings of one name are one user, unless the entry has a home for more users than that leaves.
    """
    cells, file = table.cells(column), table.path.name
    spellings = distinct(cells, len(table))
    if len(spellings) < homes:
        problem = f"tells {len(spellings):,} cars apart in {file}, but the entry has"
        raise KeyProblemError(("by",), f"{problem} {homes:,} homes. Lower its count.")
    alike: dict[str, list[str]] = {}
    for spelling, name in zip(spellings, folded(texts(spellings)).to_pylist(), strict=True):
        alike.setdefault(name, []).append(spelling)
    users = list(alike.values())
    if several := listed(" and ".join(f'"{name}"' for name in own) for own in users if own[1:]):
        outcome = "Each name counts as one user. If they are different users, rename them."
        if len(users) < homes:
            outcome = f"They count as different users. If they are not, set count to {len(users)}."
            users = [[spelling] for spelling in spellings]
        warn(f"{file} has names that differ only in their spelling: {several}. {outcome}")
    numbers = {spelling: number for number, own in enumerate(users) for spelling in own}
    return np.array([numbers.get(cell, -1) for cell in cells.to_pylist()]), [u[0] for u in users]


def left_out_warnings(table: Table, cars: Ints, users: list[str], owners: Ints) -> list[str]:
    """`owners` are the homes with a car. Each takes the user at its own position."""
    if not (others := np.setdiff1d(np.arange(len(users)), owners)).size:
        return []
    names = listed(f'"{users[user]}"' for user in others)
    has_all = np.array_equal(owners, np.arange(len(owners))) and others[0] == len(owners)
    share = "" if has_all else " and remove the car's share"
    return [
        f"{table.path.name} has {len(users):,} users, but the entry takes {len(owners):,}. That "
        f"leaves out {np.isin(cars, others).sum():,} of its {len(table):,} sessions, those of "
        f"{names}. To use all, set count to {len(users)}{share}."
    ]
