"""From a scenario to each hub's sizing problem, and from its answer back to the scenario."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError
from flexcell.inputs import Clock, Inputs
from flexcell.inputs.series import FleetSeries
from flexcell.scenario import Scenario
from flexcell.scenario.batteries import Losses
from flexcell.scenario.hub_sizes import OpenSize
from flexcell.scenario.hubs import Hub
from flexcell.scenario.sources import SimulatorSource
from flexcell.sizing.finance import Finance
from flexcell.sizing.hub_design import Design
from flexcell.sizing.hub_program import Problem, Size
from flexcell.times import DAY_S
from flexcell.wiring.series import real_params
from flexcell_sims.arrays import Floats
from flexcell_sims.hub.dispatch import Outlook
from flexcell_sims.hub.plant import Plant
from flexcell_sims.timeseries.model import Series


def obstacles(scenario: Scenario, marks: Sequence[OpenSize]) -> Iterator[KeyProblemError]:
    if scenario.warmup:
        problem = "has no use in sizing, where the stores end as they began. Remove it."
        yield KeyProblemError(("warmup",), problem)
    for mark in marks:
        hub, at = scenario.hubs[mark.hub], mark.path[:2]
        sources = {("demand", c): source for c, source in hub.demand.items()} | {("pv",): hub.pv}
        for path, source in sources.items():
            if isinstance(source, SimulatorSource):
                problem = "is a simulator's, and sizing must know it ahead. Use a file."
                yield KeyProblemError((*at, *path), problem)
        if mark.key == "power_kw":
            losses = hub.storages[int(mark.path[3])].losses
            if isinstance(losses, Losses) and (losses.charge_w or losses.discharge_w):
                problem = "has up_to, but the curves in losses hold for one power. Remove them."
                yield KeyProblemError(mark.path, problem)


def problem_of(
    scenario: Scenario, inputs: Inputs, marks: Sequence[OpenSize], terms: Finance
) -> Problem:
    """Of the hub that has these marks. The scenario has each size at its `up_to`."""
    assert inputs.hubs
    hub, clock = scenario.hubs[marks[0].hub], inputs.clock
    keys = inputs.hubs.keys[hub.name]
    plant, steps = Plant(**keys), clock.steps
    demand_kw = np.zeros((len(plant.carriers), steps))
    for carrier, member in keys["demand"].items():
        kw = _real_kw(inputs.hubs.load, "load", scenario.seed, clock)[member]
        demand_kw[plant.carriers.index(carrier)] = kw
    high_kw = np.array([[device.high_kw] for device in plant.devices], float).repeat(steps, axis=1)
    for column in plant.having("pv"):
        high_kw[column] = _real_kw(inputs.hubs.pv, "pv", scenario.seed, clock)[keys["pv"]]
    buy, sell = np.zeros((2, *high_kw.shape))
    for column, supply in zip(plant.having("supply"), keys["supply"].values(), strict=True):
        for side, prices in (("buy", buy), ("sell", sell)):
            prices[column] = supply[side]["values"][:steps] if side in supply else 0
    coupling = plant.coupling_at({n: cop["values"] for n, cop in plant.cops.items()}, steps)
    tables = demand_kw, high_kw, np.ones_like(buy), buy, sell, plant.of_stores("initial_kwh")
    names = [device.name for device in plant.devices]
    sizes = [
        Size(names.index(m.device), *_limits(hub, m), m.up_to, terms.annuity(m.price, m.life_years))
        for m in marks
    ]
    free_starts = [
        names.index(mark.device)
        for mark in marks
        if mark.key == "capacity_kwh"
        and "initial_kwh" not in hub.storages[int(mark.path[3])].model_fields_set
    ]
    days = steps * clock.step_s / DAY_S
    outlook = Outlook(clock.step_s / 3600, *tables, coupling)
    return Problem(plant, outlook, sizes, free_starts, 1.0 if 365 <= days <= 366 else 365 / days)


def sized_keys(
    problem: Problem, marks: Sequence[OpenSize], design: Design, clock: Clock
) -> dict[KeyPath, Any]:
    """The sizes, and for each store its first charge and its charge at the end of each day."""
    keys: dict[KeyPath, Any] = {m.path: x for m, x in zip(marks, design.sizes, strict=True)}
    for mark in marks:
        if mark.path[2] == "converters" and not keys[mark.path]:
            keys[*mark.path[:-1], "min_kw"] = 0.0
    plant, days = problem.plant, clock.days()[: clock.steps]
    ends = np.flatnonzero(np.diff(days, append=days[-1] + 1))
    dates = days[ends].astype("datetime64[D]").astype(str).tolist()
    for number, column in enumerate(plant.having("store")):
        at, reserve_kwh = (*marks[0].path[:2], "storages", number), plant.reserve_kwh[number]
        most_kwh = keys.get((*at, "capacity_kwh"), plant.battery.capacity_kwh[number] + reserve_kwh)
        above_kwh = np.append(design.start_kwh[number], design.soc_kwh[number, ends])
        above_kwh = np.ceil(1000 * above_kwh - 0.01) / 1000  # Any less could leave demand unmet.
        first_kwh, *later_kwh = (
            (above_kwh + reserve_kwh).round(6).clip(reserve_kwh, most_kwh).tolist()
        )
        if column in problem.free_starts:
            keys[*at, "initial_kwh"] = first_kwh
        has_schedule = most_kwh > reserve_kwh
        keys[*at, "schedule_kwh"] = (
            dict(zip(dates, later_kwh, strict=True)) if has_schedule else None
        )
    return keys


def _limits(hub: Hub, mark: OpenSize) -> tuple[tuple[str, ...], float]:
    """What the size limits, and the least that the other keys allow."""
    if mark.path[2] == "supply":
        is_both = hub.supply[str(mark.path[3])].max_sell_kw is None
        return ("up", "down") if is_both else ("up",), 0.0
    if mark.path[2] != "storages":
        return ("up",), 0.0
    store = hub.storages[int(mark.path[3])]
    if mark.key == "capacity_kwh":
        return ("energy",), max(store.initial_kwh, store.reserve_kwh)
    own_kw = {"up": store.charge_kw, "down": store.discharge_kw}
    return tuple(way for way, kw in own_kw.items() if kw is None), 0.0


def _real_kw(series: FleetSeries, quantity: str, seed: int, clock: Clock) -> Floats:
    """As a run plays it, with the same noise."""
    played = Series(
        quantity, len(series.names), clock.step_s, **real_params(series, quantity, seed)
    )
    return played.window(0, clock.steps).clip(0)
