"""Hubs for tests, their balances worked out again, and the same hubs in oemof.solph."""

import numpy as np
import pandas as pd

from tests.builders import file_source
from tests.hybrids import assert_store

BOILER = {"name": "boiler", "from": "gas", "to": {"heat": 0.9}, "max_kw": 100}
TANK = {"name": "tank", "carrier": "heat", "capacity_kwh": 200, "power_kw": 50}


def campus(**keys):
    return {
        "name": "campus",
        "demand": {"electricity": {"constant_kw": 50}, "heat": {"constant_kw": 90}},
        "supply": {
            "electricity": {"buy": 0.8, "sell": 0.3, "max_kw": 200},
            "gas": {"buy": 0.35, "max_kw": 500},
        },
        "converters": [BOILER],
    } | keys


def hubs(*entries, **keys):
    return {"start": "2025-01-15", "step": "1h", "hubs": list(entries or [campus()])} | keys


def heat(values, **keys):
    """A hub that knows this demand for heat ahead."""
    hub = campus(demand={"heat": file_source(values)}, **keys)
    return hubs(hub, duration=f"{len(values)}h", control={"forecast": "perfect"})


def random_hub(rng, *, is_wild=False):
    """A wild one may sell above its price, have negative prices, be slow, and fall short."""

    def series(name, peak_kw):
        return file_source(rng.uniform(0.2, 1, 48) * peak_kw, f"{name}.csv")

    def converter(name, source, max_kw, **to):
        least = {"min_kw": 0.3 * max_kw} if name == "chp" else {}
        return {"name": name, "from": source, "to": to, "max_kw": max_kw, **least}

    def store(carrier):
        keys = {"capacity_kwh": (size := rng.uniform(20, 200)), "power_kw": rng.uniform(10, 60)}
        keys |= {"efficiency": rng.uniform(0.85, 1), "initial_kwh": rng.uniform(0, size)}
        keys |= {"self_discharge_pct_per_day": 10 * is_wild}
        return {"name": f"{carrier} store", "carrier": carrier, **keys}

    buy = rng.uniform(-0.5 if is_wild else 0.2, 1.5, 6)
    sell = buy * rng.uniform(0, 1.3 if is_wild else 0.95, 6)
    buy, sell = ({f"{4 * n}:00": float(p) for n, p in enumerate(side)} for side in (buy, sell))
    room = rng.uniform(0.2, 1) if is_wild else 1
    hub = campus(
        demand={c: series(c, kw) for c, kw in (("electricity", 90), ("heat", 80), ("cold", 60))},
        pv=series("pv", rng.uniform(0, 150)),
        supply={
            "electricity": {"buy": buy, "sell": sell, "max_kw": 160 * room, "max_sell_kw": 40},
            "gas": {"buy": rng.uniform(0.1, 0.5), "max_kw": 260 * room},
            **({} if is_wild else {"heat": {"sell": 0}}),
        },
        converters=[
            converter("chp", "gas", 50, electricity=rng.uniform(0.3, 0.4), heat=0.45),
            converter("boiler", "gas", 90 * room, heat=0.9),
            converter("chiller", "electricity", 60 * room, cold=rng.uniform(2, 4)),
            converter("absorber", "heat", 40, cold=rng.uniform(0.7, 1.3)),
        ],
        storages=[store("electricity"), store("heat")],
    )
    if is_wild:
        hub["response"] = {"heat": f"{rng.integers(150)}min", "cold": "10min"}
    return hub


def assert_hubs_balance(result, scenario):
    step_h = pd.Timedelta(scenario["step"]) / pd.Timedelta("1h")
    for keys in scenario["hubs"]:
        carriers, ports = (t[t.hub == keys["name"]] for t in (result.hubs, result.dispatch))
        power = ports.pivot(index="time", columns=["device", "carrier"], values="power_kw")
        for carrier, rows in carriers.groupby("carrier"):
            given = power.xs(carrier, axis=1, level="carrier").sum(axis=1).to_numpy()
            wanted = rows.demand_kw - rows.unmet_kw + rows.surplus_kw
            np.testing.assert_allclose(given, wanted, rtol=0, atol=1e-3)
            parts = rows.net_kw + rows.pv_kw + rows.converted_kw - rows.storage_kw
            np.testing.assert_allclose(given, parts, rtol=0, atol=1e-9)
            supply = keys["supply"].get(carrier, {})
            most_kw = supply.get("max_kw", np.inf)
            assert rows.net_kw.max() <= (most_kw if "buy" in supply else 0)
            assert -rows.net_kw.min() <= (
                supply.get("max_sell_kw", most_kw) if "sell" in supply else 0
            )
        for converter in keys["converters"]:
            own = power[converter["name"]]
            for carrier, factor in converter["to"].items():
                np.testing.assert_allclose(own[carrier], -factor * own[converter["from"]])
            first = own[next(iter(converter["to"]))]
            assert first.between(0, converter["max_kw"]).all()
            states = ports[ports.device == converter["name"]].groupby("time").state.first()
            assert (states[first > 0] == "on").all()
        for store in keys["storages"]:
            rows = ports[ports.device == store["name"]]
            assert_store(store, -rows.power_kw.to_numpy(), rows.soc_kwh.to_numpy(), step_h)
        _assert_states_follow_transitions(result, keys["name"], ports, scenario["step"])


def _assert_states_follow_transitions(result, hub, ports, step):
    for device, rows in ports.groupby("device"):
        changes = result.transitions
        changes = changes[(changes.hub == hub) & (changes.device == device)]
        assert changes.time.is_monotonic_increasing
        assert changes.time.is_unique
        assert changes.before.tolist()[1:] == changes.after.tolist()[:-1]
        assert changes.trigger.isin(["command", "threshold"]).all()
        assert changes.cause.str.len().ge(5).all()
        states = np.array([*changes.before[:1], *changes.after] or [rows.state.iloc[0]])
        done = changes.time.searchsorted(rows.time + pd.Timedelta(step))
        assert rows.state.tolist() == states[done].tolist()


def solph_cost(hub, demand_kw, pv_kw, step_h):
    """The least cost of one day of a hub whose prices change on the hour. It needs CBC."""
    from oemof import solph

    steps = round(24 / step_h)
    index = pd.date_range("2025-01-15", periods=steps + 1, freq=f"{step_h * 60:g}min")
    system = solph.EnergySystem(timeindex=index, infer_last_interval=False)
    carriers = {*demand_kw, *hub["supply"]}
    bus = {carrier: solph.Bus(label=carrier) for carrier in carriers}
    parts, flow = solph.components, solph.Flow

    def price(given):
        if not isinstance(given, dict):
            return np.full(steps, given)
        hourly = pd.Series({int(clock.split(":")[0]): value for clock, value in given.items()})
        hours = hourly.reindex(range(24)).ffill().fillna(hourly[hourly.index.max()])
        return hours.to_numpy().repeat(steps // 24)

    nodes = [
        parts.Sink(
            label=f"use {carrier}", inputs={bus[carrier]: flow(nominal_capacity=1, fix=values)}
        )
        for carrier, values in demand_kw.items()
    ]
    nodes += [
        parts.Source(
            label="pv", outputs={bus["electricity"]: flow(nominal_capacity=1, maximum=pv_kw)}
        )
    ]
    for carrier, keys in hub["supply"].items():
        if "buy" in keys:
            way = flow(nominal_capacity=keys.get("max_kw"), variable_costs=price(keys["buy"]))
            nodes += [parts.Source(label=f"buy {carrier}", outputs={bus[carrier]: way})]
        if "sell" in keys:
            most_kw = keys.get("max_sell_kw", keys.get("max_kw"))
            way = flow(nominal_capacity=most_kw, variable_costs=-price(keys["sell"]))
            nodes += [parts.Sink(label=f"sell {carrier}", inputs={bus[carrier]: way})]
    for keys in hub["converters"]:
        first, *others = keys["to"]
        least = {"minimum": keys.get("min_kw", 0) / keys["max_kw"], "nonconvex": solph.NonConvex()}
        outputs = {bus[first]: flow(nominal_capacity=keys["max_kw"], **least)}
        outputs |= {bus[carrier]: flow() for carrier in others}
        factors = {bus[carrier]: factor for carrier, factor in keys["to"].items()}
        inputs = {bus[keys["from"]]: flow()}
        nodes += [
            parts.Converter(
                label=keys["name"], inputs=inputs, outputs=outputs, conversion_factors=factors
            )
        ]
    for keys in hub["storages"]:
        efficiency = keys.get("efficiency", 0.95)
        ways = [{bus[keys["carrier"]]: flow(nominal_capacity=keys["power_kw"])} for _ in range(2)]
        nodes += [
            parts.GenericStorage(
                label=keys["name"],
                inputs=ways[0],
                outputs=ways[1],
                nominal_capacity=keys["capacity_kwh"],
                initial_storage_level=keys["initial_kwh"] / keys["capacity_kwh"],
                balanced=True,
                inflow_conversion_factor=efficiency,
                outflow_conversion_factor=1 / (2 - efficiency),
            )
        ]
    system.add(*bus.values(), *nodes)
    model = solph.Model(system)
    model.solve(solver="cbc")
    return model.objective()
