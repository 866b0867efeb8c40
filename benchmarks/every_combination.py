"""The least present investment on a small radial feeder, by trying every combination of works.

It has a power flow of its own, which solves all combinations at once.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pandapower.std_types import basic_std_types

from benchmarks.fixed_rules import keys_of, run
from flexcell_sims.arrays import Bools, Floats

MOST_PARALLEL = 4
_BASE_KVA, _BASE_OHM, _BASE_KA = 1000, 0.4**2, 1 / (0.4 * 3**0.5)
_TYPES = cache(basic_std_types)


class Branch(NamedTuple):
    """What may stand in one place. The arrays are in pu, with the present equipment first."""

    options: list[tuple[str, int]]
    """Each is a type and a count."""
    impedance: NDArray[np.complex128]
    rating: Floats
    iron_loss: Floats
    costs: Floats
    """From each option to each other."""


def small_feeder(seed: int, lines: int) -> dict[str, Any]:
    """A scenario whose shape, homes, limits, prices and years are drawn. Line n feeds bus n + 2."""
    rng = np.random.default_rng(seed)
    names = ["mv", "lv", *(f"pole {number}" for number in range(lines))]
    cables = [
        {
            "from_bus": names[rng.integers(1, far) if rng.random() < 0.3 else far - 1],
            "to_bus": names[far],
            "length_km": round(rng.uniform(0.03, 0.25), 3),
            "std_type": str(rng.choice(["NAYY 4x50 SE", "NAYY 4x50 SE", "NAYY 4x120 SE"])),
        }
        for far in range(2, len(names))
    ]
    elements = {
        "bus": [{"name": name, "vn_kv": 20 if name == "mv" else 0.4} for name in names],
        "ext_grid": [{"bus": "mv"}],
        "trafo": [{"hv_bus": "mv", "lv_bus": "lv", "std_type": "0.25 MVA 20/0.4 kV"}],
        "line": cables,
        "load": [{"bus": name} for name in names[2:]],
    }
    load_kw, pv_kw = rng.uniform([20, 100], [90, 300]).tolist()
    homes = {
        "name": "block",
        "count": 3 * lines,
        "load": {"profile": "h0", "peak_kw": {"between": [load_kw / lines / 3, load_kw / lines]}},
        "pv": {"profile": "bell", "peak_kw": {"between": [pv_kw / lines / 2, 1.5 * pv_kw / lines]}},
    }
    years = [2026, 2030, 2040][rng.integers(2) :]
    plan = {
        "years": years,
        "shares": {"pv": {years[0]: round(rng.uniform(0.2, 0.6), 2), years[-1]: 1.0}},
        "periods": [{"start": "2025-06-02 00:00", "duration": "1d"}],
        "actions": ["replace", "parallel", "transformer"],
        "cables": [
            {"std_type": "NAYY 4x120 SE", "cost_per_km": int(rng.integers(60, 90)) * 1000},
            {"std_type": "NAYY 4x150 SE", "cost_per_km": int(rng.integers(90, 120)) * 1000},
        ],
        "transformers": [
            {"std_type": "0.4 MVA 20/0.4 kV", "cost": int(rng.integers(6, 10)) * 1000},
            {"std_type": "0.63 MVA 20/0.4 kV", "cost": int(rng.integers(10, 16)) * 1000},
        ],
        "interest_pct": int(rng.integers(9)),
    }
    band = round(rng.uniform(0.04, 0.1), 3)
    limits = {"vm_min_pu": 1 - band, "vm_max_pu": 1 + band, "loading_pct": 100}
    grid = {"elements": elements, "limits": limits}
    period = {"start": "2025-06-02 00:00", "step": "6h"}
    return period | {"seed": seed, "homes": [homes], "grid": grid, "plan": plan}


def least_present_investment(scenario: Mapping[str, Any], settings: Iterable[str]) -> float:
    """For a `small_feeder`, with the homes' powers from a run under each year's `settings`."""
    grid, plan = scenario["grid"], scenario["plan"]
    elements = grid["elements"]
    branches = [_transformer(elements["trafo"][0], plan)]
    branches += [_line(line, plan) for line in elements["line"]]
    names = [bus["name"] for bus in elements["bus"]]
    above = [-1, *(names.index(line["from_bus"]) - 1 for line in elements["line"])]
    least = np.full([len(branch.options) for branch in branches], np.inf)
    least.flat[0] = 0
    for year, words in zip(plan["years"], settings, strict=True):
        discount = (1 + plan["interest_pct"] / 100) ** (plan["years"][0] - year)
        for axis, branch in enumerate(branches):
            before = np.moveaxis(least, axis, -1)[..., None]
            least = np.moveaxis((before + discount * branch.costs).min(axis=-2), -1, axis)
        with run(scenario, keys_of(words)) as result:
            assert result.placement is not None
            homes = result.homes.merge(result.placement)
        steps_kw = homes.pivot_table("net_kw", "time", "bus", aggfunc="sum").to_numpy()
        for kw in steps_kw:
            least[~_keeps(branches, above, np.r_[0, kw] / _BASE_KVA, grid["limits"])] = np.inf
    return float(least.min())


def _keeps(
    branches: list[Branch], above: list[int], drawn: Floats, limits: Mapping[str, float]
) -> Bools:
    """By backward and forward sweeps, with an axis for each branch. `drawn` is at their ends."""
    impedances = np.ix_(*(branch.impedance for branch in branches))
    ratings = np.ix_(*(branch.rating for branch in branches))
    iron_loss = np.ix_(*(branch.iron_loss for branch in branches))[0]
    volts: list[Any] = [1.0] * len(branches)
    for _ in range(12):
        currents = [np.conj(power / volt) for power, volt in zip(drawn, volts, strict=True)]
        for number in range(len(branches) - 1, 0, -1):
            currents[above[number]] = currents[above[number]] + currents[number]
        volts = [1 - impedances[0] * (currents[0] + iron_loss / 2)]
        for number in range(1, len(branches)):
            volts.append(volts[above[number]] - impedances[number] * currents[number])
    most = limits["loading_pct"] / 100
    keeps: Bools = abs(currents[0] + iron_loss) <= most * ratings[0]
    for volt, current, rating in zip(volts, currents, ratings, strict=True):
        keeps &= (abs(volt) >= limits["vm_min_pu"]) & (abs(volt) <= limits["vm_max_pu"])
        keeps &= abs(current) <= most * rating
    return keeps


def _line(line: Mapping[str, Any], plan: Mapping[str, Any]) -> Branch:
    km, types = line["length_km"], _TYPES()["line"]
    prices = {cable["std_type"]: cable["cost_per_km"] * km for cable in plan["cables"]}
    data = {}
    for name in (line["std_type"], *prices):
        ohm = complex(types[name]["r_ohm_per_km"], types[name]["x_ohm_per_km"]) * km
        data[name] = ohm / _BASE_OHM, types[name]["max_i_ka"] / _BASE_KA, 0.0
    return _branch(data, prices)


def _transformer(transformer: Mapping[str, Any], plan: Mapping[str, Any]) -> Branch:
    prices = {offer["std_type"]: offer["cost"] for offer in plan["transformers"]}
    data = {}
    for name in (transformer["std_type"], *prices):
        kind = _TYPES()["trafo"][name]
        z, r = kind["vk_percent"] / 100, kind["vkr_percent"] / 100
        impedance = complex(r, (z**2 - r**2) ** 0.5) / kind["sn_mva"]
        data[name] = impedance, kind["sn_mva"], kind["pfe_kw"] / _BASE_KVA
    return _branch(data, prices)


def _branch(data: Mapping[str, tuple[complex, float, float]], prices: dict[str, float]) -> Branch:
    """One more of a type that is not on offer costs as the weakest offer that is as strong."""
    old = next(iter(data))
    like = min((name for name in prices if data[name][1] >= data[old][1]), key=lambda n: data[n][1])
    each = {old: prices[like]} | prices
    options = list(product(data, range(1, MOST_PARALLEL + 1)))

    def cost(before: tuple[str, int], after: tuple[str, int]) -> float:
        if before[0] != after[0]:
            return prices.get(after[0], np.inf) * after[1]
        return each[after[0]] * (after[1] - before[1]) if after[1] >= before[1] else np.inf

    return Branch(
        options,
        np.array([data[name][0] / count for name, count in options]),
        np.array([data[name][1] * count for name, count in options]),
        np.array([data[name][2] * count for name, count in options]),
        np.array([[cost(before, after) for after in options] for before in options]),
    )
