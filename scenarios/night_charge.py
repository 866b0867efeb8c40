"""A strategy for own_controller.yaml. docs/own-controllers.md lists all that `now` holds."""

from typing import Any

import numpy as np


def decide(now: Any) -> Any:
    """While power is cheapest, buy what the coming dear hours will lack. Then serve the home."""
    power_kw = now.pv_kw - now.load_kw
    is_dear = now.buy > now.buy.min()
    if is_dear.any() and not is_dear[0]:
        ahead_kw = (now.load_forecast_kw - now.pv_forecast_kw)[:, : len(is_dear)]
        lacking_kwh = ahead_kw[:, is_dear].sum(axis=1) * now.step_h - now.soc_kwh
        cheap_h = is_dear.argmax() * now.step_h
        power_kw = np.clip(lacking_kwh, 0, now.capacity_kwh - now.soc_kwh) / cheap_h
    return np.clip(power_kw, now.battery_min_kw, now.battery_max_kw)
