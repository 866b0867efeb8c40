"""What envelopes cost in a step, and how much export they leave against the best equal limit.

A sunny day of unlike homes is replayed through pandapower's `runpp`, within 1.05 pu and 100 %, and
bisection on it finds each hour's best equal limit. A step's time is the processor's over a week of
the village, without recording.
"""

from collections.abc import Iterator
from time import process_time
from typing import Any

from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side

ROUNDS = 5
LIMITS = {"vm_min_pu": 0.9, "vm_max_pu": 1.05, "loading_pct": 100.0}
SUMMER = {"start": "2025-06-16 00:00", "homes.0.pv": {"kwp": {"between": [10, 25]}}}
SUMMER["grid.limits"] = LIMITS
STEPS: dict[str, dict[str, Any]] = {
    "The village in winter": {"grid.limits": {"vm_min_pu": 0.97, "loading_pct": 60}},
    "In summer, with large PV": SUMMER,
    "The same under `self_consumption`": SUMMER | {"control.strategy": "self_consumption"},
    "The same with PV alone": SUMMER
    | {f"homes.0.{key}": None for key in ("battery", "car", "heat_pump")}
    | {"control.strategy": "none"},
}
"""Changes to the example `village`."""

FEEDERS = {
    "Kerber's village": ("kerber_dorfnetz", 57, False),
    "The same, meshed": ("kerber_dorfnetz", 57, True),
    "A long overhead line": ("kb_extrem_landnetz_freileitung", 26, False),
    "CIGRE's three feeders": ("cigre_network_lv", 60, False),
    "IEEE's European feeder": ("ieee_european_lv_asymmetric", 55, False),
}
"""The network, the number of homes, and whether it gets ties."""


def compare() -> Iterator[Comparison]:
    for label, keys in STEPS.items():
        found = measure.call(steps_ms, keys).answer
        for sharing in ("equal", "most_energy"):
            ours = Side(f"{label}, `{sharing}`", found[sharing])
            yield Comparison(ours, Side("A step without envelopes", found["free"]))
    for label, feeder in FEEDERS.items():
        found = measure.call(exports_kwh, *feeder).answer
        if any(found["broken"].values()):
            raise measure.MeasuringError(f"{label} breaks a limit in runpp: {found['broken']}.")
        best = Side(f"{label}: the best equal limit", found["best_equal"])
        for sharing in ("equal", "most_energy"):
            yield Comparison(best, Side(f"Export under `{sharing}`", found[sharing]), "kWh")


def steps_ms(keys: dict[str, Any]) -> dict[str, float]:
    """The least processor time of a week's mean step, with the sensitivities and no recording."""
    from flexcell.inputs import read_inputs
    from flexcell.launch import Stepper
    from flexcell.scenario import load_scenario
    from flexcell.wiring import wire

    blueprints = {}
    for name in ("free", "equal", "most_energy"):
        envelopes = {"grid.measures.envelopes": name != "free" and {"sharing": name}}
        study, document = load_scenario(SCENARIOS / "village.yaml", keys | envelopes)
        blueprints[name] = wire(study, document, read_inputs(study, document))
    least_ms = dict.fromkeys(blueprints, float("inf"))
    for _ in range(ROUNDS):
        for name, blueprint in blueprints.items():
            stepper, started_at = Stepper(blueprint), process_time()
            while not stepper.is_done:
                stepper.step()
            step_ms = 1000 * (process_time() - started_at) / blueprint.steps
            least_ms[name] = min(least_ms[name], step_ms)
            stepper.close()
    return least_ms


def exports_kwh(name: str, homes: int, is_meshed: bool) -> dict[str, Any]:
    """In the hours of a sunny day in which the grid cannot take all of the unlike homes' PV."""
    import pandapower as pp

    from benchmarks.replays import against_runpp
    from flexcell_sims.grid.network import by_name

    net = by_name(name)
    net.ext_grid["vm_pu"] = 1.0
    for start, end in zip(net.load.bus[::5], net.load.bus[::-5], strict=True) if is_meshed else ():
        pp.create_line(net, start, end, 0.1, "NAYY 4x50 SE")
    home = {
        "name": "home",
        "count": homes,
        "load": {"profile": "household", "annual_kwh": {"between": [2000, 6000]}},
        "pv": {"profile": "bell", "peak_kw": {"between": [5, 30]}, "share": 0.8},
    }
    study = {"start": "2025-06-16 00:00", "step": "1h", "homes": [home]}
    found = against_runpp(study | {"control": {"strategy": "none"}}, net, LIMITS)
    is_cut = found["best_equal"] < found.pop("offered") - 1e-6
    return {key: own if key == "broken" else own[is_cut].sum() for key, own in found.items()}
