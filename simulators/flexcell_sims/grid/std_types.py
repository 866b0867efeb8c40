"""pandapower's standard types of lines and transformers, and where they fit."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

Parameters = Mapping[str, Any]
"""A type's, by pandapower's names."""

TAP_STEP_PCT, TAP_STEPS = 2.5, 4
"""The taps that a transformer without any gets, in each direction."""

_HIGHEST_KV = {"LV": 1.0, "MV": 52.0}
_SAME_LEVEL, _SAME_VOLTAGE = 0.15, 0.001


class ChangeError(ValueError):
    """Why a network cannot take a change, and the remedy."""


@cache
def _standard() -> Any:
    from pandapower.std_types import basic_std_types

    return basic_std_types()


def std_types(table: str, net: Any = None) -> dict[str, Parameters]:
    """The standard ones, and those of a pandapower network."""
    found = dict(_standard()[table])
    for name, own in (net.std_types.get(table, {}) if net is not None else {}).items():
        # Older files have the standard types without this key.
        level = found.get(name, {}).get("voltage_rating")
        found[name] = {"voltage_rating": level, **own} if level else own
    return found


def std_type(table: str, name: str, net: Any = None) -> Parameters:
    if (found := std_types(table, net).get(name)) is None:
        raise ChangeError(f'there is no {table} type "{name}". Check the name')
    return found


def fits(parameters: Parameters, buses_kv: Sequence[float]) -> bool:
    """Whether a line is insulated for its buses, or a transformer is of their levels."""
    if "vn_hv_kv" in parameters:
        return are_near(rated_kv(parameters), buses_kv, _SAME_LEVEL)
    return max(buses_kv) <= _HIGHEST_KV.get(parameters.get("voltage_rating", ""), max(buses_kv))


def rated_kv(trafo: Parameters) -> Sequence[float]:
    return float(trafo["vn_hv_kv"]), float(trafo["vn_lv_kv"])


def new_rated_kv(
    parameters: Parameters, buses_kv: Sequence[float], old_kv: Sequence[float]
) -> Sequence[float]:
    """A type that is not made for just these buses is taken as wound like the old transformer."""
    return rated_kv(parameters) if are_near(rated_kv(parameters), buses_kv) else old_kv


def are_near(kv: Sequence[float], other_kv: Sequence[float], share: float = _SAME_VOLTAGE) -> bool:
    return all(abs(one / other - 1) <= share for one, other in zip(kv, other_kv, strict=False))
