"""Show a strategy each step's `Now`, and turn its answer into set points."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats
from flexcell_sims.controller.answers import STEERED, Clipping, checked
from flexcell_sims.controller.forecasts import Forecasts
from flexcell_sims.controller.now import Now, sealed
from flexcell_sims.devices import LOAD_KEYS
from flexcell_sims.ess.model import RATINGS, Battery
from flexcell_sims.flexible import Flexibility
from flexcell_sims.solvers.stores import Stores

_RANGE = ("kw", "min_kw", "max_kw")


class Desk:
    """Between the homes and a strategy.

    `forecasts` has the parameters of `Forecasts` for `load` and `pv`. `prices` has `buy` and
    `sell`, each with its `values` and how many of them are `known` at each step. `flexible` has
    the positions of the homes with a `car` and with a `heat_pump`. `air_c` is that of each step.
    """

    changing = ("_forecasts", "_clippings")

    def __init__(
        self,
        battery: Battery,
        step_h: float,
        *,
        names: Sequence[str],
        start_s: int,
        timezone: str,
        horizon_steps: int,
        forecasts: Mapping[str, Mapping[str, Any]],
        prices: Mapping[str, Mapping[str, Any]],
        flexible: Mapping[str, Any],
        air_c: ArrayLike | None = None,
    ) -> None:
        size, self._names = len(names), tuple(names)
        self._battery, self._step_h, self._horizon = battery, step_h, horizon_steps
        self._start_s, self._zone = start_s, ZoneInfo(timezone)
        self._forecasts = {
            (f"{key}_kw", f"{key}_forecast_kw"): Forecasts(size, step_h, horizon_steps, params)
            for key, params in forecasts.items()
        }
        self._prices = {
            side: (np.asarray(own["values"], np.float64), np.asarray(own["known"]))
            for side, own in prices.items()
        }
        self._air_c = None if air_c is None else np.asarray(air_c, np.float64)
        zeros = sealed(np.zeros(size))
        self._fixed: dict[str, Any] = {
            "step_h": step_h,
            "names": self._names,
            "has_battery": sealed(battery.can_move),
            **{name: sealed(getattr(battery, name)) for name in RATINGS},
            **dict.fromkeys(("buy", "sell", "carbon_g_per_kwh", "carbon_price"), sealed(())),
            "indoor_c": sealed(np.full(size, np.nan)),
            "air_c": np.nan,
            "age_h": zeros,
            "vm_pu": sealed(np.ones(size)),
            **dict.fromkeys(("line_loading_max_pct", "trafo_loading_max_pct"), 0.0),
        }
        self._no_stores: dict[str, Callable[[], Any]] = {}
        for key in LOAD_KEYS:
            self._fixed[f"has_{key}"] = sealed(np.isin(np.arange(size), flexible.get(key, ())))
            self._fixed |= {f"{key}_{name}": zeros for name in _RANGE}
            self._no_stores[f"{key}_stores"] = partial(self._stores, None)
        self._ranges: dict[str, Sequence[Floats]] = dict.fromkeys(STEERED, (zeros, zeros))
        """Each device's least and most power in this step, and a load's own choice."""
        self._clippings = {k: Clipping(k, self._fixed[f"has_{own}"]) for k, own in STEERED.items()}
        self._left_alone = {"battery_kw": zeros} | {
            f"{key}_kw": sealed(np.full(size, np.nan)) for key in flexible
        }

    def show(self, tick: int, measured: dict[str, Any], offers: Mapping[str, Flexibility]) -> Now:
        """`measured` has `load_kw`, `pv_kw` and `soc_kwh`, and the grid's values if there is one.

        Its arrays are `sealed`.
        """
        values, on_use = self._fixed | measured, self._no_stores.copy()
        time_s = self._start_s + round(tick * self._step_h * 3600)
        values["time"], values["step"] = datetime.fromtimestamp(time_s, self._zone), tick
        if self._air_c is not None:
            values["air_c"] = float(self._air_c[tick])
        for (name, forecast), forecasts in self._forecasts.items():
            on_use[forecast] = forecasts.promise(tick, values[name])
        for side, (prices, known) in self._prices.items():
            values[side] = sealed(prices[tick : min(known[tick], tick + self._horizon)])
        self._ranges["battery_kw"] = own = self._battery.power_range(
            values["soc_kwh"], self._step_h
        )
        values["battery_min_kw"], values["battery_max_kw"] = map(sealed, own)
        for key, offer in offers.items():
            rows = np.zeros((3, len(self._names)))
            rows[:, offer.homes] = offer.wanted_kw, offer.lowest_kw, offer.highest_kw
            self._ranges[f"{key}_kw"] = rows[1], rows[2], rows[0]
            values.update(zip((f"{key}_{name}" for name in _RANGE), sealed(rows), strict=True))
            on_use[f"{key}_stores"] = partial(self._stores, offer)
        return Now(values, on_use)

    def set_points(self, answer: Any, with_plans: bool = False) -> dict[str, Floats]:
        """For the step last shown, by the keys of an answer. Raises `AnswerError`.

        `with_plans`, a plan keeps its later steps, as they were asked for.
        """
        set_points = self._left_alone.copy()
        for key, given_kw in checked(answer, self._names).items():
            asked_kw = given_kw if given_kw.ndim == 1 else given_kw[:, 0]
            lowest_kw, highest_kw, *wanted_kw = self._ranges[key]
            set_points[key] = power_kw = self._clippings[key](asked_kw, lowest_kw, highest_kw)
            if wanted_kw:  # A thermostat puts the same heat elsewhere than a set point does.
                power_kw[asked_kw == wanted_kw[0]] = np.nan
            if with_plans and given_kw.ndim > 1:
                set_points[key] = np.column_stack([power_kw, given_kw[:, 1:]])
        return set_points

    def warnings(self, strategy: str) -> list[str]:
        return [text for own in self._clippings.values() for text in own.warnings(strategy)]

    def _stores(self, offer: Flexibility | None) -> Stores:
        tables = np.zeros((len(Stores._fields), len(self._names), self._horizon))
        if offer and offer.stores:
            for table, own in zip(tables, offer.stores, strict=True):
                table[offer.homes] = own
        return Stores(*sealed(tables))
