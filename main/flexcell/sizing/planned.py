"""Planned PV, a planned car and a planned heat pump, written into a scenario."""

from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np

from flexcell.errors import InputError, KeyPath, dotted, flag_of, suggest
from flexcell.scenario import Document, Scenario
from flexcell.scenario.draws import highest, lowest
from flexcell.scenario.forecasts import ForecastFile
from flexcell.scenario.sources import ProfileSource, WeatherSource
from flexcell.scenario.weather import Reference
from flexcell.simulation import Simulation
from flexcell.sizing.additions import Additions, Plane

USUAL_CAR_KW = 11.0
_TRIED_KW_PER_K = (0.0001, 0.05, 0.15, 0.5, 100.0)
"""The heat losses between which that of a planned heat pump's building is interpolated."""

Planes = dict[KeyPath, tuple[str, float]]
"""By the path of each planned PV source: the key of its size, and its share of its home's."""


def weather_of(given: object, gaps: str | None = None) -> dict[str, str]:
    """The scenario's key for `--weather`. A sky has no gaps of zeros."""
    if (weather := str(given)) in get_args(Reference):
        return {"reference": weather}
    if not Path(weather).exists():
        remedy = suggest(weather, get_args(Reference))
        raise InputError(f'--weather: "{weather}" is no file and no reference year. {remedy}')
    keys = {"file": str(Path(weather).absolute()), "align": "date"}
    return keys | ({"gaps": gaps} if gaps and gaps != "zero" else {})


def modelled_pv(scenario: Scenario, entries: Container[int] | None = None) -> Planes:
    """The sources that are not measured. Each keeps its share of its home's."""
    planes: Planes = {}
    for number, home in enumerate(scenario.homes):
        own: Planes = {}
        for path, source in (
            home.devices("pv").items() if entries is None or number in entries else ()
        ):
            if isinstance(source, WeatherSource | ProfileSource):
                if isinstance(source.forecast, ForecastFile) and not source.forecast.kwp:
                    raise InputError(
                        f"--pv-kwp: changes the size of {dotted(('homes', number, *path))}, whose "
                        "forecast is for one size. Add kwp to that forecast, or use error_pct."
                    )
                is_kwp = isinstance(source, WeatherSource) and source.peak_kw is None
                key = "kwp" if is_kwp else "peak_kw"
                size = getattr(source, key) or 0.0
                own["homes", number, *path] = key, (lowest(size) + highest(size)) / 2
        total = sum(size for _, size in own.values())
        planes |= {
            p: (key, size / total if total else 1 / len(own)) for p, (key, size) in own.items()
        }
    return planes


def with_pv_size(document: Document, planes: Planes, pv_kwp: float) -> Document:
    keys: dict[str, Any] = {}
    for path, (key, share) in planes.items():
        own = {key: pv_kwp * share, "annual_kwh": None} | ({} if pv_kwp else {"noise_kw": 0.0})
        keys |= {f"{dotted(path)}.{name}": value for name, value in own.items()}
    return document.fixed(keys, "--pv-kwp takes its place")


def add_pv(
    document: Document, given: Additions, pv_kwp: float, entries: Container[int] | None = None
) -> Planes:
    """Beside the PV that each home of these entries has. Its paths are returned."""
    found: Planes = {}
    planes: Sequence[Plane | None] = given.planes() or [None]
    weights = [plane.weight if plane else 1.0 for plane in planes]
    for number, home in enumerate(document.data["homes"]):
        if entries is not None and number not in entries:
            continue
        if meter := home.pop("meter", None):
            home |= {"load": meter["import"], "pv": meter["export"]}
        had = home.get("pv") or []
        sources = list(had) if isinstance(had, list) else [had]
        is_one = not sources and len(planes) == 1
        for plane, weight in zip(planes, weights, strict=True):
            share = weight / sum(weights)
            path: KeyPath = ("homes", number, "pv", *([] if is_one else [len(sources)]))
            found[path] = "kwp", share
            facing = {"tilt_deg": plane[0], "azimuth_deg": plane[1]} if plane else {}
            sources.append({"kwp": pv_kwp * share, **facing})
        home["pv"] = sources[0] if is_one else sources
    return found


def inverter_keys(scenario: Scenario, planes: Planes, inverter_kw: float) -> dict[str, float]:
    """One inverter serves a home's planes. Beside other PV, each plane has its share of it."""
    keys = {}
    for path, (_, share) in planes.items():
        home = scenario.homes[int(path[1])]
        is_all = all((*path[:2], *own) in planes for own in home.devices("pv"))
        if is_all and not home.from_grid:
            keys[f"{dotted(path[:2])}.inverter_kw"] = inverter_kw
        elif share:
            keys[f"{dotted(path)}.inverter_kw"] = inverter_kw * share
    return keys


def device_keys(scenario: Scenario, document: Document, given: Additions) -> dict[str, Any]:
    """The car, the heat pump and the feed-in limit, for each home that has none."""
    sections: dict[str, Any] = {}
    if given.car_kwh:
        car = {"annual_kwh": given.car_kwh, "power_kw": given.car_kw or USUAL_CAR_KW}
        sections["car"] = car | ({"charging": given.car_charging} if given.car_charging else {})
    if given.heat_pump_kwh:
        loss = _heat_loss_kw_per_k(scenario, document, given.heat_pump_kwh)
        sections["heat_pump"] = {"heat_loss_kw_per_k": loss}
    if given.feed_in_limit_kw is not None:
        sections["feed_in_limit_kw"] = given.feed_in_limit_kw
    return dict(_for_homes_without(scenario, sections))


def _for_homes_without(scenario: Scenario, sections: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, section in sections.items():
        lacking = [n for n, home in enumerate(scenario.homes) if getattr(home, key) is None]
        if not lacking:
            flag = flag_of(key if key.endswith("_kw") else f"{key}_kwh")
            raise InputError(f"{flag}: finds no home without {key}. Drop it, or use --set.")
        yield from ((f"homes.{number}.{key}", section) for number in lacking)


def _heat_loss_kw_per_k(scenario: Scenario, document: Document, annual_kwh: float) -> float:
    """Of the building whose heat pump draws so much in a year of the scenario's weather."""
    weather = {"align": "date"} | {k: v for k, v in document.data["weather"].items() if v}
    homes = [
        {"name": f"home{number}", "heat_pump": {"heat_loss_kw_per_k": loss}}
        for number, loss in enumerate(_TRIED_KW_PER_K)
    ]
    clock = {"start": scenario.start.isoformat(" "), "timezone": scenario.timezone}
    trial = Document.of(clock | {"duration": "365d", "step": "1h", "weather": weather})
    trial.folder, trial.data["homes"] = document.folder, homes
    power_kw = Simulation(trial).run().tables()["homes"].heat_pump_kw.to_numpy()
    drawn_kwh = power_kw.reshape(-1, len(homes)).sum(axis=0)
    if not drawn_kwh[0] <= annual_kwh <= drawn_kwh[-1]:
        raise InputError(
            f"--heat-pump-kwh: is {annual_kwh:g}. In this weather, hot water alone takes "
            f"{drawn_kwh[0]:,.0f} kWh a year, and the largest building {drawn_kwh[-1]:,.0f}. Give "
            "a year's electricity between these."
        )
    return float(f"{np.interp(annual_kwh, drawn_kwh, _TRIED_KW_PER_K):.4g}")
