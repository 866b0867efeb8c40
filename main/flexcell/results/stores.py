"""A stored run's batteries, cars and heat pumps, as the bound takes them.

Each starts in the state that `ratings` gives in its columns with `initial`. Without a warm-up, a
car and a tank have none, and start as their models do.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flexcell.errors import InputError
from flexcell.inputs import Clock
from flexcell.inputs.heat_pumps import PREFIX
from flexcell.results.members import is_member
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell_sims import devices
from flexcell_sims.arrays import Floats
from flexcell_sims.ess.losses import LOSSES, Linear, Losses
from flexcell_sims.ess.model import above_reserve, drain_of, retention
from flexcell_sims.solvers.reservoirs import Reservoir
from flexcell_sims.solvers.stores import Stores

_OF_CARS = ("power_kw", "discharge_kw", "depth_kwh", "round_trip_efficiency")
"""The ratings that set a car's limits."""


def batteries(result: StoredRun, step_h: float) -> pd.DataFrame:
    """By its home's position, each one's arguments of `Reservoir.battery` after the first."""
    table = result.ratings
    if linear := relaxed_losses(result):
        table = table.assign(efficiency=linear.efficiency, discharge_kw=linear.discharge_kw)
    table = pd.DataFrame(above_reserve(dict(table[table.capacity_kwh > 0])))
    kept = retention(table.self_discharge_pct_per_day.to_numpy(), step_h)
    table = table[["discharge_kw", "capacity_kwh", "initial_kwh", "efficiency"]]
    return table.assign(drain=drain_of(table.efficiency.to_numpy()), kept=kept)


def relaxed_losses(result: StoredRun) -> Linear | None:
    """For all homes, if some battery has `losses`."""
    if LOSSES[0] not in result.ratings:
        return None
    return Losses({str(key): own.to_numpy() for key, own in result.ratings.items()}).relaxed()


def max_charge_kw(result: StoredRun, homes: Any, grid_charging: bool) -> Iterator[Floats]:
    """The most that these homes' batteries may take: a row for each step, part by part.

    A community's member may take the PV of all members.
    """
    members, rated_kw = is_member(result), result.ratings.charge_kw.to_numpy()[homes]
    for kw in pv_kw(result):
        supply_kw = np.where(members, kw[:, members].sum(axis=1)[:, None], kw)[:, homes]
        yield np.minimum(rated_kw, supply_kw + (np.inf if grid_charging else 0))


def pv_kw(result: StoredRun) -> Iterator[Floats]:
    """Before curtailment, with a row for each step and a column for each home, part by part."""
    for part in result.parts("homes", [n for n in ("pv_kw", "curtailed_kw") if n in result.total]):
        yield part.to_numpy().sum(axis=1).reshape(-1, len(result.ratings))


def flexible_loads(result: StoredRun, clock: Clock) -> list[list[Reservoir]]:
    """A list for each kind that the run has."""
    kinds = {devices.CAR.power: _cars, devices.HEAT_PUMP.power: _heat_pumps}
    return [read(result, clock) for name, read in kinds.items() if name in result.total]


def _cars(result: StoredRun, clock: Clock) -> list[Reservoir]:
    """A least power is left out."""
    from flexcell_sims.car.model import Cars

    ratings, sessions = result.ratings, result.sessions
    assert sessions is not None
    cars, start = (
        ratings[ratings.car_power_kw.notna()],
        pd.Timestamp(clock.start_s, unit="s", tz="UTC"),
    )
    model = Cars(
        clock.step_s / 3600,
        homes=cars.index.to_numpy(),
        session_counts=sessions.home.value_counts().reindex(cars.home, fill_value=0).to_numpy(),
        plug_in_s=(sessions.plug_in - start).dt.total_seconds().to_numpy(),
        plug_out_s=(sessions.plug_out - start).dt.total_seconds().to_numpy(),
        energy_kwh=sessions.energy_kwh.to_numpy(),
        horizon_steps=clock.steps,
        foresight=True,
        **{key: cars[f"car_{key}"].to_numpy() for key in _OF_CARS},
    )
    if "car_initial_deferred_kwh" in cars:
        model.defer(cars.car_initial_deferred_kwh.to_numpy())
    stores = model.flexibility(0).stores
    assert stores
    tables = (np.broadcast_to(table, (len(cars), clock.steps)) for table in stores)
    return [
        Reservoir(Stores(*rows), home) for home, *rows in zip(model.homes, *tables, strict=True)
    ]


def _heat_pumps(result: StoredRun, clock: Clock) -> list[Reservoir]:
    from flexcell_sims.heat_pump.model import HeatPumps
    from flexcell_sims.heat_pump.ratings import CHOICES, RATINGS
    from flexcell_sims.heat_pump.whole_run import reservoirs_of

    air_c = [value for part in result.parts("weather") for value in part.air_c.tolist()]
    if len(air_c) < clock.steps:
        problem = "lacks steps. Restore it, or run scenario.yaml again."
        raise InputError(f"{result.path / 'weather.parquet'}: {problem}")
    ratings = result.ratings[result.ratings[f"{PREFIX}power_kw"].notna()]
    keys: dict[str, Any] = {key: ratings[PREFIX + key].tolist() for key in (*RATINGS, *CHOICES)}
    model = HeatPumps(
        clock.step_s / 3600,
        homes=ratings.index.to_numpy(),
        air_c=air_c[: clock.steps],
        local_s=clock.local_s(clock.edges_s()[:-1]),
        names=ratings.home.tolist(),
        start_s=clock.start_s,
        seed=Settings(result.path).scenario["seed"],
        **keys,
    )
    if (shares := ratings.get(f"{PREFIX}initial_tank_share")) is not None:
        model.states["tank_kw"] = shares.to_numpy() * model.pumps["tank_kw"]
    return reservoirs_of(model, clock.step_s / 3600)
