"""Move a series from its own intervals to others."""

from typing import Literal

import numpy as np

from flexcell_sims.arrays import Floats

Interpolation = Literal["hold", "linear", "nearest"]


def resample(
    edges: Floats, values: Floats, new_edges: Floats, interpolation: Interpolation = "hold"
) -> Floats:
    """The mean of a series over each new interval, which `edges` must cover.

    `values[i]` belongs to `edges[i]` up to `edges[i + 1]`. `hold` keeps it for that time, and so
    keeps the energy exactly. `linear` and `nearest` differ only where a new interval starts inside
    an old one: there they read the values as samples taken at the starts of their intervals.
    """
    inner = edges[(edges > new_edges[0]) & (edges < new_edges[-1])]
    cuts = np.union1d(inner, new_edges)
    starts = cuts[:-1]
    if interpolation == "linear":
        pieces = np.interp(starts, edges[:-1], values)
    elif interpolation == "nearest":
        pieces = values[np.searchsorted((edges[:-2] + edges[1:-1]) / 2, starts)]
    elif interpolation == "hold":
        pieces = values[np.searchsorted(edges, starts, side="right") - 1]
    else:
        raise ValueError(f'interpolation is "{interpolation}". Use hold, linear or nearest.')
    owner = np.searchsorted(new_edges, starts, side="right") - 1
    shares = np.diff(cuts) / np.diff(new_edges)[owner]
    return np.bincount(owner, weights=pieces * shares).astype(np.float64, copy=False)
