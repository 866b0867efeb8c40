"""The heat pumps of all homes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcell.errors import KeyProblemError, dotted
from flexcell.inputs.entries import Entry, device_ratings
from flexcell.inputs.findings import Findings
from flexcell.inputs.flexible import FlexibleLoads
from flexcell.inputs.heat_pumps.defaults import with_defaults
from flexcell.inputs.sources import NO_WEATHER, Sources
from flexcell.scenario import Scenario
from flexcell.scenario.draws import highest
from flexcell.scenario.heat_pumps import HeatPump
from flexcell_sims.heat_pump.ratings import CHOICES, RATINGS

PREFIX = "heat_pump_"
"""Of the columns in the table `ratings`."""

_ABSENT = HeatPump.model_construct(heat_loss_kw_per_k=np.nan)
_IN_OTHER_UNITS = {
    "heat_loss_kw_per_k": (10, "Divide a figure in W/K by 1,000."),
    "thermal_mass_kwh_per_k": (1000, "Divide a figure in Wh/K by 1,000."),
    "hot_water_kwh_per_day": (100, "100 litres hold about 4.6 kWh."),
    "tank_kwh": (100, "100 litres hold about 4.6 kWh."),
    **dict.fromkeys(("power_kw", "backup_kw", "gains_kw"), (200, "Divide a figure in W by 1,000.")),
}
"""From these values on, a rating is doubted."""


def read_heat_pumps(
    entries: Sequence[Entry], scenario: Scenario, sources: Sources, findings: Findings
) -> FlexibleLoads | None:
    """None if no home has one."""
    heated = [entry for entry in entries if entry.home.heat_pump]
    if not scenario.weather:
        findings.problems += [KeyProblemError((*e.key, "heat_pump"), NO_WEATHER) for e in heated]
    if not heated or not (air := sources.air()):
        return None
    findings.warnings += [warning for entry in heated for warning in _doubts(entry)]
    keys = [key for key in RATINGS if key in HeatPump.model_fields]
    given: dict[str, NDArray[Any]] = device_ratings(entries, "heat_pump", _ABSENT, keys)
    sections, sizes = [e.home.heat_pump or _ABSENT for e in entries], [e.size for e in entries]
    given |= {key: np.repeat([getattr(own, key) for own in sections], sizes) for key in CHOICES}
    given["lowest_c"], given["highest_c"] = np.repeat([s.comfort_c for s in sections], sizes, 0).T
    homes = np.flatnonzero(~np.isnan(given["heat_loss_kw_per_k"]))
    if not homes.size:
        return None
    air_c, whole_file = air
    ratings = with_defaults({key: values[homes] for key, values in given.items()}, whole_file)
    names, clock = [name for entry in entries for name in entry.draws.names], sources.clock
    params = {
        **ratings,
        **{key: ratings[key].tolist() for key in CHOICES},
        "air_c": air_c,
        "local_s": clock.local_s(clock.edges_s()[:-1]),
        "start_s": clock.start_s,
        "names": [names[home] for home in homes],
        "seed": scenario.seed,
    }
    return FlexibleLoads(
        homes, params, {PREFIX + key: ratings[key] for key in (*RATINGS, *CHOICES)}
    )


def _doubts(entry: Entry) -> Iterator[str]:
    for key, (doubted, advice) in _IN_OTHER_UNITS.items():
        if (value := highest(getattr(entry.home.heat_pump, key) or 0)) >= doubted:
            path = dotted((*entry.key, "heat_pump", key))
            yield f"{path} reaches {value:g}, which is far more than in a house. {advice}"
