"""The hub simulator: a fleet of hubs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.hub.model import Hub
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S, SolverName
from flexcell_sims.solvers.linear import Solver

_GAP = 1e-7
"""Relative to a cost that may include the high price of a shortfall."""


class Hubs(Entity):
    params = ("hubs", "steps", "days", "window_steps", "solver", "time_limit_s")
    attrs = ("load_forecast_kw", "pv_forecast_kw", "carriers", "ports", "transitions", "net_kw")
    changing = ("_solver", "_hubs")

    def setup(
        self,
        hubs: Mapping[str, Mapping[str, Any]],
        steps: int,
        days: ArrayLike,
        window_steps: int,
        solver: SolverName = "highs",
        time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    ) -> None:
        self._solver = Solver(solver, time_limit_s, gap=_GAP, instead="another solver")
        clock = self.step_s, steps, np.asarray(days, np.int64)
        self._hubs = {name: Hub(self._solver, *clock, **keys) for name, keys in hubs.items()}
        self._window_steps = window_steps

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        load_kw, pv_kw = (
            inputs.flat(f"{quantity}_forecast_kw").reshape(-1, self._window_steps)
            for quantity in ("load", "pv")
        )
        found = {name: hub.step(tick, load_kw, pv_kw) for name, hub in self._hubs.items()}
        return {
            "carriers": _joined([hub["carriers"] for hub in found.values()]),
            "ports": _joined([hub["ports"] for hub in found.values()]),
            "net_kw": np.array([hub["net_kw"] for hub in found.values()]),
            "transitions": [
                {
                    "entity": f"{name}/{change.pop('device')}",
                    "after_s": change.pop("time_s") - round(tick * self.step_s),
                    **change,
                }
                for name, hub in found.items()
                for change in hub["transitions"]
            ],
        }

    def warnings(self) -> list[str]:
        return self._solver.warnings()


def _joined(tables: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


class Simulator(FleetSimulator):
    models = (Hubs,)
