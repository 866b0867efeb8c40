"""What a grid with a list of its customers holds, and the voltages that they get."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.customers import customers_of
from flexcell.inputs.findings import Findings
from flexcell.inputs.inspection.found import Inspection
from flexcell.inputs.layout import Layout
from flexcell.inputs.network_building import prepare_network
from flexcell.readers.customers import Customer, Customers
from flexcell.readers.grids import GridFile
from flexcell.scenario.grid import Grid
from flexcell.times import span_text
from flexcell_sims.grid.feeder import Feeder
from flexcell_sims.grid.feeder_trafos import rated_kva
from flexcell_sims.grid.flow import Flow, largest
from flexcell_sims.grid.phases import letters_of, name_of

_DAY = {"start": "2025-01-06", "step": "15min"}
_HOUSEHOLD = {"profile": "household", "annual_kwh": 4000}


class _Equipment(NamedTuple):
    buses_kv: list[float]
    supplies: list[str]
    has_ampacity: list[bool]
    """For each line."""
    trafos: list[tuple[float, tuple[float, ...]]]
    """Each one's kVA and rated kV."""


def of_customer_grid(read: GridFile, grid: Grid, source: dict[str, Any]) -> Inspection:
    """`grid` keeps the file's own loads."""
    customers = read.customers or customers_of(read.net)[0]
    own = _of_feeder(read.net) if isinstance(read.net, Feeder) else _of_tables(read.net)
    figures: dict[str, Any] = {
        "n_bus": len(own.buses_kv),
        "n_line": len(own.has_ampacity),
        "n_line_unchecked": own.has_ampacity.count(False),
        "n_trafo": len(own.trafos),
        "n_load": len(customers.loads),
        "n_sgen": len(customers.generators),
        "n_ext_grid": len(own.supplies),
        "n_shape": len(customers.shapes),
        "total_load_mw": sum(load.kw for load in customers.loads) / 1000,
    }
    facts, notes = {"Format": f"a grid, as {read.format}"} | _facts(own, customers), Findings()
    try:
        found = prepare_network(read, grid, True, notes)
    except KeyProblemError as problem:
        notes.warnings.append(f"With its own loads, the grid {problem.text}")
    else:
        flow, layout = found["flow"], Layout.of(*found["layout"])
        figures |= {"min_vm_pu": flow.vm_min_pu, "max_vm_pu": flow.vm_max_pu}
        figures["loss_kw"] = flow.loss_kw
        _add_voltages(facts, figures, flow, layout, found["customers"])
        facts["Loading"] = loading_text(flow)
    home: dict[str, Any] = {"name": "home", "from_grid": "all"}
    if customers.loads and not any(load.kw or load.kvar for load in customers.loads):
        home["load"] = _HOUSEHOLD
    scenario = {**_DAY, "grid": source, "homes": [home]} if any(customers[:2]) else None
    return Inspection(facts, figures, source, notes.warnings, "the grid", scenario)


def loading_text(flow: Flow) -> str:
    loadings = {"lines": flow.line_loading_max_pct, "trafos": flow.trafo_loading_max_pct}
    loadings["switches"] = largest(flow.switch_loading_pct)
    highest = [f"{kind} up to {pct:,.1f} %" for kind, pct in loadings.items() if pct >= 0]
    return ", ".join([*highest, f"losses of {flow.loss_kw:,.3f} kW"])


def _of_feeder(feeder: Feeder) -> _Equipment:
    return _Equipment(
        feeder.vn_kv.tolist(),
        [feeder.names[own.buses[0]] for own in feeder.of_kind("ext_grid") if own.is_closed],
        [bool(line.rated_a) for line in feeder.of_kind("line")],
        [(rated_kva(trafo), trafo.rated_kv) for trafo in feeder.of_kind("trafo")],
    )


def _of_tables(net: Any) -> _Equipment:
    names = [str(net.bus.name[bus] or bus) for bus in net.ext_grid.bus[net.ext_grid.in_service]]
    trafos: list[tuple[float, tuple[float, ...]]] = [
        (1000 * own.sn_mva, (own.vn_hv_kv, own.vn_lv_kv))
        for own in net.trafo.itertuples()
        for _ in range(own.parallel)
    ]
    for own in net.trafo3w.itertuples():
        trafos.append((1000 * own.sn_hv_mva, (own.vn_hv_kv, own.vn_mv_kv, own.vn_lv_kv)))
    return _Equipment(net.bus.vn_kv.tolist(), names, (net.line.max_i_ka > 0).tolist(), trafos)


def _facts(own: _Equipment, customers: Customers) -> dict[str, str]:
    levels = Counter(f"{kv:.4g}" for kv in sorted(own.buses_kv, reverse=True))
    trafos = Counter(
        f"{kva:,.6g} kVA ({'/'.join(f'{side:.4g}' for side in kv)} kV)" for kva, kv in own.trafos
    )
    unchecked = own.has_ampacity.count(False)
    facts = {
        "Buses": listed(f"{count:,} at {kv} kV" for kv, count in levels.items()),
        "Supply": f"at {listed(dict.fromkeys(own.supplies))}" if own.supplies else "none",
        "Lines": f"{len(own.has_ampacity):,}"
        + f", of which {unchecked:,} have no ampacity and are unchecked" * bool(unchecked),
        "Trafos": listed(f"{count:,} of {kind}" for kind, count in trafos.items()) or "none",
        "Customers": _by_phase(customers.loads),
        "PV": _by_phase(customers.generators),
    }
    if steps := sorted({shape.interval_s for shape in customers.shapes}):
        facts["Shapes"] = f"{len(customers.shapes):,}, in steps of {listed(map(span_text, steps))}"
    return facts


def _by_phase(customers: list[Customer]) -> str:
    counts = Counter(name_of(own.phases) for own in customers)
    phases = listed(f"{counts[n]:,} on {n}" for n in sorted(counts, key=lambda n: (len(n), n)))
    total = f"{len(customers):,}, of {sum(own.kw for own in customers):,.1f} kW in all"
    return f"{total}: {phases}" if customers else "none"


def _add_voltages(
    facts: dict[str, str], figures: dict[str, Any], flow: Flow, layout: Layout, customers: Customers
) -> None:
    """Those that the customers get, each on its own phases."""
    every, phases = [*customers.loads, *customers.generators], layout.phases
    rows = layout.positions(np.array([own.bus for own in every], np.int64)).tolist()
    volts = flow.phase_vm_pu * layout.rated_v
    every_v: list[float] = []
    for phase, phase_v in zip("abc", volts, strict=False):
        is_balanced = len(volts) == 1
        served = sorted(
            (float(phase_v[row]), own.name)
            for own, row in zip(every, rows, strict=True)
            if is_balanced or phase in letters_of(own.phases, phases[row])
        )
        if served:
            (lowest_v, name), (highest_v, _) = served[0], served[-1]
            every_v += [lowest_v, highest_v]
            label = "Voltage" if is_balanced else f"Phase {phase}"
            facts[label] = f'{lowest_v:,.1f} V at "{name}", to {highest_v:,.1f} V'
            if not is_balanced:
                figures |= {f"voltage_{phase}_min_v": lowest_v, f"voltage_{phase}_max_v": highest_v}
    if every_v:
        figures |= {"voltage_min_v": min(every_v), "voltage_max_v": max(every_v)}
        if customers.shapes:
            facts["Shapes"] += ". The voltages below are with each shape at 1"
