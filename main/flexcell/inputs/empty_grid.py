"""Check the limits against the network without its homes."""

from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.findings import Findings
from flexcell.inputs.layout import Layout
from flexcell.scenario.limits import IN_VOLTS, Limits
from flexcell.scenario.voltage_measures import TapChanger
from flexcell_sims.grid.circuit import Circuit
from flexcell_sims.grid.feeder import Feeder, NetworkError, UnfitError
from flexcell_sims.grid.flow import Flow


def regulated_flow(net: Any, circuit: Circuit, taps: dict[str, Any], findings: Findings) -> Flow:
    """The power flow without the homes, once the tap changers have acted."""
    from flexcell_sims.grid.taps import TapChangers

    if taps["moves_all"]:
        _check_taps(net, taps["steps"], taps["step_pct"], findings)
    nothing = np.zeros(0 if circuit.three_phase else len(net.bus))
    try:
        changers = TapChangers(circuit, **taps)
    except NetworkError as error:
        path = ("measures", "tap_changer") if taps["moves_all"] else ("changes",)
        raise KeyProblemError(("grid", *path), f"cannot take this network, as {error}.") from None
    return changers.regulate(lambda solver: (solver.solve(nothing, nothing), None))[0]


def _check_taps(net: Any, steps: int, step_pct: float, findings: Findings) -> None:
    if isinstance(net, Feeder):
        count = running = sum(trafo.is_closed for trafo in net.of_kind("trafo"))
    else:
        from flexcell_sims.grid.tap_data import lacks_taps

        count, running = int(lacks_taps(net.trafo).sum()), net.trafo.in_service.sum()
    if not running:
        problem = "finds no two-winding transformer in service in the network. Remove it."
        raise KeyProblemError(("grid", "measures", "tap_changer"), problem)
    if count:
        findings.warnings.append(
            f"A transformer without tap data ({count:,}) gets {steps} taps of "
            f"{step_pct:g} % in each direction, from steps and step_pct of tap_changer."
        )
    elif (steps, step_pct) != ((usual := TapChanger()).steps, usual.step_pct):
        findings.warnings.append(
            "steps and step_pct of grid.measures.tap_changer have no effect: "
            "each transformer has its own tap data."
        )


def own_limit_warnings(limits: Limits, own: dict[str, list[float]]) -> list[str]:
    """Of a network's limits that differ from a default, or are stricter than a given limit."""
    warnings = []
    for key, column, strictest in (
        ("vm_min_pu", "min_vm_pu", max),
        ("vm_max_pu", "max_vm_pu", min),
        ("loading_pct", "max_loading_percent", min),
    ):
        limit, values = getattr(limits, key), own.get(key, []) * (key in limits.in_force)
        is_given = key in limits.model_fields_set
        if set(values) <= {limit} or (is_given and strictest(limit, *values) == limit):
            continue
        span = f"{values[0]:g}" + f" to {values[-1]:g}" * (len(values) > 1)
        warnings.append(
            f"The network's own {column} of {span} is not used: grid.limits.{key} holds "
            f"everywhere, and is {limit:g}. Set it to {strictest(values):g} to keep the strictest."
        )
    return warnings


def check_limits(limits: Limits, layout: Layout, flow: Flow, findings: Findings) -> None:
    """A broken limit is a fault if the scenario gives it, and gets a warning if it is a default."""
    bounds, vm_pu = layout.bounds(limits), flow.phase_vm_pu
    for key, elements, values, bound, sign in (
        ("vm_min_pu", layout.buses, np.fmin.reduce(vm_pu), bounds.lowest_pu, -1),
        ("vm_max_pu", layout.buses, np.fmax.reduce(vm_pu), bounds.highest_pu, 1),
        ("loading_pct", layout.branches, flow.loading_pct, bounds.loading_pct, 1),
    ):
        if not ((excess := sign * (values - bound)) > 0).any():
            continue
        worst = int(np.nanargmax(excess))
        found = f"{values[worst]:.1f} %" if key == "loading_pct" else f"{values[worst]:.4f} pu"
        if key not in limits.in_force and bounds.is_declared[worst]:
            key, found = IN_VOLTS[key], f"{values[worst] * layout.rated_v[worst]:.1f} V"
        problem = (
            f"is {getattr(limits, key):g}, which the network breaks without any home: "
            f"{elements[worst]} is at {found}. "
            f"{'Raise' if sign > 0 else 'Lower'} the limit, or check the network's "
            f"{'ratings' if key == 'loading_pct' else 'supply voltage, taps'} and own loads."
        )
        if key in limits.model_fields_set:
            findings.problems.append(KeyProblemError(("grid", "limits", key), problem))
        else:
            findings.warnings.append(f"The default of grid.limits.{key} {problem}")


def own_phase_flow(net: Any, circuit: Circuit, findings: Findings) -> Flow:
    """The three-phase power flow without the homes."""
    from flexcell_sims.grid.like_balanced import check_like_balanced
    from flexcell_sims.grid.sequences import Sequences

    try:
        check_like_balanced(net)
        flow = circuit.solver().solve(*np.zeros((2, 0)))
        if not flow.converged:
            raise UnfitError("it finds no solution. A part may have no earthed neutral")
    except UnfitError as error:
        problem = f"cannot take this network, as {error}. Change that, or remove three_phase."
        raise KeyProblemError(("grid", "three_phase"), problem) from None
    if assumed := +Sequences(net).assumed:
        cases = "; ".join(f"{text} ({count:,})" for text, count in assumed.items())
        findings.warnings.append(
            f"The network lacks data for three phases, so this is assumed: {cases}. "
            "The phases' voltages depend on it, so give the network's own values if you have them."
        )
    return flow
