"""Fill numba's cache in child processes. `python -m flexcell_sims.precompile` fills all of it."""

import subprocess
import sys
import threading
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from importlib import import_module
from typing import Any

# Each of these lists is the work of one child, as its modules share code.
PLANS = ("flexcell_sims.optimizer.compiled",)
DAILY_PEAKS = ("flexcell_sims.solvers.daily",)
FLATTENING = ("flexcell_sims.solvers.flatten", "flexcell_sims.solvers.groups")
SHIFTING = ("flexcell_sims.solvers.shifting",)
BILLS = ("flexcell_sims.solvers.cheapest",)
OPF = ("flexcell_sims.opf.answers", "flexcell_sims.opf.bands")
BIDS = ("flexcell_sims.market.bids",)
FORECASTS = ("flexcell_sims.predictor.fitted", "flexcell_sims.predictor.learned")
CARS = ("flexcell_sims.car.compiled",)
HEAT_PUMPS = tuple(
    f"flexcell_sims.heat_pump.{name}"
    for name in ("water", "outlook", "stepping", "offers", "whole_run")
)
POWER_FLOW = ("flexcell_sims.grid.compiled",)
POWER_LIMITS = (
    "flexcell_sims.hems.limit_enforcer",
    *(
        f"flexcell_sims.operator.{n}"
        for n in ("sharing", "most_energy", "sensitivities", "envelopes")
    ),
)
THREE_PHASES = (*POWER_FLOW, "flexcell_sims.grid.phase_kernel")
INVERTERS = ("flexcell_sims.grid.droop",)
HOUSEHOLDS = ("flexcell_sims.timeseries.households",)
ALL = (
    PLANS + DAILY_PEAKS + FLATTENING + SHIFTING,
    BILLS,
    ("flexcell_sims.solvers.cholesky", "flexcell_sims.solvers.one_store"),
    BIDS,
    OPF,
    CARS,
    HEAT_PUMPS,
    FORECASTS,
    HOUSEHOLDS,
    POWER_LIMITS,
    THREE_PHASES,
    INVERTERS,
)


class Compilers(AbstractContextManager["Compilers"]):
    """One child for each list of modules that the cache lacks, so that this process can go on.

    If a child fails, nothing is lost: importing its modules here then compiles them.
    """

    def __init__(self, lists: Iterable[Sequence[str]]) -> None:
        self.children = [
            subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {', '.join(modules)}"],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            for modules in lists
            if not all(map(_load_cached, modules))
        ]

    def wait(self) -> None:
        for child in self.children:
            child.wait()

    def __exit__(self, *error: object) -> None:
        for child in self.children:
            child.kill()
        self.wait()


class _NotCachedError(Exception):
    pass


def _load_cached(module: str) -> bool:
    """Import it, unless that would compile something."""
    if module in sys.modules:
        return True
    from numba.core import event

    thread = threading.current_thread()

    class Refusal(event.Listener):  # type: ignore[misc]
        def on_start(self, compiling: Any) -> None:
            if threading.current_thread() is thread:
                raise _NotCachedError

        def on_end(self, compiling: Any) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Refusal()):
            import_module(module)
    except _NotCachedError:
        return False
    return True


def main() -> None:
    with Compilers(ALL) as compilers:
        compilers.wait()
    for modules in ALL:
        for module in modules:
            import_module(module)  # This shows any error that a child has met.


if __name__ == "__main__":
    main()
