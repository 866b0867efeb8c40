"""Check a pandapower network's three-phase flow against its balanced one."""

import copy

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.grid.feeder import UnfitError
from flexcell_sims.grid.flow import largest
from flexcell_sims.grid.network import Network, numbers
from flexcell_sims.grid.phases import at_all_buses
from flexcell_sims.grid.plain import BALANCED_OPTIONS, used_options
from flexcell_sims.grid.reference import ReferenceFlow
from flexcell_sims.grid.sequences import Sequences
from flexcell_sims.grid.three_phase import ThreePhaseFlow

MOST_GAP_PU = 5e-4
MOST_GAP_PCT = 1.0
"""From pandapower's balanced flow. Their transformer models differ by far less."""
_TRIAL_DROP_PU = 0.03
_MOST_TRIAL_PCT = 100.0


def check_like_balanced(net: Network) -> None:
    """Raises `UnfitError` unless the network, under an even load, gives pandapower's flow."""
    net = copy.copy(net)
    net["user_pf_options"] = used_options(net) | BALANCED_OPTIONS
    case = Sequences(net, is_stiff=True).case()
    case.loads["phases"] = 0
    solver = ThreePhaseFlow(case, at_all_buses(len(net.bus)))
    is_free = ~np.isin(case.nodes[:, 0], case.supplies[:, 0])
    trial_kw = _trial_kw(solver, numbers(net.bus, "vn_kv", 0) * is_free)
    reference = ReferenceFlow(net)
    for p_kw in (trial_kw, 0 * trial_kw):  # A network may be near its collapse as it is.
        ours, theirs = solver.solve(p_kw, p_kw / 3), reference.solve(p_kw, p_kw / 3)
        if ours.converged and theirs.converged:
            break
    else:
        raise UnfitError("it finds no solution. A part may have no earthed neutral")
    cause = "away from the balanced flow, as happens with a phase shifter in a mesh"
    gaps_pu = abs(np.nan_to_num(ours.vm_pu) - np.nan_to_num(theirs.vm_pu))
    if gaps_pu.max() > MOST_GAP_PU:
        bus = net.bus.index[gaps_pu.argmax()]
        raise UnfitError(f"it puts bus {bus} {gaps_pu.max():.2g} pu {cause}")
    gaps_pct = abs(ours.loading_pct - theirs.loading_pct)
    if (gaps_pct > MOST_GAP_PCT * np.maximum(1, ours.loading_pct / 100)).any():
        raise UnfitError(f"it puts a loading {gaps_pct.max():.2g} % of the rating {cause}")


def _trial_kw(solver: ThreePhaseFlow, vn_kv: Floats) -> Floats:
    """It lowers a voltage by up to 3 %, or takes a branch to its rating, at each voltage level."""
    levels, trial_kw = np.unique(vn_kv[vn_kv > 0]), np.zeros(len(vn_kv))
    empty = solver.solve(trial_kw, trial_kw)
    for kv in levels:
        nudge_kw = (vn_kv == kv) * kv**2 / len(vn_kv)
        nudged = solver.solve(nudge_kw, nudge_kw / 3)
        drops = abs(nudged.vm_pu - empty.vm_pu) / _TRIAL_DROP_PU
        rises = abs(nudged.loading_pct - empty.loading_pct) / _MOST_TRIAL_PCT
        if (share := largest(np.append(drops, rises))) > 0:
            trial_kw += nudge_kw / share / len(levels)
    return trial_kw
