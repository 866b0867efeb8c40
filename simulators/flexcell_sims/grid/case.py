"""A network as plain arrays, from what pandapower builds for a power flow."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, PD, QD

from flexcell_sims.arrays import Complexes, Floats, Ints, records
from flexcell_sims.grid.compiled import Branch
from flexcell_sims.grid.factors import ENTRY, Factors, factor
from flexcell_sims.grid.fast import Case, FastFlow
from flexcell_sims.grid.flow import Flow
from flexcell_sims.grid.network import Network
from flexcell_sims.grid.newton import TOLERANCE_PU
from flexcell_sims.grid.reference import LOSSY, ReferenceFlow
from flexcell_sims.grid.switches import rated_switches, switch_ratings

# With these, a power flow is more than fixed powers on a fixed admittance matrix.
_OTHER_ELEMENTS = ("svc", "tcsc", "ssc", "vsc", "bus_dc")
_OTHER_OPTIONS = ("enforce_q_lims", "distributed_slack", "tdpf")


def fast_case(net: Network) -> Case | None:
    """None unless the network suits the fast solver, and a trial agrees with pandapower."""
    reference = ReferenceFlow(net)
    nothing = np.zeros(len(net.bus))
    if not reference.at_constant_power(nothing, nothing).converged:
        return None
    trial_kw = np.linspace(0, 20, len(net.bus)) / len(net.bus)
    try:
        if not (case := _case(reference.net, reference.current_kva)):
            return None
        found = FastFlow(case).solve(trial_kw, trial_kw / 3)
    except (AttributeError, LookupError, TypeError, ValueError):
        return None  # A case is read from private parts of pandapower, which may change.
    # Under a large base power, runpp's usual tolerance leaves it too far from the solution.
    trials = (reference.solve(trial_kw, trial_kw / 3, TOLERANCE_PU / n) for n in (1, 1000))
    return case if any(_agree(found, trial) for trial in trials) else None


def _agree(one: Flow, other: Flow) -> bool:
    return all(
        np.allclose(
            getattr(one, name),
            getattr(other, name),
            rtol=0,
            atol=1e-7 if name.endswith("_pu") else 1e-2,
            equal_nan=True,
        )
        for name in Flow._fields
        if name not in Flow._field_defaults
    )


def _case(solved: Network, current_kva: Complexes) -> Case | None:
    """From a network after `runpp`. None if its power flow takes more than these arrays."""
    built = solved._ppc["internal"]
    if (
        "V" not in built  # a network of slack buses alone is not iterated
        or any(len(solved.get(kind, ())) for kind in _OTHER_ELEMENTS)
        or any(solved._options.get(option) for option in _OTHER_OPTIONS)
        or solved._options["trafo_loading"] != "current"
    ):
        return None
    slack, pv, pq = (built[kind].astype(np.int64) for kind in ("ref", "pv", "pq"))
    matrix, own_s = built["Ybus"].tocoo(), built["Sbus"].copy()
    drawn_mva = built["bus"][slack, PD].real + 1j * built["bus"][slack, QD].real
    own_s[slack] = -drawn_mva / built["baseMVA"]
    admittance = np.array(list(zip(matrix.row, matrix.col, matrix.data, strict=True)), ENTRY)
    solved_v = built["V"].copy()
    factors = None if len(pv) else factor(admittance, pq, len(own_s))
    return Case(
        1000.0 * built["baseMVA"],
        admittance,
        own_s,
        solved_v,
        slack,
        pv,
        pq,
        solved._pd2ppc_lookups["bus"][solved.bus.index].astype(np.int64),
        _branches(solved),
        lines=len(solved.line),
        trafos=len(solved.trafo) + len(solved.trafo3w),
        switches=len(rated_switches(solved)),
        current_kva=current_kva,
        factors=factors,
        idle_v=_idle_voltages(admittance, factors, slack, solved_v) if factors else solved_v,
    )


def _idle_voltages(
    admittance: NDArray[Any], factors: Factors, slack: Ints, solved_v: Complexes
) -> Complexes:
    slack_v = dict(zip(slack.tolist(), solved_v[slack].tolist(), strict=True))
    x = [0j] * len(solved_v)
    for row, column, value in admittance.tolist():
        x[row] -= value * slack_v.get(column, 0j)
    idle_v = np.array(factors.solve(x))
    idle_v[slack] = solved_v[slack]
    return idle_v


def _branches(solved: Network) -> NDArray[Any]:
    built, spans = solved._ppc["internal"], solved._pd2ppc_lookups["branch"]
    in_use, rows = built["branch_is"], {kind: slice(*spans.get(kind, (0, 0))) for kind in LOSSY}
    lines, trafos, trafos3w = len(solved.line), len(solved.trafo), len(solved.trafo3w)
    first_rows = {kind: own.start for kind, own in rows.items()}
    switched, switch_ka = switch_ratings(solved, first_rows)
    first_switch, count = lines + trafos + trafos3w, len(in_use)
    # A rated switch is a further copy of its branch, which only measures the current.
    origins = np.array([*range(count), *switched], np.int64)
    every = records(Branch, len(origins), element=first_switch + len(switched))
    every["element"][rows["line"]] = np.arange(lines)
    every["element"][rows["trafo"]] = lines + np.arange(trafos)
    every["element"][rows["trafo3w"]] = lines + trafos + np.tile(np.arange(trafos3w), 3)
    every["element"][count:] = first_switch + np.arange(len(switched))
    for own in rows.values():
        every["is_lossy"][own] = True

    kept = in_use[origins]
    branches: NDArray[Any] = every[kept]
    numbers = (np.cumsum(in_use) - 1)[origins[kept]]
    starts, ends = built["branch"][numbers][:, [F_BUS, T_BUS]].real.astype(int).T
    branches["start"], branches["end"] = starts, ends
    ka_per_pu = built["baseMVA"] / np.sqrt(3) / built["bus"][:, BASE_KV].real
    start_ka, end_ka = np.hstack([_rated_ka(solved, rows, count), switch_ka])[:, kept]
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
    return np.where(rated_ka > 0, rated_ka, np.inf)
