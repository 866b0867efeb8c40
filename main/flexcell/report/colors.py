"""How near each bus and line is to its own limits, as the colours of the maps."""

from itertools import pairwise

import numpy as np

from flexcell.report.assets import Assets
from flexcell.report.charts import GRAY, RED
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.grid.limits import ROUNDING

UNKNOWN = -1
UNCHECKED, RISEN = 4, 5
"""The classes of a link without a rating, and of a bus that breaks only the limit of its rise."""

_AMBER = "#f0c020"
_OF_BUSES = ("#2a2a9c", "#56b4e9", "#5f6368", _AMBER, RED, "#e377c2")
_OF_LINKS = (GRAY, _AMBER, "#ee7f1a", RED, "#7fb2c9")
_SHARES_OF_LIMIT = np.array([0.5, 0.8, 1])


def worst_pu(assets: Assets, lowest_pu: Floats, highest_pu: Floats) -> Floats:
    """For each bus, the voltage that takes more of the way from nominal to its limit."""
    low, middle, high = assets.buses[["low_pu", "middle_pu", "high_pu"]].to_numpy().T
    is_low = (middle - lowest_pu) / (middle - low) > (highest_pu - middle) / (high - middle)
    return np.where(is_low, lowest_pu, highest_pu)


def bus_classes(assets: Assets, vm_pu: Floats, rise_pct: Floats | float) -> Ints:
    """Positions in `bus_legend`."""
    low, middle, high = assets.buses[["low_pu", "middle_pu", "high_pu"]].to_numpy().T
    classes = (vm_pu > np.array([low, (low + middle) / 2, (middle + high) / 2, high])).sum(axis=0)
    is_risen = (rise_pct > (assets.bounds.rise_pct or np.inf)) & (classes % 4 > 0)
    return np.where(np.isnan(vm_pu), UNKNOWN, np.where(is_risen, RISEN, classes))


def bus_legend(assets: Assets) -> list[tuple[str, str]]:
    """Each class's name and colour."""
    (low, middle, high), unit = assets.bands[0], assets.unit
    edges = [f"{edge:.4g}" for edge in (low, (low + middle) / 2, (middle + high) / 2, high)]
    names = [f"{one} to {other} {unit}" for one, other in pairwise(edges)]
    names = [f"below {edges[0]} {unit}", *names, f"above {edges[-1]} {unit}"]
    if len(assets.bands) > 1:
        names = ["too low", "low", "near nominal", "high", "too high"]
    if rise_pct := assets.limits.get("voltage_rise_pct"):
        names.append(f"rise over {rise_pct:g} %")
    return list(zip(names, _OF_BUSES, strict=False))


def link_classes(assets: Assets, loading_pct: Floats) -> Ints:
    """For each of the links, its position in `link_legend`."""
    edges = _SHARES_OF_LIMIT * assets.limits["loading_pct"] + ROUNDING
    classes = np.searchsorted(edges, np.nan_to_num(loading_pct))
    return np.where(assets.links.is_unchecked, UNCHECKED, classes)


def link_legend(assets: Assets) -> list[tuple[str, str]]:
    limit_pct = assets.limits["loading_pct"]
    names = [f"up to {pct:g} %" for pct in _SHARES_OF_LIMIT * limit_pct] + [f"over {limit_pct:g} %"]
    names += ["unchecked"] * bool(assets.links.is_unchecked.any())
    return list(zip(names, _OF_LINKS, strict=False))
