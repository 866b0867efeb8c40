"""What a faded battery still does, from the run of the new one."""

import numpy as np

from flexcell_sims.arrays import Floats

HEALTHS = np.linspace(0, 1, 21)


def delivered_kwh(soc_kwh: Floats, capacity_kwh: float, reserve_kwh: float) -> Floats:
    """At each of `HEALTHS`, what it gives if it follows this charge as far as its capacity goes."""
    changes_kwh = np.diff(soc_kwh)
    changes_kwh = changes_kwh[changes_kwh != 0]
    usable_kwh = (HEALTHS * capacity_kwh - reserve_kwh).clip(0)
    held_kwh, given_kwh = np.minimum(soc_kwh[0] - reserve_kwh, usable_kwh), 0 * usable_kwh
    turns = np.flatnonzero(np.diff(np.sign(changes_kwh), prepend=0))
    for change_kwh in np.add.reduceat(changes_kwh, turns).tolist() if len(turns) else ():
        before_kwh, held_kwh = held_kwh, (held_kwh + change_kwh).clip(0, usable_kwh)
        given_kwh += (before_kwh - held_kwh).clip(0)
    return np.asarray(given_kwh)
