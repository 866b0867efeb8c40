"""Stations for tests, and their balances worked out again from the edges."""

import numpy as np
import pandas as pd

BATTERY = {"capacity_kwh": 20, "power_kw": 5, "efficiency": 1, "initial_kwh": 10}


def station(name="one", *edges, **devices):
    """A device is named like its kind, with or without a digit. Edges are FROM>TO."""
    keys = {key: devices.pop(key) for key in ("request", "surplus", "bus") if key in devices}
    edges = [(edge, {}) if isinstance(edge, str) else edge for edge in edges]
    return {
        "name": name,
        "devices": [{"name": n, n.rstrip("0123456789"): own} for n, own in devices.items()],
        "edges": [dict(zip(("from", "to"), e.split(">"), strict=True)) | own for e, own in edges],
        **keys,
    }


def giver(name="giver", **keys):
    devices = {"pv": {"constant_kw": 3}, "load": {"constant_kw": 1}, "battery": BATTERY}
    offers = {"read": "battery.soc_pct", "above": 0}
    return station(name, "pv>battery", "battery>load", **(devices | {"surplus": offers} | keys))


def taker(name="taker", load_kw=1, **battery):
    asks = {"read": "battery.soc_pct", "below": 90}
    devices = {"load": {"constant_kw": load_kw}, "battery": BATTERY | battery}
    return station(name, "battery>load", request=asks, **devices)


def hybrids(*stations, exchange=None, **keys):
    study = {"start": "2025-07-14", "step": "1h"}
    return study | {"hybrids": {"stations": list(stations), "exchange": exchange}} | keys


def random_station(rng, name):
    """With any edges that its kinds allow, and any rules on them."""

    def stack():
        return {"max_kw": rng.uniform(0, 5), "efficiency": rng.uniform(0.3, 1)}

    def tank():
        return {"capacity_kwh": (size := rng.uniform(0, 30)), "initial_kwh": rng.uniform(0, size)}

    def rule(depth=2):
        if depth and (kind := rng.choice(["all", "any", "not", "", "", ""])):
            return {str(kind): rule(depth - 1) if kind == "not" else [rule(0), rule(depth - 1)]}
        read = rng.choice(["battery.soc_pct", "battery.voltage_v", "hydrogen.soc_pct"])
        low, high = sorted(rng.uniform(10, 90, 2).tolist())
        band = (
            {"below": low, "until": high} if rng.random() < 0.5 else {"above": high, "until": low}
        )
        return {"read": str(read), **band}

    battery = {"capacity_kwh": 20, "power_kw": rng.uniform(0.5, 6), "efficiency": 0.9}
    battery |= {"initial_kwh": rng.uniform(0, 20), "self_discharge_pct_per_day": 5}
    battery |= {"open_circuit_v": {0: 20, 100: 80}, "resistance_ohm": 0.02}
    devices = {
        "pv": {"profile": "bell", "peak_kw": rng.uniform(0, 15), "noise_kw": 0.2},
        "wind": {"speed": {"mean_m_s": 6}, "curve_kw": {3: 0, 12: 4, 25: 4}},
        "load": {"constant_kw": rng.uniform(0, 3), "noise_kw": 0.5},
        "load2": {"profile": "h0", "peak_kw": 2},
        "battery": battery,
        "diesel": {"max_kw": 1},
        "grid": {"max_kw": 0.5},
        **{kind + n: stack() for kind in ("electrolyser", "fuel_cell") for n in ("", "2")},
        **{name: tank() for name in ("hydrogen", "hydrogen2")},
    }
    gives = ("pv", "wind", "diesel", "grid", "fuel_cell", "fuel_cell2")
    takes = ("load", "load2", "grid", "electrolyser", "electrolyser2")
    tanks = ("hydrogen", "hydrogen2")
    edges = [f"{name}>battery" for name in gives] + [f"battery>{name}" for name in takes]
    edges += [f"{a}>{b}" for a in gives for b in takes if a != b and rng.random() < 0.3]
    edges += [f"{a}>{b}" for a in takes[3:] for b in tanks] + ["hydrogen>hydrogen2"]
    edges += [f"{a}>{b}" for a in tanks for b in gives[4:]]
    keys = [
        {"when": rule() if rng.random() < 0.5 else None, "max_kw": [None, 1.5][rng.integers(2)]}
        for _ in edges
    ]
    zones = {"request": rule(0), "surplus": rule(0)}
    return station(name, *zip(edges, keys, strict=True), **devices, **zones)


def assert_stations_balance(result, scenario):
    step_h = pd.Timedelta(scenario["step"]) / pd.Timedelta("1h")
    for keys in scenario["hybrids"]["stations"]:
        own, edges = (t[t.station == keys["name"]] for t in (result.stations, result.edges))
        _assert_station(keys, own.set_index("time"), edges, step_h)
    link = scenario["hybrids"].get("exchange", {"efficiency": 1, "max_kw": 0})
    exchange = result.stations.pivot(index="time", columns="station", values="exchange_kw")
    _close(exchange.clip(0).sum(axis=1), link["efficiency"] * (-exchange).clip(0).sum(axis=1))
    assert exchange.abs().max().max() <= link["max_kw"] + 1e-9


def _close(one, other):
    np.testing.assert_allclose(one, other, rtol=0, atol=1e-9)


def _assert_station(keys, own, edges, step_h):
    assert edges.power_kw.min() >= 0
    assert not edges.power_kw[~edges.is_on].any()
    for edge in keys["edges"]:
        rows = edges[(edges.source == edge["from"]) & (edges.target == edge["to"])]
        assert rows.power_kw.max() <= edge.get("max_kw", np.inf) + 1e-9
    assert own.requesting[own.exchange_kw > 0].all()
    assert own.offering[own.exchange_kw < 0].all()

    def flow(end, *kinds, name=None):
        names = [name] if name else [d["name"] for d in keys["devices"] if d.keys() & kinds]
        sums = edges[edges[end].isin(names)].groupby("time").power_kw.sum()
        return sums.reindex(own.index, fill_value=0)

    _close(flow("source", "pv", "wind"), own.pv_kw + own.wind_kw - own.unused_kw)
    _close(flow("target", "load"), own.load_kw - own.unserved_kw)
    _close(flow("source", "diesel"), own.diesel_kw)
    _close(flow("source", "fuel_cell"), own.fuel_cell_kw)
    _close(flow("target", "electrolyser"), own.electrolyser_kw)
    _close(flow("source", "grid") - flow("target", "grid"), own.net_kw)
    _close(flow("target", "battery") - flow("source", "battery") + own.exchange_kw, own.battery_kw)
    hydrogen_kwh = 0
    for device in keys["devices"]:
        into, out = (flow(end, name=device["name"]) for end in ("target", "source"))
        if stack := device.get("electrolyser") or device.get("fuel_cell"):
            _close(out, stack["efficiency"] * into)
            assert (into if "electrolyser" in device else out).max() <= stack["max_kw"] + 1e-9
        elif tank := device.get("hydrogen"):
            level = tank["initial_kwh"] + step_h * (into - out).cumsum()
            assert level.between(-1e-9, tank["capacity_kwh"] + 1e-9).all()
            hydrogen_kwh += level
        elif battery := device.get("battery"):
            assert_store(battery, own.battery_kw.to_numpy(), own.soc_kwh.to_numpy(), step_h)
    _close(own.hydrogen_kwh, hydrogen_kwh)
    _close(own.hydrogen_made_kw, flow("source", "electrolyser"))
    _close(own.hydrogen_used_kw, flow("target", "fuel_cell"))


def assert_store(keys, power_kw, soc_kwh, step_h):
    efficiency = keys["efficiency"]
    gained = step_h * power_kw * np.where(power_kw > 0, efficiency, 2 - efficiency)
    kept = (1 - keys["self_discharge_pct_per_day"] / 100) ** (step_h / 24)
    if "losses" not in keys:
        _close(soc_kwh, (np.append(keys["initial_kwh"], soc_kwh[:-1]) + gained) * kept)
    assert keys["reserve_kwh"] <= soc_kwh.min() <= soc_kwh.max() <= keys["capacity_kwh"]
    assert np.abs(power_kw).max() <= keys["power_kw"]
