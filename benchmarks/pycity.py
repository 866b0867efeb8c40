"""The peer's side. It runs in the peer's virtual environment, which has no flexcell."""

from statistics import fmean
from time import perf_counter
from typing import Any


def schedule(loads_kw: list[list[float]], ratings: dict[str, float]) -> dict[str, object]:
    """Each home's least peak with a lossless battery that starts empty, and the time for one."""
    import numpy as np
    from pycity_scheduling import classes
    from pycity_scheduling.algorithms import CentralOptimization

    timer = classes.Timer(step_size=900, op_horizon=96)
    world = classes.Environment(timer, classes.Weather(timer), classes.Prices(timer))

    def peak_kw(load: list[float]) -> float:
        district = classes.CityDistrict(world, objective="none")
        home: Any = classes.Building(world, objective="max-consumption")
        # Its own objective is the square of this, which CBC cannot take.
        home.get_objective = lambda coeff=1: coeff * home.model.max_consumption_var
        district.addEntity(home, (0, 0))
        devices, flat = classes.BuildingEnergySystem(world), classes.Apartment(world)
        home.addEntity(devices)
        home.addEntity(flat)
        flat.addEntity(classes.FixedLoad(world, method=0, demand=np.tile(load, 365)))
        power_kw = ratings["power_kw"]
        devices.addDevice(
            classes.Battery(world, ratings["capacity_kwh"], power_kw, power_kw, soc_init=0, eta=1)
        )
        CentralOptimization(district, solver="cbc", solver_options={}, mode="integer").solve()
        return float(home.p_el_schedule.max())

    peak_kw(loads_kw[0])  # Pyomo loads its plug-ins on first use.
    peaks_kw, times_ms = [], []
    for load in loads_kw:
        started_at = perf_counter()
        peaks_kw.append(peak_kw(load))
        times_ms.append(1000 * (perf_counter() - started_at))
    return {"peaks_kw": peaks_kw, "mean_ms": fmean(times_ms)}
