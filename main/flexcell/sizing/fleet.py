"""The homes with other equipment, and copies of them side by side as one fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from flexcell.inputs import Inputs, Rates
from flexcell.inputs.battery_ratings import resized_batteries
from flexcell.inputs.flexible import FlexibleLoads
from flexcell.inputs.series import FleetSeries
from flexcell_sims.arrays import Bools, Floats

_SHARED_BY_LOADS = ("air_c", "local_s", "start_s", "seed")
"""The flexible loads' parameters that belong to no single one."""


class Choice(NamedTuple):
    """A row of the table."""

    pv_kwp: float
    battery_kwh: float
    tariff: str


class Variant(NamedTuple):
    """What is simulated: a choice at some age and use."""

    pv_kwp: float
    """As much as its age has left."""
    battery_kwh: float
    """When it was new."""
    tariff: str
    health: float = 1.0
    """The share of the battery's capacity which is left. The power does not fade."""
    use: float = 1.0
    """A factor on the load."""
    is_stand_in: bool = False
    """It runs under `self_consumption`, in place of a strategy that takes far longer."""


def only_at(
    homes: Bools, new: Mapping[str, Floats], old: Mapping[str, Floats]
) -> dict[str, Floats]:
    """The ratings that are `new` at these homes."""
    return {key: np.where(homes, values, old.get(key, 0.0)) for key, values in new.items()}


def resized(inputs: Inputs, variant: Variant, is_sized: Bools | None = None) -> Inputs:
    """Each battery keeps its ratio of power to capacity, and its state of charge."""
    homes, size_kwh = inputs.homes, variant.battery_kwh
    battery = resized_batteries(homes.battery, size_kwh, variant.health)
    if is_sized is not None:
        battery = only_at(is_sized, battery, homes.battery)
    if cells := inputs.cells:
        capacity_kwh = homes.battery["capacity_kwh"]
        shares = cells.min_power_kw / np.where(capacity_kwh > 0, capacity_kwh, np.inf)
        kept = False if is_sized is None else ~is_sized
        cells = replace(cells, min_power_kw=np.where(kept, cells.min_power_kw, shares * size_kwh))
    homes = replace(homes, battery=battery, load=_scaled(homes.load, variant.use))
    return replace(inputs, homes=homes, cells=cells)


def _scaled(series: FleetSeries, factor: float) -> FleetSeries:
    plus = series.plus and _scaled(series.plus, factor)
    return replace(series, scale=series.scale * factor, plus=plus)


def side_by_side(copies: Sequence[Inputs], rates: Sequence[Rates]) -> Inputs:
    """Each copy pays its `rates`. The homes keep their names, and so their noise."""
    inputs = copies[0]
    battery = {
        key: np.concatenate([own.homes.battery[key] for own in copies])
        for key in inputs.homes.battery
    }
    fleet = replace(_joined([own.homes for own in copies]), battery=battery, drawn={})
    flexible = {
        key: _repeated_loads(loads, len(inputs.homes.names), len(copies))
        for key, loads in inputs.flexible.items()
    }
    return replace(inputs, homes=fleet, flexible=flexible, rates=joined_rates(rates))


def _joined(records: Sequence[Any]) -> Any:
    """Of homes or of their series: all that has a value for each member, end to end."""
    joined: dict[str, Any] = {}
    for field in fields(first := records[0]):
        values = [getattr(record, field.name) for record in records]
        if isinstance(values[0], np.ndarray):
            joined[field.name] = np.concatenate(values)
        elif isinstance(values[0], list):
            joined[field.name] = [item for own in values for item in own]
        elif isinstance(values[0], FleetSeries):
            joined[field.name] = _joined(values)
    return replace(first, **joined)


def joined_rates(rates: Sequence[Rates]) -> Rates:
    """Those of copies side by side, as if each copy's homes had tariffs of their own."""
    tariffs: list[Rates] = []
    firsts: dict[int, int] = {}
    for own in rates:
        if id(own) not in firsts:
            firsts[id(own)] = len(tariffs)
            tariffs += own.tariffs
    others = (replace(own, entry=str(n), of_entries=()) for n, own in enumerate(tariffs[1:]))
    tariff_of = np.concatenate([firsts[id(own)] + own.tariff_of for own in rates])
    return replace(tariffs[0], of_entries=tuple(others), tariff_of=tariff_of)


def _repeated_loads(loads: FlexibleLoads, homes: int, copies: int) -> FlexibleLoads:
    def repeated(values: Any) -> Any:
        return values * copies if isinstance(values, list) else np.tile(values, copies)

    params = {k: own if k in _SHARED_BY_LOADS else repeated(own) for k, own in loads.params.items()}
    return FlexibleLoads((loads.homes + homes * np.arange(copies)[:, None]).ravel(), params, {})
