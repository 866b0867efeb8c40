"""Small scenarios that hold every strategy, system, device and measure between them."""

from tests.builders import SCENARIOS, feeder, street
from tests.communities import OTHER_TARIFF
from tests.controllers import TARIFF, electrified
from tests.grids import on_cable
from tests.sites import everything

MEASURES = {"feed_in_cap": {"share": 0.6}, "dimming": True, "envelopes": True}
INVERTERS = {"volt_var": True, "volt_watt": True, "tap_changer": True}
FLAKY = {
    "delay": {"between": ["0s", "2h"]},
    "loss": 0.3,
    "outages": [{"homes": "home-*", "start": "2025-01-31 03:00", "duration": "5h"}],
}


class Smoother:
    """A user's strategy with a state, which also reads forecasts and the grid."""

    changing = ("mean_kw",)

    def __init__(self):
        self.mean_kw = 0.0

    def __call__(self, now):
        ahead_kw = now.load_forecast_kw[:, 3] if now.step % 7 == 5 else 0.0
        self.mean_kw = 0.8 * self.mean_kw + 0.2 * (now.load_kw - now.pv_kw + ahead_kw)
        battery_kw = self.mean_kw + now.pv_kw - now.load_kw + 50 * (now.vm_pu - 1)
        return {"battery_kw": battery_kw, "car_kw": now.car_max_kw / 2}


def village(strategy, control=(), **keys):
    """Unlike homes with cars and heat pumps on a weak cable, over the end of a month."""
    limits = {"vm_min_pu": 0.98, "vm_max_pu": 1.02}
    grid = {"elements": on_cable(0.8, 1.0, 3), "limits": limits, "measures": MEASURES}
    usual = {"start": "2025-01-30 12:00", "duration": "60h", "grid": grid}
    usual |= {"tariff": TARIFF | {"peak_so_far_kw": 3}}
    return electrified(**usual | keys) | {"control": {"strategy": strategy, **dict(control)}}


def _market():
    study = village("market")
    study["homes"][1]["tariff"] = OTHER_TARIFF
    return study


def _example(name, **keys):
    from flexcell.scenario import load_scenario

    return load_scenario(SCENARIOS / f"{name}.yaml", keys)[1]


VARIETY = {
    "none": lambda: village("none"),
    "self_consumption": lambda: village("self_consumption", community={}),
    "min_max": lambda: village("min_max", {"import_limit_kw": 2, "export_limit_kw": 1}),
    "local": lambda: village("local"),
    "coordinated": lambda: village("coordinated"),
    "late": lambda: village("coordinated", {"delay_steps": 1}),
    "messages": lambda: village("coordinated", communication=FLAKY, duration="30h"),
    "foresight": lambda: village("coordinated", {"forecast": "perfect", "horizon": "12h"}),
    "pooled": lambda: street(
        control={"strategy": "coordinated", "forecast": "average", "delay_steps": 1},
        duration="48h",
        instances={"optimizer": 2, "ess": 2},
    ),
    "price": lambda: village("price"),
    "market": _market,
    "cells": lambda: village("cells"),
    "own": lambda: village(Smoother),
    "three_phases": lambda: village(
        "self_consumption", grid=feeder() | {"three_phase": True, "measures": MEASURES | INVERTERS}
    ),
    "systems": lambda: everything(grid=feeder(), tariff=TARIFF, duration="30h"),
    "optimal_cells": lambda: _example("cells_street", **{"cells.strategy": "optimal"}),
    "own_cells": lambda: _example("cells_own_strategy"),
    "coupled_cells": lambda: _example("cells_heat", duration="1d", step="1h"),
    "cells_with_loads": lambda: electrified("cells", start="2025-03-20 00:00"),
}
"""By name, a function that gives the scenario."""
