"""The scenario's stations as the hybrid simulator takes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flexcell.inputs.battery_ratings import battery_values
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.inputs.series import FleetSeries, Members
from flexcell.inputs.sites import Site
from flexcell.inputs.sources import Sources
from flexcell.inputs.system import SystemReader
from flexcell.scenario.hybrids import Device, Hybrids


@dataclass(frozen=True)
class Stations:
    keys: dict[str, dict[str, Any]]
    """By each station's name."""
    load: FleetSeries
    pv: FleetSeries
    """With the wind."""
    sites: list[Site]


def read_stations(hybrids: Hybrids, seed: int, sources: Sources, findings: Findings) -> Stations:
    from flexcell.inputs.wind import wind_power

    load, pv, found, sites = Members(), Members(), {}, []
    for position, station in enumerate(hybrids.stations):
        at, devices = ("hybrids", "stations", position), []
        for number, device in enumerate(station.devices):
            key, name = (*at, "devices", number, device.kind), f"{station.name}/{device.name}"
            devices.append({"name": device.name, "kind": device.kind, **_ratings(device)})
            if device.wind:
                with findings.at(*key, "speed"):
                    series, warnings = wind_power(device.wind, sources, seed, name)
                    findings.warnings += warnings
                    devices[-1]["member"] = pv.add([name], series, key)
            elif source := device.load or device.pv:
                with findings.at(*key):
                    members = load if device.load else pv
                    devices[-1]["member"] = members.add([name], sources.single(source), key)
        graph = station.model_dump(
            mode="json", include={"edges", "request", "surplus"}, exclude_none=True, by_alias=True
        )
        found[station.name] = {"devices": devices, **graph}
        if station.having("grid"):
            sites.append(Site(station.name, at, station.bus, "hybrid", position, is_billed=True))
    if hybrids.exchange and not all(
        any(getattr(station, zone) for station in hybrids.stations)
        for zone in ("request", "surplus")
    ):
        findings.warnings.append(
            "The stations exchange nothing, unless one has a request and another a surplus."
        )
    load_series, pv_series = (members.series(sources.clock, findings) for members in (load, pv))
    return Stations(found, load_series, pv_series, sites)


def _ratings(device: Device) -> dict[str, Any]:
    if battery := device.battery:
        curve = battery.open_circuit_v
        return {
            **battery_values(battery)[0],
            "resistance_ohm": battery.resistance_ohm,
            "open_circuit_v": curve and [list(curve), list(curve.values())],
        }
    rated = (
        device.diesel or device.electrolyser or device.hydrogen or device.fuel_cell or device.grid
    )
    return rated.model_dump() if rated else {}


class _Reader(SystemReader[Stations]):
    def read(self, homes: Sequence[Group]) -> Stations | None:
        if not (hybrids := self.scenario.hybrids):
            return None
        stations = read_stations(hybrids, self.scenario.seed, self.sources, self.findings)
        self.sites = stations.sites
        return stations


SYSTEM = _Reader
