"""power-grid-model's transformers in pandapower's terms."""

from typing import Any

import numpy as np

from flexcell.errors import listed
from flexcell.readers.grids.power_grid_model.components import Components
from flexcell_sims.arrays import Complexes, Floats

_WINDINGS = np.array(["y", "yn", "d", "z", "zn"])
_ZIGZAG_SHARE = 0.1
"""Of the short-circuit impedance, what a zigzag winding has in the zero sequence."""
_LEAST_CORE_PU = 1e-6
_FELT_SHARE = 0.01
_PAIRS = {"hv": (0, 1), "mv": (1, 2), "lv": (0, 2)}
"""The windings between which pandapower's `vk_hv_percent` and its like are measured."""


class _Taps:
    def __init__(self, own: Components, sides: int) -> None:
        self._own = own
        self.side = own.choices("tap_side", range(sides), 0)
        self._nominal = own.numbers("tap_nom", 0)
        self._first, self._last = (
            own.numbers(f"tap_{end}", self._nominal) for end in ("min", "max")
        )
        self._low, self._high = np.sort([self._first, self._last], axis=0)
        self._position = np.clip(own.numbers("tap_pos", self._nominal), self._low, self._high)
        self._step_v = own.numbers("tap_size", 0) * np.where(self._last > self._first, 1, -1)

    def tapped(self, rated_v: Floats) -> Floats:
        """`rated_v` has a row for each side."""
        is_tapped = np.arange(len(rated_v))[:, None] == self.side
        return np.asarray(rated_v + is_tapped * (self._position - self._nominal) * self._step_v)

    def adjusted(self, name: str) -> Floats:
        """At the present position: linear from the nominal tap to each end."""
        nominal = self._own.numbers(name)
        moved = self._position - self._nominal
        is_to_last = moved * (self._last - self._nominal) > 0
        ends = [self._own.numbers(f"{name}_{end}", nominal) for end in ("max", "min")]
        span = np.where(is_to_last, self._last, self._first) - self._nominal
        share = moved / np.where(span == 0, np.inf, span)
        return np.asarray(nominal + (np.where(is_to_last, *ends) - nominal) * share)

    def columns(self, rated_v: Floats, sides: Any) -> dict[str, Any]:
        own_v = np.take_along_axis(rated_v, self.side[None], axis=0)[0]
        acts = (self._step_v != 0) & ((self._low < self._high) | (self._low != self._nominal))
        numbers = {"pos": self._position, "neutral": self._nominal, "min": self._low}
        numbers |= {"max": self._high, "step_percent": 100 * self._step_v / own_v}
        found = {f"tap_{name}": np.where(acts, own, np.nan) for name, own in numbers.items()}
        words = {"tap_side": sides, "tap_changer_type": "Ratio"}
        return found | {name: np.where(acts, own, None) for name, own in words.items()}


def _impedance(uk: Floats, resistance: Floats) -> Complexes:
    reactance = np.copysign(np.sqrt(np.maximum(uk**2 - resistance**2, 0)), uk)
    return np.asarray(resistance + 1j * reactance)


def _core(own: Components, rated_va: Floats) -> dict[str, Floats]:
    iron_w = own.numbers("p0")
    i0 = np.maximum(own.numbers("i0"), iron_w / rated_va)
    return {"pfe_kw": iron_w / 1000, "i0_percent": 100 * i0}


def add_transformers(pp: Any, net: Any, own: Components, warnings: list[str]) -> None:
    """pandapower's high side is the one with the higher voltage, be it `from` or `to`."""
    rated_v, rated_va = np.array([own.positive("u1"), own.positive("u2")]), own.positive("sn")
    is_turned = rated_v[0] < rated_v[1]

    def high_first(sides: Any) -> Any:
        return np.where(is_turned, sides[::-1], sides)

    taps = _Taps(own, 2)
    uk, resistance = taps.adjusted("uk"), taps.adjusted("pk") / rated_va
    own.refuse(uk <= resistance, "has no uk above pk / sn. Correct it.")
    windings = [_WINDINGS[own.choices(f"winding_{end}", range(5))] for end in ("from", "to")]
    high, low = high_first(windings)
    clock = own.choices("clock", range(-12, 13))
    is_odd = np.char.startswith(high, "y") != np.char.startswith(low, "y")
    own.refuse((clock % 2 == 1) != is_odd, "has a clock that its windings cannot have. Correct it.")
    clock = np.where(is_turned, -clock, clock) % 12
    pp.create_transformers_from_parameters(
        net,
        *high_first([own.buses("from_node"), own.buses("to_node")]),
        rated_va / 1e6,
        *high_first(rated_v) / 1000,
        vkr_percent=100 * resistance,
        vk_percent=100 * uk,
        shift_degree=30.0 * clock,
        name=own.names,
        index=own.index,
        **_core(own, rated_va),
    )
    columns = taps.columns(rated_v, np.where(taps.side == is_turned, "hv", "lv"))
    columns["vector_group"] = [
        f"{a.upper()}{b}{n}" for a, b, n in zip(high, low, clock, strict=True)
    ]

    high_ohm, low_ohm = high_first([_earthing_ohm(own, end) for end in ("from", "to")])
    high_earthed, low_earthed = np.char.endswith([high, low], "n")
    is_zigzag = (low == "zn") | ((high == "zn") & ~low_earthed)
    zero = _impedance(uk, resistance) * np.where(is_zigzag, _ZIGZAG_SHARE, 1)
    # pandapower has one earthing impedance. A second counts three times in the zero sequence.
    base_ohm = high_first(taps.tapped(rated_v))[1] ** 2 / rated_va
    zero += 3 * low_ohm / base_ohm * (high_earthed & low_earthed)
    earthing_ohm = np.where(high_earthed, high_ohm, low_ohm * low_earthed)
    core = own.numbers("i0_zero_sequence", own.numbers("i0"))
    is_open = (high == "y") & (low == "yn")
    core_pct = 100 / np.maximum(core, _LEAST_CORE_PU) / abs(zero)
    columns |= {"vk0_percent": 100 * abs(zero), "vkr0_percent": 100 * zero.real}
    columns |= {"rn_ohm": earthing_ohm.real, "xn_ohm": earthing_ohm.imag}
    columns["mag0_percent"] = np.where(is_open, core_pct, np.nan)
    for name, values in columns.items():
        net.trafo[name] = values
    core_loss = own.numbers("p0_zero_sequence", 0) / rated_va
    is_felt = np.where(is_open, core_loss > _FELT_SHARE * core, core * uk > _FELT_SHARE)
    is_felt |= (high == "yn") & (low == "y") & (core > _FELT_SHARE)
    if names := own.named(is_felt & (high_earthed | low_earthed)):
        warnings.append(
            f"Under three phases, the core's zero sequence differs from the file's for "
            f"{listed(names)}. It counts only for a Yyn, and there as a reactance."
        )


def _earthing_ohm(own: Components, end: str) -> Complexes:
    return own.numbers(f"r_grounding_{end}", 0) + 1j * own.numbers(f"x_grounding_{end}", 0)


def add_three_winding(pp: Any, net: Any, own: Components) -> None:
    """power-grid-model makes its star from the impedances' sizes, and pandapower from R and X."""
    rated_v, rated_va = (np.array([own.positive(f"{k}{n}") for n in "123"]) for k in ("u", "sn_"))
    taps = _Taps(own, 3)
    through_va = {pair: rated_va[list(pair)].min(axis=0) for pair in _PAIRS.values()}

    def star(name: str, power: int) -> Floats:
        """For each winding, on a rating of 1 VA."""
        between = {
            (a, b): taps.adjusted(f"{name}_{a + 1}{b + 1}") / va**power
            for (a, b), va in through_va.items()
        }
        return np.array(
            [sum(v if n in p else -v for p, v in between.items()) / 2 for n in range(3)]
        )

    arms = _impedance(star("uk", 1), star("pk", 2))
    columns: dict[str, Floats] = {}
    for side, (a, b) in _PAIRS.items():
        percent = 100 * (arms[a] + arms[b]) * through_va[a, b]
        columns |= {f"vk_{side}_percent": abs(percent), f"vkr_{side}_percent": percent.real}
    pp.create_transformers3w_from_parameters(
        net,
        *(own.buses(f"node_{n}") for n in "123"),
        *rated_v / 1000,
        *rated_va / 1e6,
        shift_mv_degree=30.0 * own.numbers("clock_12"),
        shift_lv_degree=30.0 * own.numbers("clock_13"),
        name=own.names,
        index=own.index,
        **columns,
        **_core(own, rated_va[0]),
    )
    for name, values in taps.columns(rated_v, np.array(list(_PAIRS))[taps.side]).items():
        net.trafo3w[name] = values
