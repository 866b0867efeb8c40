"""Heat pumps for tests."""

import numpy as np

from flexcell_sims.heat_pump.model import HeatPumps

HOUSE = {
    "heat_loss_kw_per_k": 0.2, "thermal_mass_kwh_per_k": 5.0, "gains_kw": 1.0,
    "lowest_c": 20.0, "highest_c": 22.0, "thermostat_c": 21.0, "initial_c": 21.0,
    "power_kw": 3.5, "backup_kw": 3.5, "hot_water_kwh_per_day": 6.0, "tank_kwh": 9.0,
    "kind": "air", "emitters": "radiators",
}  # fmt: skip


def pumps(air_c, step_h=0.25, count=1, **keys):
    return HeatPumps(
        step_h,
        homes=range(count),
        air_c=air_c,
        local_s=np.arange(len(air_c)) * step_h * 3600,
        names=[f"home-{n}" for n in range(count)],
        **HOUSE | keys,
    )


def unlike(seed, count=12, is_ample=True):
    """Ratings. Unless `is_ample`, some compressors, heaters and tanks are too small or absent."""
    rng = np.random.default_rng(seed)
    loss, low = rng.uniform(0.05, 0.4, count), rng.uniform(17, 21, count)
    band, water = rng.choice([0, 1, 2, 4], count), rng.choice([0, 3, 6, 12], count)
    size = 1 if is_ample else rng.choice([0, 0.1, 0.3, 0.5, 1], (3, count))
    power, backup, tank = size * np.array([20 * loss + 1, 20 * loss + 9, 1.5 * water])
    return {
        "count": count, "seed": seed, "heat_loss_kw_per_k": loss,
        "thermal_mass_kwh_per_k": loss * rng.uniform(8, 60, count),
        "gains_kw": loss * rng.uniform(0, 6, count), "lowest_c": low, "highest_c": low + band,
        "thermostat_c": low + band / 2, "initial_c": low + band * rng.random(count),
        "power_kw": power, "backup_kw": backup * (1 if is_ample else 0.3),
        "hot_water_kwh_per_day": water, "tank_kwh": tank,
        "kind": rng.choice(["air", "ground"], count).tolist(),
        "emitters": rng.choice(["radiators", "floor"], count).tolist(),
    }  # fmt: skip


def weather(seed, steps, step_h=0.25, mean_c=0.0):
    hours = np.arange(steps) * step_h
    phase = np.random.default_rng(seed).uniform(0, 6)
    return mean_c - 4 * np.cos(hours / 24 * 2 * np.pi) + 4 * np.sin(hours / 17 + phase)


def played(model, steps, setpoint_kw=np.nan, limit_kw=np.inf):
    """Each output, and each range of the flexibility, with a row for each step."""
    shape = (steps, len(model.homes))
    setpoint_kw, limit_kw = (np.broadcast_to(kw, shape) * 1.0 for kw in (setpoint_kw, limit_kw))
    rows = []
    for tick in range(steps):
        offer = {k: v for k, v in model.flexibility(tick)._asdict().items() if k.endswith("_kw")}
        rows.append(offer | dict(model.step(tick, setpoint_kw[tick], limit_kw[tick])))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def erratic(seed, steps, count):
    """Set points that hold for a while: none, nothing, too much, too little or anything."""
    rng = np.random.default_rng(seed)
    shape = (steps // 6 + 1, count)
    odd = rng.choice([np.nan, 0, -3, 100, np.inf], shape)
    return np.where(rng.random(shape) < 0.5, odd, rng.uniform(0, 4, shape)).repeat(6, 0)[:steps]
