"""Sums whose result depends on no order, so that any split of a fleet gives the same bits.

Each value is cut into a multiple of 2^-10 and a small multiple of 2^-40, and loses less than 1e-12
by that. Either kind adds up without rounding, for millions of values and up to 8e12 in all.
"""

import numpy as np

from flexcell_sims.arrays import Floats

COARSE, FINE = 1.5 * 2**42, 1.5 * 2**12
"""Adding one of these and taking it away again rounds to the multiple."""


def split_sums(rows: Floats) -> Floats:
    """Two rows: the sums of the coarse and of the fine parts."""
    coarse = (rows + COARSE) - COARSE
    return np.array([coarse.sum(axis=0), ((rows - coarse + FINE) - FINE).sum(axis=0)])
