"""A car that charges from its home's PV surplus."""

import numpy as np
import pytest

from tests.agreement import assert_tables_agree, close
from tests.builders import file_source, home, scenario
from tests.cars import sessions_file
from tests.communities import by_home
from tests.invariants import assert_physical


def one_stay(energy_kwh, **keys):
    """The surplus is 1, 3, 9, 3, -1 and -1 kW, and the car leaves after those six hours."""
    sessions = sessions_file(f"2025-01-15 00:00,2025-01-15 06:00,{energy_kwh}")
    car = {"power_kw": 6, "min_power_kw": 2, "charging": "surplus", "sessions": sessions}
    pv = file_source([2, 4, 10, 4, 0, 0])
    return scenario(home(load={"constant_kw": 1}, pv=pv, car=car, **keys), duration="6h")


@pytest.mark.parametrize(
    ("energy_kwh", "car_kw"),
    [
        (4, [0, 3, 1, 0, 0, 0]),
        (10, [0, 3, 6, 1, 0, 0]),
        (16, [0, 3, 6, 3, 0, 4]),
        (19, [0, 3, 6, 3, 2, 5]),
        (36, [6, 6, 6, 6, 6, 6]),
    ],
)
def test_it_takes_the_surplus_and_the_rest_as_late_as_it_can(run, energy_kwh, car_kw):
    result = run(one_stay(energy_kwh, battery=None))
    close(result.homes.car_kw, car_kw)
    assert (result.kpis["car_unmet_kwh"], list(result.warnings)) == (0, [])


def test_the_battery_gets_what_the_car_leaves(run):
    result = run(one_stay(10, battery={"capacity_kwh": 20, "power_kw": 9, "initial_kwh": 5}))
    close(result.homes.car_kw, [0, 3, 6, 1, 0, 0])
    close(result.homes.battery_kw, [1, 0, 3, 2, -1, -1])


@pytest.mark.parametrize("strategy", ["none", "self_consumption", "min_max"])
@pytest.mark.parametrize("limit_kw", [None, 3])
def test_unlike_cars_leave_with_their_energy_and_use_more_pv(run, strategy, limit_kw):
    def street(charging):
        car = {"power_kw": {"between": [4.2, 11]}, "min_power_kw": 1.4, "annual_kwh": 4000}
        keys = {
            "load": {"profile": "household", "annual_kwh": 4000},
            "pv": {"kwp": {"between": [6, 14]}},
            "heat_pump": {"heat_loss_kw_per_k": 0.1},
            "feed_in_limit_kw": limit_kw,
        }
        homes = [home(name=f"h{n}", car=car | {"charging": charging}, **keys) for n in range(4)]
        homes.append(home(name="h4", car=car, **keys))
        study = scenario(*homes, start="2025-04-11", duration="4d", step="30min")
        others = {"weather": {"reference": "potsdam"}, "tariff": {"buy": 0.3}}
        return run(study | others | {"control": {"strategy": strategy}})

    at_once, result = street("on_arrival"), street("surplus")
    kpis, car_kw = result.kpis, by_home(result, "car_kw")
    assert kpis["car_unmet_kwh"] == 0
    assert kpis["car_kwh"] + kpis["car_deferred_kwh"] == pytest.approx(at_once.kpis["car_kwh"])
    assert kpis["export_kwh"] + kpis.get("curtailed_kwh", 0) < (
        at_once.kpis["export_kwh"] + at_once.kpis.get("curtailed_kwh", 0)
    )
    close(car_kw[:, 4], by_home(at_once, "car_kw")[:, 4])
    follows = np.isclose(by_home(result) - by_home(result, "battery_kw"), 0) & (car_kw > 0)
    assert follows[:, :4].any()
    assert_physical(result)
    assert_tables_agree(result)
