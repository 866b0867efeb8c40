"""Elements whose three phases are alike, from their symmetrical components."""

from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Complexes, Floats

ABC = np.array([[1, 2, 3]], np.int64)
"""The conductors of such an element's terminal."""
TURNS = np.array([1, -0.5 - 0.75**0.5 * 1j, -0.5 + 0.75**0.5 * 1j])
"""The phases' voltages in the positive sequence."""


def two_ports(series_s: Any, shunt_s: Any, ratio: Any = 1) -> Complexes:
    """Pi sections behind an ideal transformer. Their 2 by 2 admittances are the last two axes."""
    own_s = series_s + shunt_s / 2
    rows = [[own_s / abs(ratio) ** 2, -series_s / np.conj(ratio)], [-series_s / ratio, own_s]]
    return np.moveaxis(np.array(rows, np.complex128), (0, 1), (-2, -1))


def opened(ports: Complexes, is_on: Bools) -> Complexes:
    """With the ends cut off that are not on. Both have an element in each row."""
    ports = ports.copy()
    for end, other in ((0, 1), (1, 0)):
        own = ports[~is_on[:, end]]
        at_end = own[..., end, end]
        through = own[..., other, end] * own[..., end, other] / np.where(at_end == 0, 1, at_end)
        own[..., other, other] -= through
        own[..., end, :] = own[..., :, end] = 0
        ports[~is_on[:, end]] = own
    return ports


def by_phase(ports: Complexes) -> Complexes:
    """From the zero, positive and negative sequence along axis 1, each element's whole matrix."""
    turns = TURNS[np.subtract.outer(range(3), range(3)) % 3][:, None, :]
    zero, positive, negative = (ports[:, n, :, None, :, None] for n in range(3))
    size = 3 * ports.shape[-1]
    matrices = (zero + (positive * turns + negative * turns.conj())) / 3
    return np.asarray(matrices.reshape(len(ports), size, size))


def ratings(*ends_ka: Floats) -> list[tuple[float, ...]]:
    """Each element's `rated_a`."""
    return [tuple(own) if min(own) > 0 else () for own in (1000 * np.transpose(ends_ka)).tolist()]
