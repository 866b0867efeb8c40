"""Try limits: what the homes would do within them, and what the grid would then show."""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.grid.model import GridModel
from flexcell_sims.hems.limit_enforcer import NET, PV, SETTLED, Proposal
from flexcell_sims.operator.sensitivities import Linear, Sensitivities

_NO_TAPS = np.zeros(0)


class Trial(NamedTuple):
    limits_kw: Floats
    powers_kw: Floats
    converged: bool
    passes: bool
    """Whether it keeps all of the grid's limits."""
    linear: list[Linear]
    """Around this trial and zone by zone, the limits that any trial of the step has broken."""
    taps: Floats

    @property
    def net_kw(self) -> Floats:
        net_kw: Floats = self.powers_kw[NET]
        return net_kw


class Trials:
    """On the operator's own model of the grid."""

    changing = ("_grid", "_sensitivities")

    def __init__(self, grid: GridModel) -> None:
        self._grid, self._sensitivities = grid, Sensitivities(grid)

    def begin(self, proposal: Proposal, sites_kw: Floats, load_kvar: Floats | None) -> None:
        """Start a step. The operator cannot change the sites' power, nor the homes' load."""
        grid, self.proposal, self._sites_kw = self._grid, proposal, sites_kw
        self._loads = {"load_kw": proposal.load_kw}
        if load_kvar is not None:
            self._loads["load_kvar"] = load_kvar
        self._q_kvar = grid.drawn_kvar(self._loads)
        self._first_taps = grid.taps.positions if grid.taps else _NO_TAPS
        self._sensitivities.begin(self._q_kvar)

    def of(self, limits_kw: Floats) -> Trial:
        powers_kw, grid, taps = self.proposal.settled(limits_kw), self._grid, self._first_taps
        places, powers, sensitivities = grid.places, self._loads, self._sensitivities
        if places.has_devices or grid.bounds.rise_pct:
            powers = powers | dict(zip(SETTLED, powers_kw, strict=True))
        if places.has_devices and sensitivities.limited is None:
            sensitivities.limited = places.limited(powers_kw[NET], powers)
        member_kw = places.member_kw(powers_kw[NET], self._sites_kw, powers)
        if grid.taps:
            grid.taps.positions = taps
        flow, _ = grid.solve(places.drawn(member_kw), self._q_kvar, powers_kw[PV])
        if grid.taps:
            taps = grid.taps.positions
        if (values := grid.limited_values(flow)) is None:
            return Trial(limits_kw, powers_kw, False, False, [], taps)
        if grid.bounds.rise_pct:
            without = grid.solve_plainly(
                places.drawn(places.consumed_kw(powers, self._sites_kw)), self._q_kvar
            )
            sensitivities.keep_below(grid.bounds.ceiling_pu(without), powers_kw[NET])
        return Trial(limits_kw, powers_kw, True, *sensitivities.note(values, member_kw), taps)

    def accept(self, trial: Trial) -> None:
        """This is the one that the grid will get."""
        if self._grid.taps:
            self._grid.taps.positions = trial.taps
