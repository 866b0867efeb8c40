"""Noise is cut off at 0 kW, which adds energy to a series that is near 0."""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from flexcell.errors import KeyPath, dotted
from flexcell.inputs.shapes import Scaled

MOST_ADDED_PCT = 5.0

_Z = np.linspace(0, 6, 601)
_EXCESS = [
    math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2 for z in _Z
]
"""What the cut adds on average to a value that is `_Z` standard deviations above 0, in those."""


def noise_warnings(members: Mapping[tuple[KeyPath, Scaled], int], steps: int) -> list[str]:
    """From the number of members that have each noisy series, and the key that asks for it."""
    own_kw: Counter[KeyPath] = Counter()
    added_kw: Counter[KeyPath] = Counter()
    for (key, series), count in members.items():
        power_kw = series.shape.real_kw[:steps] * series.factor
        excess = np.interp(power_kw / series.noise_kw, _Z, _EXCESS, right=0)
        own_kw[key] += count * power_kw.mean()
        added_kw[key] += count * excess.mean() * series.noise_kw
    return [
        f"{dotted((*key, 'noise_kw'))} "
        + (
            f"adds about {100 * added_kw[key] / own:,.0f} % to its series' energy"
            if own
            else "gives energy to a series that has none"
        )
        + ", since no power can fall below 0. Use less noise."
        for key, own in own_kw.items()
        if added_kw[key] > own * MOST_ADDED_PCT / 100
    ]
