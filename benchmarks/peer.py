"""One home's battery schedule, against the package pycity_scheduling on the same problems.

Both plan a day of 96 steps for each of 20 homes, with a battery of 20 kWh and 30 kW. The peer's
time includes building its objects, and ours building our arrays.

The peer minimises the largest absolute power, charges from the grid too, counts losses otherwise,
and ends with at least its first charge. To make the problems equal, the homes have no PV and no
losses, start empty, and may charge from the grid. Both must then reach the same peaks, to 1e-5. CBC
cannot solve the peer's quadratic objective, so it gets a linear one with the same optimum.
"""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from benchmarks import measure, pycity
from benchmarks.comparison import Comparison
from flexcell_sims.ess.model import Battery
from flexcell_sims.optimizer import model
from flexcell_sims.solvers.kernel import shave

PEER = "pycity_scheduling==1.4.4"
HOMES = 20
RATINGS = {"capacity_kwh": 20.0, "power_kw": 30.0}


def compare() -> Iterator[Comparison]:
    hours = np.arange(96) / 4
    shape_kw = 2 + 4 * np.exp(-((hours - 8) ** 2) / 4) + 9 * np.exp(-((hours - 19) ** 2) / 6)
    loads_kw = (shape_kw * np.random.default_rng(0).gamma(20, 0.05, (HOMES, 96))).tolist()
    python = measure.environment("peer", PEER)  # It needs numpy 1.
    peer = measure.call(pycity.schedule, loads_kw, RATINGS, python=python)
    ours = measure.call(schedule, loads_kw, RATINGS)
    if not np.allclose(ours.answer["peaks_kw"], peer.answer["peaks_kw"], rtol=1e-5):
        raise measure.MeasuringError(f"The peaks differ: {ours.answer} and {peer.answer}")
    yield Comparison(
        ours.side("One home's schedule of 96 steps", ours.answer["mean_ms"]),
        peer.side("pycity_scheduling with CBC", peer.answer["mean_ms"]),
    )


def schedule(loads_kw: list[list[float]], ratings: dict[str, float]) -> dict[str, object]:
    """As `pycity.schedule`: one home at a time, from its load to its peak."""
    empty_kwh = np.zeros(1)

    def peak_kw(load: list[float]) -> float:
        power_kw, load_kw = ratings["power_kw"], np.array([load])
        battery = Battery.fleet(
            1, capacity_kwh=ratings["capacity_kwh"], charge_kw=power_kw, discharge_kw=power_kw
        )
        batteries = model.PlannedBatteries(battery, empty_kwh, 0.25, from_grid=True)
        problem = batteries.pose(empty_kwh, load_kw, 0 * load_kw)
        return float((load_kw + shave(problem.demand_kw, problem.stores(), 0.25)).max())

    peaks_kw = [peak_kw(load) for load in loads_kw]
    mean_ms = fmean(measure.timed_ms(peak_kw, load) for load in loads_kw * 20)
    return {"peaks_kw": peaks_kw, "mean_ms": mean_ms}
