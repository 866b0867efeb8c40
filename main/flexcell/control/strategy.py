"""All that flexcell needs to know of a strategy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # A strategy only calls what it is handed, so every layer may ask about it.
    from flexcell.scenario.control import Control as Control
    from flexcell.wiring.blueprint import Part as Part
    from flexcell.wiring.homes import Fleet as Fleet
else:
    Control = Part = Fleet = Any

ALL_DEVICES = ("battery", "car", "heat_pump")
Kernels = list[tuple[str, ...]]
"""Lists of compiled modules, from flexcell_sims/precompile.py."""


@dataclass(frozen=True)
class Strategy:
    wire: Callable[[Fleet], object]
    """Adds its controllers, and connects them to the homes."""
    steers: tuple[str, ...] = ("battery",)
    simulators: tuple[str, ...] = ("hems",)
    """Those of its own that `instances` can split."""
    keys: Callable[[Control], tuple[str, ...]] = lambda control: ()
    """Those of `control` that it reads, besides what `plans` implies."""
    defaults: Callable[[Control, bool], dict[str, Any]] = lambda control, has_loads: {}
    """For keys that are not given. It is told whether a home has a car or a heat pump."""
    kernels: Callable[[Control, bool], Kernels] = lambda control, has_loads: []
    plans: bool = False
    """It reads `horizon`, `forecast` and `grid_charging`."""
    reach: int = 1
    """Where forecasts may be true, they are made for so many horizons."""
    minds_prices: bool = False
    """It needs a tariff."""
    minds_grid: bool = False
    """It needs a grid, and brings envelopes with it."""
    trades: bool = False
    """It brings a community with it."""
    talks: bool = False
    """It steers the homes from afar, so `communication` applies to it."""
    shares_batteries: bool = False
    """It leaves a community's shared batteries to the community."""
    fallback: Callable[[Fleet], tuple[str, dict[str, Any]]] | None = None
    """The optimizer's model and parameters with which a home plans while it has no order. With
    this, wiring/communication.py puts the channel around the strategy's planner, which must take
    `sends_plans`."""
    is_per_home: bool = True
    """No home affects another, so copies of the homes can run side by side."""
    needs_own_load: bool = True
    """A battery has no work in a home without load or PV."""
    charges_from: str = "home"
    """Without `grid_charging`: the PV of the `home` or of the `community`, or `anywhere`. The bound
    allows the same. If it is `unknown`, the bound goes by what the run did."""
