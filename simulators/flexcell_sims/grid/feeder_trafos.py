"""A `Feeder`'s transformers: of another type or rating, or at another tap."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Complexes, Floats
from flexcell_sims.grid.feeder import Element, Feeder
from flexcell_sims.grid.std_types import TAP_STEP_PCT, ChangeError, new_rated_kv, std_type

_STAR = np.eye(3, 4) - np.eye(4)[3]
_DELTAS = [np.eye(3, 4) - np.roll(np.eye(3, 4), turn, axis=0) for turn in (1, -1)]
"""A row for each winding, with 1 and -1 at the conductors of its ends."""


class _Windings(NamedTuple):
    """Of a transformer with three phases and two sides."""

    high: Floats
    low: Floats
    ratio: float
    """Of their turns."""
    rest_s: Complexes
    """What its matrix has besides, such as the earthing of a star point."""


def rated_kva(trafo: Element) -> float:
    """Of one, on its high side."""
    phases = trafo.conductors.shape[1] - 1
    kva = trafo.rated_a[0] * trafo.rated_kv[0] * (1 if phases == 1 else phases / math.sqrt(3))
    return round(kva / trafo.parallel, 6)


def with_type(feeder: Feeder, trafo: Element, name: str) -> Element:
    """It keeps its connections, and the share by which its taps change its ratio."""
    if not (windings := _windings(trafo)):
        raise ChangeError(
            f'a standard type has three phases and two windings, unlike "{trafo.name}". Use sn_mva'
        )
    own, old_kv = std_type("trafo", name), trafo.rated_kv
    high_kv, low_kv = new_rated_kv(own, feeder.vn_kv[list(trafo.buses)].tolist(), old_kv)
    ratio = windings.ratio * (high_kv / low_kv) / (old_kv[0] / old_kv[1])
    kva = 1000 * own["sn_mva"] * trafo.parallel
    base_s = kva / (1000 * low_kv**2) / (1 if windings.low is _STAR else 3)
    series_s = base_s / _pu(own["vk_percent"], own["vkr_percent"])
    core_s = base_s * _pu(own["i0_percent"], own["pfe_kw"] / own["sn_mva"] / 10).conjugate()
    siemens = _matrix(windings.high / ratio, windings.low, series_s, 0, core_s) + windings.rest_s
    rated_a = tuple(kva / math.sqrt(3) / kv for kv in (high_kv, low_kv))
    return trafo._replace(siemens=siemens, rated_a=rated_a, type=name, rated_kv=(high_kv, low_kv))


def with_rating(feeder: Feeder, trafo: Element, sn_mva: float) -> Element:
    """With the same data per unit."""
    if math.isclose(factor := 1000 * sn_mva / rated_kva(trafo), 1):
        return trafo
    rest_s = windings.rest_s if (windings := _windings(trafo)) else 0
    return trafo._replace(
        siemens=(trafo.siemens - rest_s) * factor + rest_s,
        rated_a=tuple(factor * amperes for amperes in trafo.rated_a),
        type="",
    )


def at_tap(feeder: Feeder, trafo: Element, tap_pos: float) -> Element:
    """Counted from the ratio that it came with."""
    before, after = (100 + TAP_STEP_PCT * position for position in (trafo.tap_pos, tap_pos))
    trafo = tapped(feeder, trafo, 100 * (after / before - 1))
    return trafo._replace(tap_pos=int(tap_pos))


def tapped(feeder: Feeder, trafo: Element, pct: float) -> Element:
    """With so much more turns on its high side."""
    scale = np.ones(trafo.conductors.shape)
    scale[0] /= 1 + pct / 100
    return trafo._replace(siemens=trafo.siemens * np.outer(scale, scale))


def _pu(whole_pct: float, real_pct: float) -> complex:
    return complex(real_pct, math.sqrt(max(whole_pct**2 - real_pct**2, 0))) / 100


def _matrix(
    high: Floats, low: Floats, series_s: complex, high_s: complex, low_s: complex
) -> Complexes:
    """Between each pair of windings is `series_s`, and the two others are across one of them."""
    across = np.block([[high, 0 * low], [0 * high, low]])
    pair_s = [[series_s + high_s, -series_s], [-series_s, series_s + low_s]]
    return np.asarray(across.T @ np.kron(pair_s, np.eye(3)) @ across)


def _windings(trafo: Element) -> _Windings | None:
    """Found by trying each pair of connections on its matrix."""
    if trafo.conductors.shape != (2, 4):
        return None
    siemens = trafo.siemens
    for high, low in product([_STAR, *_DELTAS], repeat=2):
        # An entry beside the diagonal is free of what earths a conductor.
        high_s, low_s = (
            -siemens[0, 3 if high is _STAR else 1],
            -siemens[4, 7 if low is _STAR else 5],
        )
        pattern = high.T @ low
        mutual_s = -(siemens[:4, 4:] * pattern).sum() / (pattern**2).sum()
        if not (high_s and low_s and mutual_s):
            continue
        # The core is across one of the sides, so only the other gives a real ratio.
        ratio = min(mutual_s / high_s, low_s / mutual_s, key=lambda own: abs(own.imag)).real
        series_s = mutual_s * ratio
        cores_s = high_s * ratio**2 - series_s, low_s - series_s
        rest_s = siemens - _matrix(high / ratio, low, series_s, *cores_s)
        rest_s, beside_s = np.diag(rest_s.diagonal()), rest_s - np.diag(rest_s.diagonal())
        if ratio > 0 and abs(beside_s).max() < 1e-6 * abs(mutual_s):
            return _Windings(high, low, ratio, rest_s)
    return None
