"""Make a pandapower network from a name, from JSON text, or from listed elements."""

import copy
import inspect
import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.grid.cache import cached
from flexcell_sims.grid.feeder import NetworkError as NetworkError
from flexcell_sims.grid.saved import tables_only
from flexcell_sims.grid.table_changes import change as change

Network = Any
Elements = Mapping[str, Sequence[Mapping[str, Any]]]

_BUS_KEYS = ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus")
_OF_THREE_PHASES = (
    "r0_ohm_per_km", "x0_ohm_per_km", "vector_group", "vk0_percent", "vkr0_percent",
    "s_sc_max_mva", "rx_max",
)  # fmt: skip


class ElementError(ValueError):
    """An element cannot be built. `path` is its kind, its position and the key at fault."""

    def __init__(self, path: tuple[str | int, ...], problem: str) -> None:
        super().__init__(f"{'.'.join(map(str, path))} {problem}")
        self.path = path
        self.problem = problem


def flags(table: Any, column: str) -> Bools:
    """A column of truth values, with False where a value or all of it lacks."""
    return numbers(table, column, 0).astype(np.bool_)


def texts(table: Any, column: str) -> Any:
    """A column of words, which are empty where a value or all of it lacks."""
    cells = table.get(column, [""] * len(table))
    return np.array([cell if isinstance(cell, str) else "" for cell in cells], str)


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


@cached
def by_name(name: str) -> Network:
    """A ready-made network. Some draw their cable types at random, so that draw is fixed."""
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
    net, classes = _parsed(text)
    if left_out is not None:
        left_out += classes
    return net


@cached
def _parsed(text: str) -> tuple[Network, list[str]]:
    left_out: list[str] = []
    return pp.from_json_string(tables_only(text, left_out), convert=True), left_out


def to_json(net: Network) -> str:
    """Without the empty tables, which would take most of the time to write and to read."""
    net = copy.copy(net)
    for name in [
        name for name, own in net.items() if isinstance(own, pd.DataFrame) and not len(own)
    ]:
        net.pop(name)
    return str(pp.to_json(net))


@cached
def from_elements(elements: Elements) -> Network:
    """Elements by pandapower's table name, with the arguments of its `create_` functions.

    Buses are referred to by name. A line or trafo has a `std_type` or its electrical parameters.
    """
    net = cached(pp.create_empty_network)()  # A copy takes a tenth of the time.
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
