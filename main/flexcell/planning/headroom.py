"""The most that each home alone could add in every step, with the others as they were."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from flexcell.inputs import PlacedNetwork
from flexcell.planning.conductors import as_circuit, as_feeder
from flexcell.planning.loads import Loads, Replay
from flexcell.planning.most_power import MARGIN, UNSOLVED, Most, MostPower
from flexcell.planning.screening import SIGNS, Screening
from flexcell.scenario.limits import IN_VOLTS
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.grid.circuit import Circuit
from flexcell_sims.grid.taps import TapChangers

_CLOSE = 1.05
"""The AC flow confirms steps whose estimate is within this factor of the least."""
_CONFIRMED = 4
"""The steps are split by their place in the day into so many groups, of which it tries one each."""


def headrooms(
    network: PlacedNetwork, loads: Loads, slots: Floats, is_broken: Any
) -> list[list[dict[str, Any]]]:
    """For import and for export, each home's `kw`, its `step`, and the limit that it meets.

    `slots` has each step's place in the day, from 0 to below 1.
    """
    homes = len(network.home_buses)
    pairs = np.array([loads.buses[:homes], loads.connections[:homes]])
    _, members, of_home = np.unique(pairs, axis=1, return_index=True, return_inverse=True)
    of_home = of_home.ravel()  # In numpy 2.0.0 it is a row.
    least: list[list[dict[str, Any]]] = [[{"kw": math.nan}] * len(members) for _ in SIGNS]
    for circuit, replay, steps in replays(network, loads):
        feeder, joined = as_feeder(circuit)
        own = replay.loads._replace(buses=joined[loads.buses])
        by_conductors = Replay(network, as_circuit(feeder), own)
        estimates_kw = Screening(by_conductors, feeder, replay.model.phases).estimates_kw(members)
        most, groups = MostPower(replay), (slots[steps] * _CONFIRMED).astype(np.int64)
        worst = _worst_steps(replay, np.flatnonzero(is_broken[steps]))
        if network.layout.has_rated_switches:  # The sensitivities do not know them.
            total_kw = replay.loads.kva.real.sum(axis=1)
            worst += [int(total_kw.argmax()), int(total_kw.argmin())]
        for side, number in np.ndindex(len(SIGNS), len(members)):
            own_kw, member, sign = estimates_kw[side, number], int(members[number]), SIGNS[side]
            step, *others = _hardest(own_kw, groups)
            found = most.find(step, member, sign, 0.97 * float(own_kw[step]))
            for other in (*others, *worst):
                trial_kw = found.kw / (1 - MARGIN / 2)
                if 0 < found.kw < math.inf and not most.keeps(other, member, sign * trial_kw):
                    step, found = other, most.find(other, member, sign, trial_kw)
            if not found.kw >= least[side][number]["kw"]:
                facts = {"kw": float(found.kw), "step": int(steps[step])}
                least[side][number] = facts | limit_of(network, replay, found, step)
    return [[own[number] for number in of_home.tolist()] for own in least]


def replays(network: PlacedNetwork, loads: Loads) -> Iterator[tuple[Circuit, Replay, Ints]]:
    """One for each position of the taps, with the steps in which they stood there."""
    if not network.tap_changer:
        replay = Replay(network, network.circuit, loads, network.built)
        yield network.circuit, replay, np.arange(len(loads.kva))
        return
    changers = TapChangers(network.circuit, **network.tap_changer)
    for positions in np.unique(loads.taps, axis=0):
        steps = np.flatnonzero((loads.taps == positions).all(axis=1))
        circuit = changers.circuit_at(positions.tolist())
        yield circuit, Replay(network, circuit, loads.at(steps)), steps


def limit_of(network: PlacedNetwork, replay: Replay, found: Most, step: int) -> dict[str, Any]:
    """The element, the key of `grid.limits` and the phase that a home's power meets."""
    if found.row == UNSOLVED or found.kw == math.inf:
        limit = "converged" if found.kw < math.inf else None
        return {"element": "grid", "index": -1, "limit": limit, "phase": None}
    kind, position, phase = replay.described(found.row)
    element = (network.layout.buses if kind == "bus" else network.layout.branches)[position]
    key = "loading_pct" if kind == "branch" else "vm_min_pu" if found.is_low else "vm_max_pu"
    if key == "vm_max_pu" and replay.values(step)[1][found.row] < replay.highest[found.row]:
        key = "voltage_rise_pct"
    elif key not in network.limits.in_force and replay.model.bounds.is_declared[position]:
        key = IN_VOLTS[key]
    has_phase = replay.model.phases > 1 and (phase < 3 or element.kind == "line")
    labels = {"element": element.kind, "index": element.number}
    return labels | {"limit": key, "phase": "abcn"[phase] if has_phase else None}


def _hardest(estimates_kw: Floats, groups: Ints) -> list[int]:
    """The least of each group among those that are close to the least of all, which is first."""
    close = np.flatnonzero(estimates_kw <= _CLOSE * estimates_kw.min())
    close = close[np.argsort(estimates_kw[close], kind="stable")]
    firsts = np.unique(groups[close], return_index=True)[1]
    return list(close[np.union1d(firsts, np.arange(len(close))[:2])].tolist())


def _worst_steps(replay: Replay, broken: Ints) -> list[int]:
    """Of those steps, the one with the lowest voltage, the highest, and the highest loading."""
    excesses = []
    for step in broken.tolist():
        values, highest = replay.values(step)
        if values is None:
            return [step]
        below, above = replay.lowest - values, values - highest
        parts = below, above[: replay.voltages], above[replay.voltages :]
        excesses.append([np.fmax.reduce(own, initial=0) for own in parts])
    found = [own.argmax() for own in np.transpose(excesses) if own.max() > 0]
    return list(dict.fromkeys(broken[found].tolist()))
