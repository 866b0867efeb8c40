"""pandapower's two-winding transformers in the terms of power-grid-model."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcell_sims.arrays import Floats
from flexcell_sims.grid.network import numbers, texts
from flexcell_sims.grid.three_phase import UnfitError

_WINDINGS = ("y", "yn", "d", "z", "zn")
"""In the order of power-grid-model's `WindingType`."""
_Y, _YN, _, _, _ZN = range(5)
_GROUP = re.compile(r"(yn|y|d|zn|z)(yn|y|d|zn|z)\d*")
_ZIGZAG_SHARE = 0.1
"""Of the short-circuit impedance, what power-grid-model gives a zigzag's zero sequence."""


def transformer_fields(trafos: Any, assumed: Counter[str]) -> dict[str, Any]:
    """Each one's tap positions are folded into its rated voltages."""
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
    # An impedance in the neutral counts three times in the zero sequence, and in no other.
    neutral_ohm = (zero - built_in) / 3 * np.where(lv_earthed, lv_v, hv_v) ** 2 / rated_va
    # As in pandapower, the earthing impedance is on the high side if that has a neutral.
    earthing_ohm = numbers(trafos, "rn_ohm", 0) + 1j * numbers(trafos, "xn_ohm", 0)
    hv_ohm = neutral_ohm * ~lv_earthed + earthing_ohm * hv_earthed
    lv_ohm = neutral_ohm * lv_earthed + earthing_ohm * ~hv_earthed
    # Without a delta or a second neutral, the zero sequence returns through the magnetising path.
    is_open, magnetising_pu = (hv == _Y) & (lv == _YN), numbers(trafos, "mag0_percent") / 100
    magnetising_pu = magnetising_pu * abs(zero)
    assumed["a Yyn core's Z0 is 100 %"] += int((is_open & ~(magnetising_pu > 0)).sum())
    iron_w = 1000 * numbers(trafos, "pfe_kw", 0) * parallel
    return {
        "u1": hv_v,
        "u2": lv_v,
        "sn": rated_va,
        "uk": abs(positive),
        "pk": positive.real * rated_va,
        "i0": np.maximum(numbers(trafos, "i0_percent", 0) / 100, iron_w / rated_va),
        "p0": iron_w,
        "i0_zero_sequence": is_open / np.where(magnetising_pu > 0, magnetising_pu, 1),
        "p0_zero_sequence": 0,
        "winding_from": hv,
        "winding_to": lv,
        "clock": clock % 12,
        "r_grounding_from": hv_ohm.real,
        "x_grounding_from": hv_ohm.imag,
        "r_grounding_to": lv_ohm.real,
        "x_grounding_to": lv_ohm.imag,
        **dict.fromkeys(("tap_side", "tap_pos", "tap_min", "tap_max", "tap_nom", "tap_size"), 0),
    }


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
