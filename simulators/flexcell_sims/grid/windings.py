"""pandapower's two-winding transformers as admittances in the three sequences."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcell_sims.arrays import Complexes, Floats
from flexcell_sims.grid.feeder import UnfitError
from flexcell_sims.grid.network import numbers, texts
from flexcell_sims.grid.symmetrical import two_ports

_WINDINGS = ("y", "yn", "d", "z", "zn")
_Y, _YN, _D, _, _ZN = range(5)
_GROUP = re.compile(r"(yn|y|d|zn|z)(yn|y|d|zn|z)\d*")
_ZIGZAG_SHARE = 0.1
"""Of the short-circuit impedance, what is left in a zigzag's zero sequence."""
_LEAK_PU = -1e-8j
"""Ties each side to the earth, so that one without a neutral has a voltage at all."""


def transformer_ports(trafos: Any, assumed: Counter[str]) -> Complexes:
    """By transformer and sequence. Each one's tap positions are folded into its rated voltages."""
    rated_va = 1e6 * numbers(trafos, "sn_mva") * (parallel := numbers(trafos, "parallel", 1))
    hv_v, lv_v = (
        1000 * numbers(trafos, f"vn_{s}_kv") * _tap(trafos, "tap", s) * _tap(trafos, "tap2", s)
        for s in ("hv", "lv")
    )
    hv, lv = _windings(trafos, assumed)
    clock = np.round(numbers(trafos, "shift_degree", 0) / 30).astype(np.int64)
    # Only between a star and another winding is the clock number odd.
    clock += (clock % 2 == 1) != ((hv <= _YN) != (lv <= _YN))
    positive = _impedance(numbers(trafos, "vk_percent"), numbers(trafos, "vkr_percent"))
    vk0 = numbers(trafos, "vk0_percent")
    hv_earthed, lv_earthed = np.isin([hv, lv], (_YN, _ZN))
    is_zigzag = (lv == _ZN) | ((hv == _ZN) & ~lv_earthed)
    is_given, built_in = vk0 > 0, positive * np.where(is_zigzag, _ZIGZAG_SHARE, 1)
    given = _impedance(vk0, numbers(trafos, "vkr0_percent", vk0 * positive.real / abs(positive)))
    zero = np.where(is_given, given, built_in)
    assumed["a transformer's Z0 is its Z"] += int((~is_given & ~is_zigzag).sum())
    assumed["a zigzag's Z0 is a tenth of its Z"] += int((~is_given & is_zigzag).sum())
    ratio, base_s = hv_v / lv_v, rated_va / lv_v**2
    # As in pandapower, the earthing impedance is on the high side if that has a neutral.
    earthing_pu = 3 * (numbers(trafos, "rn_ohm", 0) + 1j * numbers(trafos, "xn_ohm", 0)) * base_s
    hv_pu = np.where(lv_earthed, positive * _ZIGZAG_SHARE, zero) + earthing_pu / ratio**2
    lv_pu = zero + earthing_pu * ~hv_earthed
    # Without a delta or a second neutral, the zero sequence returns through the magnetising path.
    is_open, magnetising_pu = (hv == _Y) & (lv == _YN), numbers(trafos, "mag0_percent") / 100
    magnetising_pu = magnetising_pu * abs(zero)
    assumed["a Yyn core's Z0 is 100 %"] += int((is_open & ~(magnetising_pu > 0)).sum())
    lv_pu += is_open * (1j * np.where(magnetising_pu > 0, magnetising_pu, 1) - positive)
    passes = ((hv == _YN) & (lv == _YN)) / (zero + earthing_pu / ratio**2)
    zeros = two_ports(passes * base_s, 2 * _LEAK_PU * base_s, ratio * np.where(clock % 4, -1, 1))
    zeros[:, 0, 0] += ((hv == _ZN) | ((hv == _YN) & (lv == _D))) * base_s / hv_pu / ratio**2
    zeros[:, 1, 1] += ((lv == _ZN) | ((lv == _YN) & (hv == _D)) | is_open) * base_s / lv_pu
    iron_pu = 1000 * numbers(trafos, "pfe_kw", 0) * parallel / rated_va
    core_pu = _impedance(numbers(trafos, "i0_percent", 0), 100 * iron_pu).conj()
    turned = (ratio * np.exp(sign * 1j * np.radians(30 * clock)) for sign in (1, -1))
    others = (two_ports(base_s / positive, core_pu * base_s, own) for own in turned)
    return np.stack([zeros, *others], axis=1)


def _impedance(vk_percent: Floats, vkr_percent: Floats) -> NDArray[Any]:
    return (vkr_percent + 1j * np.sqrt(np.maximum(vk_percent**2 - vkr_percent**2, 0))) / 100


def _tap(trafos: Any, tap: str, side: str) -> Floats:
    """The factor on that side's rated voltage. pandapower ignores a changer without a type."""
    kinds, sides = texts(trafos, f"{tap}_changer_type"), texts(trafos, f"{tap}_side")
    acts = np.isin(kinds, ["Ratio", "Symmetrical"]) & (sides == side)
    steps = numbers(trafos, f"{tap}_pos") - numbers(trafos, f"{tap}_neutral")
    change = np.nan_to_num(steps * numbers(trafos, f"{tap}_step_percent") / 100) * acts
    turn = np.exp(1j * np.radians(numbers(trafos, f"{tap}_step_degree", 0)))
    return np.asarray(abs(1 + change * turn))


def _windings(trafos: Any, assumed: Counter[str]) -> NDArray[Any]:
    groups = trafos.get("vector_group", [None] * len(trafos))
    found = []
    for row, group in zip(trafos.itertuples(), groups, strict=True):
        if not isinstance(group, str) or group in ("", "nan", "None"):
            group = "Dyn" if row.vn_lv_kv <= 1 or row.shift_degree % 60 else "YNyn"
            assumed[f"a transformer's vector group is {group}"] += 1
        if not (parts := _GROUP.fullmatch(group.strip().lower())):
            raise UnfitError(f'trafo {row.Index} has the unknown vector_group "{group}"')
        found.append([_WINDINGS.index(part) for part in parts.groups()])
    return np.array(found, np.int64).reshape(-1, 2).T
