"""A hub's least yearly cost by oemof.solph's investment mode and CBC. Only the series are ours."""

from typing import Any

import numpy as np
import pandas as pd

from flexcell.inputs import read_inputs
from flexcell.scenario import Document, load_scenario
from flexcell.scenario.hub_sizes import open_sizes, with_values


def least_yearly_cost(study: dict[str, Any], life_years: int = 15, rate: float = 0.03) -> float:
    """Of the first hub. Its stores have no `losses` and no reserve, and its series no noise."""
    import pyomo.environ as pyo
    from oemof import solph
    from oemof.tools.economics import annuity

    document = Document.of(study)
    largest = with_values(document, {mark.path: mark.up_to for mark in open_sizes(document)})
    inputs, hub = read_inputs(*load_scenario(largest)), study["hubs"][0]
    assert inputs.hubs
    read, steps, step_h = (
        inputs.hubs.keys[hub["name"]],
        inputs.clock.steps,
        inputs.clock.step_s / 3600,
    )
    per_year = 8760 / (steps * step_h)

    def series(fleet: Any, member: int) -> Any:
        return fleet.real_kw[fleet.column[member]][:steps] * fleet.scale[member]

    def size(given: Any, least: float = 0.0) -> Any:
        if not isinstance(given, dict):
            return given
        price = next(value for key, value in given.items() if key.startswith("cost_"))
        yearly = annuity(price, given.get("life_years", life_years), rate)
        return solph.Investment(ep_costs=yearly / per_year, minimum=least, maximum=given["up_to"])

    def most(given: Any) -> float:
        return float(given["up_to"] if isinstance(given, dict) else given)

    index = pd.date_range("2025-01-01", periods=steps + 1, freq=f"{inputs.clock.step_s}s")
    system = solph.EnergySystem(timeindex=index, infer_last_interval=False)
    bus = {c: solph.Bus(label=c) for c in inputs.hubs.plants()[hub["name"]].carriers}
    parts, flow, nodes = solph.components, solph.Flow, {}
    for carrier, member in read["demand"].items():
        way = flow(nominal_capacity=1, fix=series(inputs.hubs.load, member))
        nodes["use", carrier] = parts.Sink(label=f"use {carrier}", inputs={bus[carrier]: way})
    if "pv" in hub:
        rated = hub["pv"].get("kwp") or hub["pv"].get("peak_kw", 1)
        shape = series(inputs.hubs.pv, read["pv"]) / most(rated)
        way = flow(nominal_capacity=size(rated), maximum=shape)
        nodes["pv", ""] = parts.Source(label="pv", outputs={bus["electricity"]: way})
    for carrier, keys in read["supply"].items():
        if "buy" in keys:
            limit = size(hub["supply"][carrier].get("max_kw"))
            way = flow(nominal_capacity=limit, variable_costs=keys["buy"]["values"][:steps])
            nodes["buy", carrier] = parts.Source(
                label=f"buy {carrier}", outputs={bus[carrier]: way}
            )
        if "sell" in keys:
            limit = keys.get("max_sell_kw", keys.get("max_kw"))
            way = flow(nominal_capacity=limit, variable_costs=-keys["sell"]["values"][:steps])
            nodes["sell", carrier] = parts.Sink(label=f"sell {carrier}", inputs={bus[carrier]: way})
    for keys, own in zip(hub["converters"], read["converters"], strict=True):
        first, *others = keys["to"]
        factors = {first: own["cop"]["values"]} if "cop" in own else keys["to"]
        nodes["converter", keys["name"]] = parts.Converter(
            label=keys["name"],
            inputs={bus[keys["from"]]: flow()},
            outputs={bus[first]: flow(nominal_capacity=size(keys["max_kw"]))}
            | {bus[carrier]: flow() for carrier in others},
            conversion_factors={bus[carrier]: factor for carrier, factor in factors.items()},
        )
    for keys in hub.get("storages", ()):
        efficiency, power = keys.get("efficiency", 0.95), keys["power_kw"]
        back, more = power, {}
        if isinstance(power, dict):  # One price pays for both directions.
            back, more = power | {"cost_per_kw": 0}, {"invest_relation_input_output": 1}
        if not isinstance(capacity := keys["capacity_kwh"], dict):
            more["initial_storage_level"] = keys.get("initial_kwh", 0) / capacity
        nodes["store", keys["name"]] = parts.GenericStorage(
            label=keys["name"],
            inputs={bus[keys["carrier"]]: flow(nominal_capacity=size(power))},
            outputs={bus[keys["carrier"]]: flow(nominal_capacity=size(back))},
            nominal_capacity=size(capacity),
            loss_rate=1 - (1 - keys.get("self_discharge_pct_per_day", 0) / 100) ** (1 / 24),
            inflow_conversion_factor=efficiency,
            outflow_conversion_factor=1 / (2 - efficiency),
            **more,
        )
    system.add(*bus.values(), *nodes.values())
    model = solph.Model(system)
    model.either, model.rules = pyo.VarList(within=pyo.Binary), pyo.ConstraintList()
    for carrier, keys in read["supply"].items():
        if {"buy", "sell"} <= keys.keys():
            for t in np.flatnonzero(
                keys["sell"]["values"][:steps] > keys["buy"]["values"][:steps]
            ).tolist():
                buys, limit = model.either.add(), keys["max_kw"]
                model.rules.add(model.flow[nodes["buy", carrier], bus[carrier], t] <= limit * buys)
                sold = model.flow[bus[carrier], nodes["sell", carrier], t]
                model.rules.add(sold <= limit * (1 - buys))
    for keys in hub["converters"]:
        for t in range(steps if keys.get("min_kw") else 0):
            made = model.flow[nodes["converter", keys["name"]], bus[next(iter(keys["to"]))], t]
            runs = model.either.add()
            model.rules.add(made <= most(keys["max_kw"]) * runs)
            model.rules.add(made >= keys["min_kw"] * runs)
    model.solve(solver="cbc")
    return float(model.objective() * per_year)
