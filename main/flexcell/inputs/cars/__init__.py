"""The cars of all homes."""

from collections.abc import Sequence

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.cars.drawn import drawn_sessions, most_annual_kwh
from flexcell.inputs.cars.sessions import Sessions, joined
from flexcell.inputs.clock import Clock
from flexcell.inputs.entries import Entry
from flexcell.inputs.findings import Findings
from flexcell.inputs.flexible import FlexibleLoads
from flexcell.inputs.sources import Sources
from flexcell.scenario import Scenario
from flexcell.scenario.cars import Car
from flexcell.scenario.draws import Between, highest, lowest
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.timeseries import noise


def read_cars(
    entries: Sequence[Entry], scenario: Scenario, sources: Sources, findings: Findings
) -> FlexibleLoads | None:
    """None if no home has one."""
    clock = sources.clock
    homes: list[Ints] = []
    ratings: list[dict[str, Floats]] = []
    parts: list[Sessions] = []
    for entry in entries:
        if not (car := entry.home.car):
            continue
        has_one = entry.owners("car", car)
        owners = np.arange(entry.size) if has_one is None else np.flatnonzero(has_one)
        own = {key: values[owners] for key, values in _ratings(entry, car).items()}
        with findings.at(*entry.key, "car"):
            names = [entry.draws.names[owner] for owner in owners.tolist()]
            sessions = _drawn(car, names, own, scenario.seed, clock)
            parts.append(sessions._replace(cars=sessions.cars + sum(map(len, homes))))
            homes.append(entry.members.start + owners)
            ratings.append(own)
    if not (count := sum(map(len, homes))):
        return None
    columns = {key: np.concatenate([own[key] for own in ratings]) for key in ratings[0]}
    sessions = joined(parts)
    params = {key: values for key, values in columns.items() if key != "annual_kwh"} | {
        "session_counts": np.bincount(sessions.cars, minlength=count),
        "plug_in_s": sessions.plug_in_s - clock.start_s,
        "plug_out_s": sessions.plug_out_s - clock.start_s,
        "energy_kwh": sessions.energy_kwh,
    }
    return FlexibleLoads(np.concatenate(homes), params, {f"car_{k}": v for k, v in columns.items()})


def _ratings(entry: Entry, car: Car) -> dict[str, Floats]:
    """For all homes of the entry, by the names that the simulator has for them."""

    def drawn(key: str, rating: float | Between) -> Floats:
        if isinstance(rating, Between):
            return entry.draws.rating(f"car.{key}", rating)
        return np.full(entry.size, float(rating))

    own = {key: drawn(key, getattr(car, key)) for key in ("power_kw", "annual_kwh", "min_power_kw")}
    if not (back := car.vehicle_to_grid):
        none = np.zeros(entry.size)
        return own | {"discharge_kw": none, "depth_kwh": none, "round_trip_efficiency": none + 1}
    return own | {
        "discharge_kw": drawn("discharge_kw", back.power_kw) if back.power_kw else own["power_kw"],
        "depth_kwh": drawn("depth_kwh", back.depth_kwh),
        "round_trip_efficiency": drawn("round_trip_efficiency", back.round_trip_efficiency),
    }


def _span_s(clock: Clock) -> tuple[float, float]:
    """The run, and as far as its last plan looks."""
    return clock.start_s, clock.start_s + (clock.steps + clock.horizon_steps) * clock.step_s


def _drawn(
    car: Car, names: list[str], ratings: dict[str, Floats], seed: int, clock: Clock
) -> Sessions:
    power_kw = lowest(car.power_kw)
    if highest(car.annual_kwh) > (most_kwh := int(most_annual_kwh(power_kw))):
        raise KeyProblemError(
            ("annual_kwh",),
            f"asks for {highest(car.annual_kwh):,.0f} kWh, but a car is not at home long enough "
            f"to draw that at {power_kw:g} kW. Use at most {most_kwh}, or raise power_kw.",
        )
    streams = noise.streams(seed, (f"car:{name}" for name in names))
    power, annual = ratings["power_kw"], ratings["annual_kwh"]
    return drawn_sessions(streams, power, annual, clock, _span_s(clock))
