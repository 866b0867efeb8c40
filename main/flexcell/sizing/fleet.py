"""The homes with batteries of another size, and copies of them side by side as one fleet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from flexcell.inputs import Inputs
from flexcell.inputs.flexible import FlexibleLoads
from flexcell.inputs.series import FleetSeries
from flexcell_sims.arrays import Floats

_SHARED_BY_LOADS = ("air_c", "local_s", "start_s", "seed")
"""The flexible loads' parameters that belong to no single one."""


class Size(NamedTuple):
    battery_kwh: float
    """When it was new."""
    health: float = 1.0
    """The share of that capacity which is left. The power does not fade."""


def resized(inputs: Inputs, size: Size) -> Inputs:
    """Each battery keeps its ratio of power to capacity, and its state of charge."""
    battery = inputs.homes.battery
    capacity_kwh = np.where(battery["capacity_kwh"] > 0, battery["capacity_kwh"], np.inf)
    sized = {
        key: battery[key] / capacity_kwh * size.battery_kwh * size.health
        for key in ("capacity_kwh", "initial_kwh", "target_kwh")
    } | {
        key: battery[key] / capacity_kwh * size.battery_kwh for key in ("charge_kw", "discharge_kw")
    }
    if cells := inputs.cells:
        cells = replace(cells, min_power_kw=cells.min_power_kw / capacity_kwh * size.battery_kwh)
    return replace(inputs, homes=replace(inputs.homes, battery=battery | sized), cells=cells)


def side_by_side(variants: Sequence[Inputs]) -> Inputs:
    """They differ only in their batteries. The homes keep their names, and so their noise."""
    inputs, copies = variants[0], len(variants)
    homes = inputs.homes
    fleet = replace(
        homes,
        names=homes.names * copies,
        load=_repeated_series(homes.load, copies),
        pv=_repeated_series(homes.pv, copies),
        battery={
            key: np.concatenate([own.homes.battery[key] for own in variants])
            for key in homes.battery
        },
        **{
            key: np.tile(getattr(homes, key), copies)
            for key in ("power_factor", "import_limit_kw", "export_limit_kw", "pv_kwp")
        },
        feed_in_limit_kw=_tiled(homes.feed_in_limit_kw, copies),
        pv_ac_kw=_tiled(homes.pv_ac_kw, copies),
        drawn={},
        load_kvar=homes.load_kvar and _repeated_series(homes.load_kvar, copies),
    )
    flexible = {
        key: _repeated_loads(loads, len(homes.names), copies)
        for key, loads in inputs.flexible.items()
    }
    rates = inputs.rates and replace(
        inputs.rates, tariff_of=np.tile(inputs.rates.tariff_of, copies)
    )
    return replace(inputs, homes=fleet, flexible=flexible, rates=rates)


def _tiled(values: Floats | None, copies: int) -> Floats | None:
    return None if values is None else np.tile(values, copies)


def _repeated_series(series: FleetSeries, copies: int) -> FleetSeries:
    return replace(
        series,
        names=series.names * copies,
        column=series.column * copies,
        scale=np.tile(series.scale, copies),
        noise_kw=np.tile(series.noise_kw, copies),
        inverter_kw=_tiled(series.inverter_kw, copies),
        shared_inverter_kw=_tiled(series.shared_inverter_kw, copies),
        plus=series.plus and _repeated_series(series.plus, copies),
    )


def _repeated_loads(loads: FlexibleLoads, homes: int, copies: int) -> FlexibleLoads:
    def repeated(values: Any) -> Any:
        return values * copies if isinstance(values, list) else np.tile(values, copies)

    params = {k: own if k in _SHARED_BY_LOADS else repeated(own) for k, own in loads.params.items()}
    return FlexibleLoads((loads.homes + homes * np.arange(copies)[:, None]).ravel(), params, {})
