"""A scenario with every kind of system."""

from tests.builders import street
from tests.hubs import TANK, campus
from tests.hybrids import giver, station, taker

ODD = "o'dd\", \\ <b>"


def everything(**keys):
    tied = station("tied", "grid>load", grid={"max_kw": 5}, load={"constant_kw": 2})
    hub = campus(storages=[TANK | {"name": ODD}], response={"heat": "10min"})
    hub["supply"]["gas"]["buy"] = {"00:00": 0.5, "06:00": 0.2, "12:00": 0.6}
    stations = [giver(ODD), taker(open_circuit_v={0: 46, 100: 56}), tied]
    systems = {
        "hybrids": {"stations": stations, "exchange": {"max_kw": 1.5}},
        "game": {"rows": 3, "columns": 1, "beta": 2, "investment": "stations"},
        "hubs": [hub | {"bus": "lv" if "grid" in keys else None}],
    }
    systems["game"]["serve_first"] = "lowest"
    return street() | systems | keys
