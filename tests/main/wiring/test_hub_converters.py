from pathlib import Path

import numpy as np
import pytest

import flexcell
from flexcell.errors import InputError
from tests.hubs import BOILER, TANK, campus, hubs

PUMP = {"name": "pump", "from": "electricity", "to": {"heat": {"cop": "air"}}, "max_kw": 100}
ENGINE = {"name": "engine", "from": "heat", "to": {"electricity": 0.4}, "max_kw": 10}
AIR_C = np.repeat([-10.0, 10.0], 12)
COP = 0.85 * (6.08 - 0.0941 * (40 - 2 * AIR_C) + 0.000464 * (40 - 2 * AIR_C) ** 2)


def heated(*converters, **keys):
    rows = (f"2025-01-15T{hour:02}:00Z,{air_c},0\n" for hour, air_c in enumerate(AIR_C))
    Path("air.csv").write_text("time,temp_air,ghi\n" + "".join(rows))
    hub = campus(demand={"heat": {"constant_kw": 90}}, converters=list(converters))
    return hubs(hub, weather={"file": "air.csv", "latitude": 52, "longitude": 13}, **keys)


@pytest.mark.parametrize("launch", ["inprocess", "process"])
def test_a_heat_pump_runs_only_while_the_weather_makes_it_cheaper_than_gas(run, launch):
    result = run(heated(PUMP, BOILER, control={"forecast": "perfect"}), launch=launch)
    drawn_kw = result.hubs.query("carrier == 'electricity'").net_kw
    np.testing.assert_allclose(drawn_kw, np.where(AIR_C > 0, 90 / COP, 0), atol=1e-6)
    assert result.warnings == []


def test_without_foresight_a_heat_pump_still_draws_what_the_real_weather_asks(run):
    result = run(heated(PUMP))
    np.testing.assert_allclose(result.hubs.query("carrier == 'electricity'").net_kw, 90 / COP)


def test_sizing_knows_a_heat_pumps_cold_hours():
    study = heated(PUMP)
    study["hubs"][0]["supply"]["electricity"]["max_kw"] = {"up_to": 200, "cost_per_kw": 50}
    assert flexcell.size(study)["size"].item() == pytest.approx(90 / COP.min(), rel=1e-3)


def test_a_store_follows_its_schedule_between_the_dates(run):
    tank = TANK | {"schedule_kwh": {"2025-01-15": 40, "2025-01-18": 160}}
    result = run(hubs(campus(storages=[tank]), duration="5d"))
    soc_kwh = result.hubs.query("carrier == 'heat'").soc_kwh.to_numpy()[23::24]
    np.testing.assert_allclose(soc_kwh, [40, 80, 120, 160, 160], atol=1e-5)


def test_a_loop_that_loses_energy_may_run(run):
    assert run(heated(PUMP, ENGINE | {"to": {"electricity": 0.1}})).kpis["unmet_kwh"] == 0


@pytest.mark.parametrize(
    ("converters", "keys", "message"),
    [
        ([BOILER, PUMP, ENGINE], {}, "make energy from nothing, in a loop of pump, engine\\."),
        ([PUMP], {"weather": None}, "to.heat needs weather"),
        ([PUMP | {"to": {"heat": {"cop": "water"}}}], {}, 'to.heat.cop is "water"'),
        ([PUMP | {"to": {"heat": -1}}], {}, "to.heat is -1. Use a number of 0.001 or more"),
        ([PUMP | {"from": "steam"}, ENGINE | {"to": {"steam": 0.1}}], {}, "nothing supplies their"),
    ],
)
def test_bad_converters_are_refused(converters, keys, message):
    with pytest.raises(InputError, match=message):
        flexcell.run(heated(*converters) | keys)
