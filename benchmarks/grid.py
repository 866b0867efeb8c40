"""Power flows, against power-grid-model and pandapower's `runpp`.

It solves 960 steps of random powers at the house connections of `kerber_dorfnetz` and of the IEEE
European LV feeder, as balanced. flexcell solves them one at a time. power-grid-model takes all as
one batch, in the fastest of four settings: iterative current or Newton, on one thread or both. Both
give voltages and loadings. `runpp` is warmed up and solves the first 24.

The meshed case has 12 ties. Near collapse, the load is 99 to 99.5 % of the largest that has a
solution, and Newton's method takes over.
"""

from collections.abc import Iterator

from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side

PEERS = ("power-grid-model-io==1.3.38",)
MOST_GAP_PU = 1e-6

CASES = {
    "116 buses": ("kerber_dorfnetz", False, None),
    "907 buses": ("ieee_european_lv_asymmetric", False, None),
    "116 buses, meshed": ("kerber_dorfnetz", True, None),
    "116 buses, near collapse": ("kerber_dorfnetz", False, 0.995),
}
"""The network, whether it gets ties, and the share of the load at which it collapses."""


def compare() -> Iterator[Comparison]:
    # pandapower imports the converter wherever it is installed, which would slow every run's start.
    root = str(SCENARIOS.parent)
    python = measure.environment("grid", "-c", f"{root}/constraints.txt", "-e", root, *PEERS)
    for label, case in CASES.items():
        found = measure.call("benchmarks.power_flows:side_by_side", *case, python=python).answer
        if not found["gap_pu"] <= MOST_GAP_PU:
            raise measure.MeasuringError(f"On {label}, runpp is {found['gap_pu']:.0e} pu away.")
        ours = Side(f"A power flow on {label}", found["ours_ms"])
        if case[2] is None:
            yield Comparison(ours, Side("power-grid-model, a batch", found["batch_ms"]))
        yield Comparison(ours, Side(f"`runpp`, {found['gap_pu']:.0e} pu away", found["runpp_ms"]))
