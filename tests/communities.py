"""Small communities of unlike homes, for tests."""

import numpy as np

from tests.builders import file_source, scenario

STEPS = 48
OTHER_TARIFF = {"buy": {"00:00": 0.2, "07:00": 0.4}, "sell": 0.05}


def prices(name, low, high, seed=0):
    values = np.random.default_rng(seed).uniform(low, high, STEPS + 72).round(3)
    return file_source(values, f"{name}.csv", unit="EUR/kWh")


def neighbours(**keys):
    """Two days of a home with PV, one with a battery, one with both and two with neither."""

    def load(peak_kw):
        return {"profile": "h0", "day": "winter-weekday", "peak_kw": peak_kw, "noise_kw": 0.2}

    sun, small = {"profile": "bell", "peak_kw": 7}, {"capacity_kwh": 4, "power_kw": 3}
    homes = [
        {"name": "roof", "load": load(1), "pv": sun},
        {"name": "cellar", "load": load(2), "battery": {"capacity_kwh": 9, "power_kw": 2}},
        {"name": "both", "load": load(1.5), "pv": sun | {"peak_kw": 4}, "battery": small},
        {"name": "flat", "count": 2, "load": load(1.2)},
    ]
    defaults = {"duration": f"{STEPS}h", "tariff": {"buy": 0.3, "sell": 0.08}, "community": {}}
    return scenario(*homes, **defaults | keys)


def by_home(result, column="net_kw"):
    return result.homes[column].to_numpy().reshape(-1, len(result.ratings))


def grid_bill(result, net_kw):
    """Of one meter for all, in steps of an hour."""
    joint_kw = net_kw.sum(axis=1)
    return joint_kw.clip(0) @ result.prices.buy + joint_kw.clip(max=0) @ result.prices.sell


def shared_kw(net_kw):
    return np.minimum(net_kw.clip(0).sum(axis=1), (-net_kw).clip(0).sum(axis=1))
