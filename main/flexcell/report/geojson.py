"""The map as GeoJSON: buses, lines, transformers and homes, with their figures as properties."""

import gzip
import json
import math
from base64 import b64encode
from collections.abc import Iterator
from typing import Any

from flexcell.errors import InputError
from flexcell.report.assets import CURRENTS, VOLTAGES, Assets, Row, assets_of
from flexcell.report.feeder import Drawing, Point
from flexcell.report.listings import causes_by_home, hours_beyond
from flexcell.results.stored import StoredRun

_NOTES = {
    "longitude_latitude": "Its coordinates are the network's, and fit longitude and latitude.",
    "own": "Its coordinates are the network's own, and not longitude and latitude. "
    "Assign their reference system in your GIS.",
    "schematic": "The network lacks coordinates, so this is a schematic layout, with no place on "
    "the earth and no scale.",
}
_LABELS = ("element", "index", "name", "customers")
_OF_BUSES = ("vn_kv", "is_supply", "phases", "vm_min_pu", "vm_max_pu", *VOLTAGES, "rise_max_pct")
_OF_LINKS = (
    "from_bus",
    "to_bus",
    "type",
    "length_km",
    "is_closed",
    "is_unchecked",
    "rated_a",
    "loading_max_pct",
    *CURRENTS,
)


def geojson(run: StoredRun) -> dict[str, Any]:
    if not (assets := assets_of(run)):
        problem = "has no grid to map. Add one to its scenario"
        if run.grid is not None:
            problem = "has no table network, which the map needs. Keep its scenario"
        raise InputError(f"{run.path}: {problem}, and run that again.")
    return {
        "type": "FeatureCollection",
        "name": run.summary["name"],
        "description": coordinates_note(run),
        "coordinate_system": _system(run),
        "declared_voltage_v": assets.declared_v,
        "limits": dict(assets.limits),
        "features": list(_features(run, assets)),
    }


def geojson_text(run: StoredRun) -> str:
    return json.dumps(geojson(run), allow_nan=False, separators=(",", ":")) + "\n"


def packed(run: StoredRun) -> str:
    """For a page to hold."""
    return b64encode(gzip.compress(geojson_text(run).encode(), 3, mtime=0)).decode()


def has_coordinates(run: StoredRun) -> bool:
    return _system(run) != "schematic"


def coordinates_note(run: StoredRun) -> str:
    return _NOTES[_system(run)]


def _system(run: StoredRun) -> str:
    if not (assets := assets_of(run)) or not assets.feeder.positions:
        return "schematic"
    return "longitude_latitude" if assets.feeder.is_in_degrees else "own"


def _features(run: StoredRun, assets: Assets) -> Iterator[dict[str, Any]]:
    """What has no place, such as a bus without supply in the schematic layout, has no geometry."""
    hours, causes = hours_beyond(run), causes_by_home(run)
    drawing = None if assets.feeder.positions else Drawing(assets.feeder)
    own = {n: (bus["x"], bus["y"]) for n, bus in assets.bus_rows.items() if bus["x"] == bus["x"]}
    places = drawing.places if drawing else own | (assets.feeder.positions or {})

    def point(bus: int) -> list[Point]:
        return [places[bus]] if bus in places else []

    def figures(row: Row, *columns: str) -> dict[str, Any]:
        beyond = hours.get((row["element"], row["index"]), {})
        found = {name: row[name] for name in (*_LABELS, *columns)}
        return found | {"broken": ", ".join(beyond), "broken_h": max(beyond.values(), default=0.0)}

    for link in assets.link_rows:
        way = [*point(link["from_bus"]), *point(link["to_bus"])]
        if drawing and way[1:]:
            way = list(dict.fromkeys(drawing.way(link)))
        yield _feature(way if way[1:] else [], figures(link, *_OF_LINKS))
    for index, bus in assets.bus_rows.items():
        limits = {"limit_min_v": bus["low_pu"] * bus["rated_v"]}
        limits["limit_max_v"] = bus["high_pu"] * bus["rated_v"]
        is_moved = {"is_at_neighbour": not drawing and index in places and index not in own}
        yield _feature(point(index), figures(bus, *_OF_BUSES) | limits | is_moved)
    for index, homes in assets.homes_at.items():
        for home in homes:
            named = {"element": "home", "name": home["home"]}
            named["bus_name"] = assets.bus_rows[index]["name"]
            named |= {key: value for key, value in home.items() if key != "home"}
            affected = {"affected_by": ", ".join(causes.get(home["home"], ()))}
            yield _feature(point(index), named | affected)


def _feature(points: list[Point], properties: dict[str, Any]) -> dict[str, Any]:
    geometry: dict[str, Any] | None = None
    if points[1:]:
        geometry = {"type": "LineString", "coordinates": [list(point) for point in points]}
    elif points:
        geometry = {"type": "Point", "coordinates": list(points[0])}
    for name, value in properties.items():
        if isinstance(value, float):
            properties[name] = round(value, 6) if math.isfinite(value) else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}
