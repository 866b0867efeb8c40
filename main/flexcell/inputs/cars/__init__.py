"""The cars of all homes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcell.errors import KeyProblemError
from flexcell.inputs.cars.drawn import drawn_sessions, most_annual_kwh
from flexcell.inputs.cars.sessions import Sessions, joined, span_s
from flexcell.inputs.clock import Clock
from flexcell.inputs.entries import Entry
from flexcell.inputs.findings import Findings
from flexcell.inputs.flexible import FlexibleLoads
from flexcell.inputs.sources import Sources
from flexcell.scenario import Scenario
from flexcell.scenario.cars import USUAL_ANNUAL_KWH, Car
from flexcell.scenario.draws import Between, highest, lowest
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.timeseries import noise


def read_cars(
    entries: Sequence[Entry], scenario: Scenario, sources: Sources, findings: Findings
) -> FlexibleLoads | None:
    """None if no home has one."""
    clock, count = sources.clock, 0
    parts: list[tuple[Ints, dict[str, NDArray[Any]], Sessions]] = []
    for entry in entries:
        if not (car := entry.home.car) or not entry.size:
            continue
        has_one = entry.owners("car", car)
        owners = np.arange(entry.size) if has_one is None else np.flatnonzero(has_one)
        names = [entry.draws.names[owner] for owner in owners.tolist()]
        ratings = {key: values[owners] for key, values in _ratings(entry, car).items()}
        users = np.full(entry.size, None)
        key = ("car", "sessions") if car.sessions else ("car",)
        with findings.at(*entry.key, *key):
            if source := car.sessions:
                from flexcell.inputs.cars.from_file import excess_warnings, on_clock, read_file

                measured = read_file(
                    source, np.isin(np.arange(entry.size), owners), sources, findings
                )
                users[: len(measured.users)] = measured.users
                found, warnings = on_clock(measured, source, owners, names, clock)
                findings.warnings += warnings
                findings.warnings += excess_warnings(
                    found, ratings["power_kw"], source, names, clock
                )
            else:
                found = _drawn(car, names, ratings, scenario.seed, clock)
            found = found._replace(cars=found.cars + count)
            parts.append((entry.members.start + owners, ratings | {"user": users[owners]}, found))
            count += len(owners)
    return _as_fleet(parts, clock) if count else None


def _as_fleet(
    parts: list[tuple[Ints, dict[str, NDArray[Any]], Sessions]], clock: Clock
) -> FlexibleLoads:
    positions, ratings, found = zip(*parts, strict=True)
    homes, sessions = np.concatenate(positions), joined(found)
    columns = {key: np.concatenate([own[key] for own in ratings]) for key in ratings[0]}
    if not any(columns["user"]):
        del columns["user"]
    if not columns["on_surplus"].any():
        del columns["on_surplus"]
    params = {key: values for key, values in columns.items() if key not in ("annual_kwh", "user")}
    params |= {
        "session_counts": np.bincount(sessions.cars, minlength=len(homes)),
        "plug_in_s": sessions.plug_in_s - clock.start_s,
        "plug_out_s": sessions.plug_out_s - clock.start_s,
        "energy_kwh": sessions.energy_kwh,
    }
    return FlexibleLoads(homes, params, {f"car_{key}": values for key, values in columns.items()})


def _ratings(entry: Entry, car: Car) -> dict[str, Floats]:
    """For all homes of the entry, by the names that the simulator has for them."""

    def drawn(key: str, rating: float | Between) -> Floats:
        return entry.draws.rating(f"car.{key}", rating)

    own = {key: drawn(key, getattr(car, key)) for key in ("power_kw", "min_power_kw")}
    own["on_surplus"] = np.full(entry.size, float(car.charging == "surplus"))
    own["annual_kwh"] = drawn("annual_kwh", np.nan if car.sessions else _annual_kwh(car))
    if not (back := car.vehicle_to_grid):
        none = np.zeros(entry.size)
        return own | {"discharge_kw": none, "depth_kwh": none, "round_trip_efficiency": none + 1}
    return own | {
        "discharge_kw": drawn("discharge_kw", back.power_kw) if back.power_kw else own["power_kw"],
        "depth_kwh": drawn("depth_kwh", back.depth_kwh),
        "round_trip_efficiency": drawn("round_trip_efficiency", back.round_trip_efficiency),
    }


def _annual_kwh(car: Car) -> float | Between:
    return USUAL_ANNUAL_KWH if car.annual_kwh is None else car.annual_kwh


def _drawn(
    car: Car, names: list[str], ratings: dict[str, Floats], seed: int, clock: Clock
) -> Sessions:
    power_kw, annual_kwh = lowest(car.power_kw), highest(_annual_kwh(car))
    if annual_kwh > (most_kwh := int(most_annual_kwh(power_kw))):
        problem = (
            f"is not at home long enough to draw {annual_kwh:,.0f} kWh a year at {power_kw:g} kW."
        )
        raise KeyProblemError(
            (), f"{problem} Raise power_kw, or set annual_kwh to at most {most_kwh}."
        )
    streams = noise.streams(seed, (f"car:{name}" for name in names))
    seen_s = span_s(clock, with_horizon=True)
    return drawn_sessions(streams, ratings["power_kw"], ratings["annual_kwh"], clock, seen_s)
