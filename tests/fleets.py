"""Seeded streets of unlike homes, and stores whose limits vary in time."""

from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from flexcell.inputs import Clock
from flexcell.results.settings import Settings
from flexcell.results.stores import flexible_loads
from flexcell_sims.solvers.stores import Stores


def unlike_street(seed, homes=8, **keys):
    """Summer days. Some homes lack PV or a battery, and no two are alike."""
    rng = np.random.default_rng(seed)

    def one(number):
        load = {"profile": str(rng.choice(["h25", "g1", "l0"])), "noise_kw": 0.05}
        own = {"name": f"h{number}", "load": load | {"annual_kwh": rng.uniform(2000, 9000)}}
        if number < 2 or rng.random() < 0.7:
            shift = f"{rng.integers(-90, 90)}min"
            own["pv"] = {"profile": "bell", "peak_kw": rng.uniform(3, 14), "shift": shift}
        if number < 2 or rng.random() < 0.7:
            own["battery"] = {
                "capacity_kwh": rng.uniform(3, 20),
                "power_kw": rng.uniform(1.5, 10),
                "efficiency": rng.uniform(0.9, 0.98),
            }
        return own

    when = {"start": "2025-06-02", "timezone": "Europe/Berlin", "duration": "3d", "step": "1h"}
    return when | {"seed": seed, "homes": [one(number) for number in range(homes)]} | keys


def mixed_street(seed, **keys):
    """Days in March. Some homes have a car or a heat pump too, and two have nothing else."""
    rng = np.random.default_rng(seed)
    study = unlike_street(seed, 4, start="2025-03-03", weather={"reference": "potsdam"})
    study["homes"] += [{"name": "garage"}, {"name": "cottage"}]
    for number in (0, 2, 4):
        car = {"power_kw": rng.choice([3.7, 11.0]).item(), "annual_kwh": rng.uniform(3000, 5000)}
        study["homes"][number]["car"] = car
    for number in (0, 1, 5):
        study["homes"][number]["heat_pump"] = {
            "heat_loss_kw_per_k": rng.uniform(0.1, 0.3),
            "kind": str(rng.choice(["air", "ground"])),
            "hot_water_kwh_per_day": rng.uniform(0, 9) * (number != 1),
            "comfort_c": [20, 22],
        }
    return study | keys


def varying_stores(rng, count, steps):
    """Limits drawn around a schedule, so that one can keep them. Some force a store to run."""
    shape = count, steps
    gain, drain = rng.uniform(0.7, 3, shape), np.ones(shape)
    drain *= gain * rng.uniform(1, 1.3, shape)
    power_kw = rng.normal(0, 1.5, shape)
    energy_kwh = stored_kwh(power_kw, gain, drain)
    room = rng.uniform(0, 4, (4, *shape)) * (rng.random((4, *shape)) < 0.85)
    limits = power_kw - room[0], power_kw + room[1], energy_kwh - room[2], energy_kwh + room[3]
    return Stores(*limits, gain, drain)


def stored_kwh(power_kw, gain, drain):
    """After each step of an hour."""
    return (power_kw * np.where(power_kw > 0, gain, drain)).cumsum(axis=-1)


def assert_within(stores, power_kw):
    energy_kwh = stored_kwh(power_kw, stores.gain, stores.drain)
    for low, value, high in (
        (stores.min_kw, power_kw, stores.max_kw),
        (stores.floor_kwh, energy_kwh, stores.ceiling_kwh),
    ):
        assert np.all((low - 1e-6 <= value) & (value <= high + 1e-6))


def least_export_kw(result, from_grid=False):
    """By one LP for the whole run, with a battery for each home.

    No battery may give while the street exports. Otherwise the LP would have them feed each other,
    to burn the surplus in their losses.
    """
    ratings, steps = result.ratings, len(result.total)
    step_h = (result.total.time[1] - result.total.time[0]).total_seconds() / 3600
    demand_kw = (result.total.load_kw - result.total.pv_kw).to_numpy()
    pv_kw = result.homes.pv_kw.to_numpy().reshape(steps, -1)
    same, bounds, balances = sparse.eye(steps), [], []
    for own, own_pv_kw in zip(ratings.itertuples(), pv_kw.T, strict=True):
        most_kw = np.minimum(own.charge_kw, own_pv_kw + (np.inf if from_grid else 0))
        tops = most_kw, own.discharge_kw * (demand_kw >= 0), np.full(steps, own.capacity_kwh)
        bounds += [(0, top) for top in np.concatenate(tops)]
        rates = -own.efficiency * step_h * same, (2 - own.efficiency) * step_h * same
        balances.append(sparse.hstack([*rates, same - sparse.eye(steps, k=-1)]))
    balance = sparse.block_diag(balances)
    found = linprog(
        np.append(np.zeros(len(bounds)), 1),
        sparse.hstack([*[-same, same, 0 * same] * len(ratings), -np.ones((steps, 1))]),
        demand_kw,
        sparse.hstack([balance, np.zeros((balance.shape[0], 1))]),
        np.zeros(balance.shape[0]),
        [*bounds, (0, None)],
    )
    return found.fun


def reservoirs(result):
    """A stored run's flexible loads as the bound takes them, in tables with a row for each."""
    settings = Settings(result.path)
    clock = Clock(settings.start_s, settings.step_s, len(result.total), 0, settings.timezone)
    return in_tables([load for kind in flexible_loads(result, clock) for load in kind])


def in_tables(stores):
    """The fields of these `Reservoir`s, each with a row for each store."""
    rows = [store._asdict() | store.limits._asdict() for store in stores]
    for row in rows:
        row |= {"homes": row["home"], "limits": 0}
        row |= {n: row[n] + 0 * row["gain"] for n in ("outflow_kwh", "backup_kw")}
    return SimpleNamespace(**{name: np.array([row[name] for row in rows]) for name in rows[0]})
