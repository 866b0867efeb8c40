"""CityLearn's side. It runs in its own virtual environment, which has no flexcell."""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

_WEATHER = (
    "outdoor_dry_bulb_temperature", "outdoor_relative_humidity",
    "diffuse_solar_irradiance", "direct_solar_irradiance",
)  # fmt: skip
_OBSERVED = (
    "non_shiftable_load", "solar_generation", "electrical_storage_soc",
    "net_electricity_consumption",
)  # fmt: skip


def play(env: Any, steps: int, episodes: int, shaped: Any) -> dict[str, float]:
    """The CPU time of a step under random actions and of a reset, in ms. Both sides use this."""
    import numpy as np

    random, stepping_s, resetting_s = np.random.default_rng(0), 0.0, 0.0
    for episode in range(episodes + 1):
        actions = [shaped(random) for _ in range(steps)]
        started_s = process_time()
        env.reset()
        reset_s = process_time()
        for action in actions:
            env.step(action)
        if episode:  # The first one loads code.
            resetting_s += reset_s - started_s
            stepping_s += process_time() - reset_s
    return {
        "step_ms": 1000 * stepping_s / steps / episodes,
        "reset_ms": 1000 * resetting_s / episodes,
    }


def step(
    load_kw: list[list[float]], pv_kw: list[list[float]], ratings: dict[str, float], episodes: int
) -> dict[str, float]:
    """One agent for homes with these hourly powers, a battery each, and no other device."""
    import numpy as np
    import pandas as pd
    from citylearn.citylearn import CityLearnEnv

    steps, homes = len(load_kw[0]), len(load_kw)
    hours = np.arange(steps + 1)
    idle = ("indoor_dry_bulb_temperature", "dhw_demand", "cooling_demand", "heating_demand")
    calendar = {"month": 6, "hour": hours % 24 + 1, "day_type": hours // 24 % 7 + 1}
    battery = {"capacity": ratings["capacity_kwh"], "nominal_power": ratings["power_kw"]}
    buildings = {}
    with TemporaryDirectory() as folder:
        ends = ("", "_predicted_1", "_predicted_2", "_predicted_3")
        weather = {name + end: np.full(len(hours), 20.0) for name in _WEATHER for end in ends}
        pd.DataFrame(weather).to_csv(Path(folder, "weather.csv"), index=False)
        for number, (load, pv) in enumerate(zip(load_kw, pv_kw, strict=True)):
            # Its PV is in W for each kW of the plant.
            powers = {"non_shiftable_load": [*load, 0], "solar_generation": 1000 * np.append(pv, 0)}
            table = pd.DataFrame(calendar | powers | dict.fromkeys(idle, 0.0))
            table.to_csv(Path(folder, f"{number}.csv"), index=False)
            buildings[f"home-{number}"] = {
                "energy_simulation": f"{number}.csv",
                "weather": "weather.csv",
                "electrical_storage": {
                    "type": "citylearn.energy_model.Battery",
                    "attributes": battery,
                },
                "pv": {"type": "citylearn.energy_model.PV", "attributes": {"nominal_power": 1.0}},
            }
        observed = {name: {"active": True, "shared_in_central_agent": False} for name in _OBSERVED}
        schema = {
            "root_directory": folder,
            "random_seed": 0,
            "central_agent": True,
            "simulation_start_time_step": 0,
            "simulation_end_time_step": steps,
            "seconds_per_time_step": 3600,
            "observations": observed | {"hour": {"active": True, "shared_in_central_agent": True}},
            "actions": {"electrical_storage": {"active": True}},
            "reward_function": {"type": "citylearn.reward_function.RewardFunction"},
            "buildings": buildings,
        }
        env = CityLearnEnv(schema, offline=True)
        found = play(env, steps, episodes, lambda random: [random.uniform(-1, 1, homes).tolist()])
    moved_kwh = sum(abs(own.electrical_storage.energy_balance).sum() for own in env.buildings)
    load_kwh = sum(own.non_shiftable_load[:steps].sum() for own in env.buildings)
    return found | {"moved_kwh": float(moved_kwh), "load_kwh": float(load_kwh)}
