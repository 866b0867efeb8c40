"""Make a pandapower network from a name, from JSON text, or from listed elements."""

import copy
import inspect
import random
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd

from flexcell_sims.arrays import Floats
from flexcell_sims.grid.saved import tables_only

Network = Any
Elements = Mapping[str, Sequence[Mapping[str, Any]]]

_BUS_KEYS = ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus")
_OF_THREE_PHASES = (
    "r0_ohm_per_km", "x0_ohm_per_km", "vector_group", "vk0_percent", "vkr0_percent",
    "s_sc_max_mva", "rx_max",
)  # fmt: skip
_MOST_KEPT_CHARACTERS = 10_000_000


class ElementError(ValueError):
    """An element cannot be built. `path` is its kind, its position and the key at fault."""

    def __init__(self, path: tuple[str | int, ...], problem: str) -> None:
        super().__init__(f"{'.'.join(map(str, path))} {problem}")
        self.path = path
        self.problem = problem


def numbers(table: Any, column: str, default: Floats | float = np.nan) -> Floats:
    """A column of one of a network's tables, with `default` where a value or all of it lacks."""
    values = np.full(len(table), np.nan)
    if column in table:
        values = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def builders() -> dict[str, Callable[[], Network]]:
    """pandapower's ready-made networks, named without a leading `create_`."""
    return {
        name.removeprefix("create_"): function
        for name, function in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks") and _needs_no_argument(function)
    }


def by_name(name: str) -> Network:
    """A ready-made network. Some draw their cable types at random, so that draw is fixed."""
    return copy.deepcopy(_built(name))


@lru_cache(maxsize=1)  # Building takes longer than a short run, and a sweep repeats it.
def _built(name: str) -> Network:
    known = builders()
    if name.removeprefix("create_") not in known:
        raise ValueError(f'pandapower has no network "{name}". Choose from {", ".join(known)}.')
    state = random.getstate()
    random.seed(0)
    try:
        return known[name.removeprefix("create_")]()
    finally:
        random.setstate(state)


def from_json(text: str, left_out: list[str] | None = None) -> Network:
    """Only its tables. The class of each other object that it names is added to `left_out`."""
    if left_out is None and len(text) < _MOST_KEPT_CHARACTERS:
        return copy.deepcopy(_parsed(text))
    tables = tables_only(text, [] if left_out is None else left_out)
    return pp.from_json_string(tables, convert=True)


@lru_cache(maxsize=1)
def _parsed(text: str) -> Network:
    return from_json(text, [])


def to_json(net: Network) -> str:
    return str(pp.to_json(net))


@lru_cache(maxsize=1)
def _empty_network() -> Network:
    """A copy of it takes a tenth of the time of a new one."""
    return pp.create_empty_network()


def from_elements(elements: Elements) -> Network:
    """Elements by pandapower's table name, with the arguments of its `create_` functions.

    Buses are referred to by name. A line or trafo has a `std_type` or its electrical parameters.
    """
    net = copy.deepcopy(_empty_network())
    buses = {bus["name"]: pp.create_bus(net, **bus) for bus in elements.get("bus", ())}
    errors = []
    for kind, listed in elements.items():
        for position, element in enumerate(listed if kind != "bus" else ()):
            try:
                _add(net, buses, kind, position, dict(element))
            except ElementError as error:
                errors.append(error)
    if errors:
        raise ExceptionGroup("The network's elements are wrong.", errors)
    return net


def _add(
    net: Network, buses: dict[str, int], kind: str, position: int, arguments: dict[str, Any]
) -> None:
    for key in (key for key in _BUS_KEYS if key in arguments):
        if arguments[key] not in buses:
            problem = f'is "{arguments[key]}", which is no bus. Use one of {", ".join(buses)}.'
            raise ElementError((kind, position, key), problem)
        arguments[key] = buses[arguments[key]]
    function = "create_transformer" if kind == "trafo" else f"create_{kind}"
    if kind in ("line", "trafo"):
        if "std_type" not in arguments:
            function += "_from_parameters"
        elif arguments["std_type"] not in net.std_types[kind]:
            known = ", ".join(f'"{name}"' for name in net.std_types[kind])
            problem = f'is "{arguments["std_type"]}", which pandapower lacks. Use one of {known}.'
            raise ElementError((kind, position, "std_type"), problem)
    elif kind in ("load", "sgen"):
        arguments.setdefault("p_mw", 0.0)
    # pandapower takes these only all together, and not beside a std_type.
    later = {key: arguments.pop(key) for key in _OF_THREE_PHASES if key in arguments}
    index = getattr(pp, function)(net, **arguments)
    for key, value in later.items():
        if key not in net[kind]:
            net[kind][key] = None if isinstance(value, str) else np.nan
        net[kind].loc[index, key] = value


def _needs_no_argument(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return False
    return True
