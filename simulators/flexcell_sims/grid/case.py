"""A network as plain arrays, from what pandapower builds for a power flow."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, PD, QD

from flexcell_sims.arrays import Complexes, Floats, Ints
from flexcell_sims.grid.compiled import BRANCH
from flexcell_sims.grid.factors import ENTRY
from flexcell_sims.grid.network import Network
from flexcell_sims.grid.reference import LOSSY

# With these, a power flow is more than fixed powers on a fixed admittance matrix.
_OTHER_ELEMENTS = ("svc", "tcsc", "ssc", "vsc", "bus_dc")
_OTHER_OPTIONS = ("voltage_depend_loads", "enforce_q_lims", "distributed_slack", "tdpf")


@dataclass(frozen=True)
class Case:
    """Its nodes are the supplied buses, those that closed switches join counting as one."""

    base_kva: float
    admittance: NDArray[Any]
    """A sparse matrix, as a list of `ENTRY`. This and the next two are per unit."""
    own_s: Complexes
    """What the network's own elements feed in at each node, apart from the supplies."""
    solved_v: Complexes
    slack: Ints
    pv: Ints
    pq: Ints
    """The nodes whose voltage is given, whose magnitude a generator holds, and the rest."""
    node_of_bus: Ints
    """Past the last node for a bus without supply."""
    branches: NDArray[Any]
    lines: int
    trafos: int

    @classmethod
    def of(cls, solved: Network) -> Self | None:
        """From a network after `runpp`. None if its power flow takes more than these arrays."""
        built = solved._ppc["internal"]
        if (
            "V" not in built  # a network of slack buses alone is not iterated
            or any(len(solved.get(kind, ())) for kind in _OTHER_ELEMENTS)
            or any(solved._options.get(option) for option in _OTHER_OPTIONS)
        ):
            return None
        slack, pv, pq = (built[kind].astype(np.int64) for kind in ("ref", "pv", "pq"))
        matrix, own_s = built["Ybus"].tocoo(), built["Sbus"].copy()
        drawn_mva = built["bus"][slack, PD].real + 1j * built["bus"][slack, QD].real
        own_s[slack] = -drawn_mva / built["baseMVA"]
        return cls(
            1000.0 * built["baseMVA"],
            np.array(list(zip(matrix.row, matrix.col, matrix.data, strict=True)), ENTRY),
            own_s,
            built["V"].copy(),
            slack,
            pv,
            pq,
            solved._pd2ppc_lookups["bus"][solved.bus.index].astype(np.int64),
            _branches(solved),
            lines=len(solved.line),
            trafos=len(solved.trafo) + len(solved.trafo3w),
        )


def _branches(solved: Network) -> NDArray[Any]:
    built, spans = solved._ppc["internal"], solved._pd2ppc_lookups["branch"]
    in_use, rows = built["branch_is"], {kind: slice(*spans.get(kind, (0, 0))) for kind in LOSSY}
    lines, trafos, trafos3w = len(solved.line), len(solved.trafo), len(solved.trafo3w)
    every = np.zeros(len(in_use), BRANCH)
    every["element"] = lines + trafos + trafos3w
    every["element"][rows["line"]] = np.arange(lines)
    every["element"][rows["trafo"]] = lines + np.arange(trafos)
    every["element"][rows["trafo3w"]] = lines + trafos + np.tile(np.arange(trafos3w), 3)
    for own in rows.values():
        every["is_lossy"][own] = True

    branches: NDArray[Any] = every[in_use]
    starts, ends = built["branch"][:, [F_BUS, T_BUS]].real.astype(int).T
    branches["start"], branches["end"], numbers = starts, ends, np.arange(len(branches))
    ka_per_pu = built["baseMVA"] / np.sqrt(3) / built["bus"][:, BASE_KV].real
    start_ka, end_ka = _rated_ka(solved, rows, len(in_use))[:, in_use]
    with np.errstate(divide="ignore"):
        branches["start_pct_per_pu"] = 100 * ka_per_pu[starts] / start_ka
        branches["end_pct_per_pu"] = 100 * ka_per_pu[ends] / end_ka
    for side, matrix in (("s", built["Yf"].tocsr()), ("e", built["Yt"].tocsr())):
        branches[f"y_{side}s"] = np.ravel(matrix[numbers, starts])
        # Where a switch joins both ends, that first entry holds their sum.
        branches[f"y_{side}e"] = np.ravel(matrix[numbers, ends]) * (starts != ends)
    return branches


def _rated_ka(net: Network, rows: dict[str, slice], branches: int) -> Floats:
    """The rated current at both ends of each branch, and infinity where there is none."""
    rated_ka = np.full((2, branches), np.inf)
    line, trafo, trafo3w = net.line, net.trafo, net.trafo3w
    rated_ka[:, rows["line"]] = (line.max_i_ka * line.df * line.parallel).to_numpy(float)
    for end, side in enumerate(("hv", "lv")):
        mva = trafo.sn_mva * trafo.df * trafo.parallel
        rated_ka[end, rows["trafo"]] = mva / trafo[f"vn_{side}_kv"] / np.sqrt(3)
    # A three-winding transformer is three branches: hv to the star point, and from it to mv and lv.
    for winding, (end, side) in enumerate([(0, "hv"), (1, "mv"), (1, "lv")]):
        first = rows["trafo3w"].start + winding * len(trafo3w)
        winding_ka = trafo3w[f"sn_{side}_mva"] / trafo3w[f"vn_{side}_kv"] / np.sqrt(3)
        rated_ka[end, first : first + len(trafo3w)] = winding_ka
    return np.where(np.isnan(rated_ka), np.inf, rated_ka)
