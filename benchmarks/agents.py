"""`StreetEnv` against CityLearn on the same homes, and a user's strategy against a built-in one.

Both take random actions for two episodes of 168 hours, with the same load and PV and a battery of
6.4 kWh in each home. CityLearn gets those series as a generated schema, with one central agent,
five kinds of observation and no other device. It solves no power flow, and ours has 116 buses.
Times are the processor's.
"""

import math
from collections.abc import Iterator
from time import process_time
from typing import Any

from benchmarks import city, measure
from benchmarks.comparison import Comparison

PEER = "citylearn==3.0.2"
ITS_IMPORTS = (
    "gymnasium==0.28.1", "numpy<2", "pandas", "platformdirs", "pyyaml", "requests",
    "scikit-learn==1.2.2", "simplejson",
)  # fmt: skip
"""Its requirements also list PyTorch and OpenStudio, which homes with batteries do not use."""
HOMES = (5, 17, 57)
"""CityLearn's challenge of 2022 had 17 homes with batteries, and gave 5 of them for training."""
RATINGS = {"capacity_kwh": 6.4, "power_kw": 5.0}
EPISODES = 2


def street(homes: int) -> dict[str, Any]:
    home = {"name": "home", "count": homes, "battery": RATINGS}
    home |= {"load": {"profile": "household", "annual_kwh": 4000}, "pv": {"kwp": 4}}
    return {
        "start": "2025-06-02 00:00",
        "step": "1h",
        "duration": "7d",
        "weather": {"reference": "potsdam"},
        "homes": [home],
        "grid": {"network": "kerber_dorfnetz"},
    }


def compare() -> Iterator[Comparison]:
    measure.environment("citylearn", "--no-deps", PEER)
    python = measure.environment("citylearn", *ITS_IMPORTS)  # It needs numpy 1.
    for homes in HOMES:
        ours = measure.call(step, homes)
        powers = ours.answer["load_kw"], ours.answer["pv_kw"]
        peer = measure.call(city.step, *powers, RATINGS, EPISODES, python=python)
        is_alike = math.isclose(peer.answer["load_kwh"], sum(map(sum, powers[0])), rel_tol=1e-4)
        if not (is_alike and peer.answer["moved_kwh"] and ours.answer["moved_kwh"]):
            raise measure.MeasuringError(f"CityLearn did other work: {peer.answer}")
        for key, name in (("step_ms", "A step"), ("reset_ms", "A reset")):
            yield Comparison(
                ours.side(f"{name} of StreetEnv, {homes} homes on 116 buses", ours.answer[key]),
                peer.side("CityLearn, without a grid", peer.answer[key]),
            )
    own = measure.call(strategies, HOMES[-1])
    built_in = own.side("self_consumption", own.answer["built_in"])
    yield Comparison(own.side("A step under a user's function", own.answer["plain"]), built_in)
    yield Comparison(own.side("The same, reading forecasts", own.answer["forecasts"]), built_in)


def step(homes: int) -> dict[str, Any]:
    from flexcell.gym import StreetEnv

    env = StreetEnv(street(homes))
    found = city.play(env, env.street.steps, EPISODES, lambda random: random.uniform(-1, 1, homes))
    table = env.tables()["homes"]
    powers = {n: table[n].to_numpy().reshape(-1, homes).T.tolist() for n in ("load_kw", "pv_kw")}
    return {**found, **powers, "moved_kwh": table.battery_kw.abs().sum()}


def strategies(homes: int) -> dict[str, float]:
    """The CPU time of a step on the stepper in ms, at best of four runs each, taken in turn."""
    from flexcell.inputs import read_inputs
    from flexcell.launch import Stepper
    from flexcell.scenario import load_scenario
    from flexcell.wiring import wire

    def step_ms(strategy: Any) -> float:
        study, document = load_scenario(
            street(homes) | {"step": "15min"}, {"control.strategy": strategy}
        )
        stepper = Stepper(wire(study, document, read_inputs(study, document)))
        started_s = process_time()
        while not stepper.is_done:
            stepper.step()
        return 1000 * (process_time() - started_s) / stepper.tick

    tried = {
        "built_in": "self_consumption",
        "plain": lambda now: now.pv_kw - now.load_kw,
        "forecasts": lambda now: (now.pv_forecast_kw - now.load_forecast_kw)[:, 0],
    }
    rounds = [{name: step_ms(strategy) for name, strategy in tried.items()} for _ in range(4)]
    return {name: min(times_ms[name] for times_ms in rounds) for name in tried}
