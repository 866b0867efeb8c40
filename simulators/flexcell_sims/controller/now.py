"""What a user's strategy knows at the start of a step."""

from collections.abc import Callable, Mapping
from datetime import datetime
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.solvers.stores import Stores

_RESERVED = ("entity", "after_s")


def sealed(values: ArrayLike) -> Any:
    """A read-only copy. A view would lead to its base, which may hold later steps."""
    copy = np.array(values)
    copy.setflags(write=False)
    return copy


class Now:
    """The past and the present. An array has a value for each home, and cannot be changed.

    A device that a home lacks has 0 for its ratings and limits.
    """

    time: datetime
    """The start of the step, on the local clock."""
    step: int
    """Its number, from 0."""
    step_h: float
    names: tuple[str, ...]
    age_h: Floats
    """Under `communication`, how old each home's values are. Until its first report arrives, that
    is infinite and its powers and its charge are 0."""
    load_kw: Floats
    """Without the car and the heat pump."""
    pv_kw: Floats
    """Before any curtailment."""
    load_forecast_kw: Floats
    pv_forecast_kw: Floats
    """A row for each home, and a column for each step of the horizon. The first is this step."""
    buy: Floats
    sell: Floats
    """The prices per kWh from this step on, as far as they are known. Empty without a tariff.
    They are those of the scenario's tariff, not of a home's own."""
    carbon_g_per_kwh: Floats
    carbon_price: Floats
    """Like the prices: the grid's carbon intensity, and what `control.carbon_price_per_t` makes of
    it for an imported kWh. Each is empty without its key."""

    has_battery: Bools
    soc_kwh: Floats
    capacity_kwh: Floats
    charge_kw: Floats
    discharge_kw: Floats
    efficiency: Floats
    battery_min_kw: Floats
    battery_max_kw: Floats
    """The range of power that it can hold for this step. Charging is positive."""

    has_car: Bools
    car_kw: Floats
    """What it draws in this step if it is left alone. Asking for just that leaves it alone."""
    car_min_kw: Floats
    car_max_kw: Floats
    """Its range in this step. Less would leave it short of charge."""
    car_stores: Stores
    """Its limits over the horizon, with rows and columns like a forecast's."""

    has_heat_pump: Bools
    heat_pump_kw: Floats
    heat_pump_min_kw: Floats
    heat_pump_max_kw: Floats
    heat_pump_stores: Stores
    """These are like the car's. The range keeps the comfort band."""
    indoor_c: Floats
    """At the start of the step. It is NaN in a home without a heat pump."""
    air_c: float
    """Outdoors in this step. It is NaN without the scenario's `weather`."""

    vm_pu: Floats
    """At each home's bus in the step before. It is 1 in the first step, and without a grid."""
    line_loading_max_pct: float
    trafo_loading_max_pct: float
    """In the step before. They are 0 in the first step, and without a grid."""

    def __init__(self, values: dict[str, Any], on_use: Mapping[str, Callable[[], Any]]) -> None:
        """`on_use` has what takes time to work out, which is done only if it is read."""
        values["_on_use"] = on_use
        object.__setattr__(self, "__dict__", values)

    def record(self, name: str, value: ArrayLike) -> None:
        """Keep a signal of your own for this step: a number, a text, or a number for each home."""
        if not (isinstance(name, str) and name.isidentifier()) or name in _RESERVED:
            raise ValueError(f"{name!r} cannot name a signal. Use a word such as target_kw.")
        if not isinstance(value, str):
            numbers = np.array(value)
            if numbers.dtype.kind not in "biuf" or numbers.shape not in ((), (len(self.names),)):
                raise ValueError(
                    f"The signal {name} is {value!r:.60}. Give a number, a text, or a number for "
                    f"each of the {len(self.names):,} homes."
                )
            value = numbers.astype(np.float64).tolist()
        vars(self).setdefault("_signals", {})[name] = value

    def __getattr__(self, name: str) -> Any:
        if name in (on_use := vars(self).get("_on_use", ())):
            return vars(self).setdefault(name, on_use[name]())
        close = get_close_matches(name, dir(self), n=1)
        remedy = f'Did you mean "{close[0]}"?' if close else f"It has {', '.join(dir(self))}."
        raise AttributeError(f'now has no "{name}". {remedy}')

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"now.{name} cannot be set. To keep a state, write a class.")

    def __dir__(self) -> list[str]:
        return list(Now.__annotations__)

    def __reduce__(self) -> tuple[Any, ...]:
        return Now, ({name: getattr(self, name) for name in dir(self)}, {})

    def __repr__(self) -> str:
        return f"<Now {self.time.isoformat(' ')}: {len(self.names):,} homes>"
