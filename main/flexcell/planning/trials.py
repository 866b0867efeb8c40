"""One year's loads on a feeder with some works: which limits break, and in which steps."""

from typing import Any, NamedTuple

import numpy as np

from flexcell.planning.choices import State, ordered
from flexcell.planning.conductors import as_circuit
from flexcell.planning.loads import Loads, Replay
from flexcell.planning.options import Options
from flexcell.scenario.voltage_measures import TapChanger
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.grid.feeder import Feeder
from flexcell_sims.grid.std_types import TAP_STEPS

_MOST_NEW_BUSES, _HARD_STEPS, _UNSOLVED_STEPS = 25, 120, 3


class Limit(NamedTuple):
    """One voltage, or one conductor's loading."""

    kind: str
    """`bus`, `line` or `trafo`."""
    row: int
    phase: int
    """For a branch, a row of `CURRENTS`."""
    side: int
    """1 for its upper limit, -1 for its lower one, and 2 for that of a voltage's rise."""

    @property
    def weight(self) -> float:
        """A percent of voltage counts as much as ten of loading."""
        return 1 if self.kind == "bus" else 0.1


class Trial(NamedTuple):
    excess_pct: float
    """The most by which a limit is broken, in percent of a rating or of a rated voltage."""
    worst: Limit | None


def feeder_in(options: Options, state: State) -> Feeder:
    elements = list(options.feeder.elements)
    for choice, number in ordered(state):
        for position, edit in choice.options[number].edits.items():
            elements[position] = edit(elements[position])
    return options.feeder._replace(elements=elements)


class Year:
    """It gathers the limits that any trial has broken, with the steps in which it was worst."""

    def __init__(self, options: Options, loads: Loads, follows: Ints) -> None:
        """`follows` has, for each member, the home with which it changes its phase, or -1."""
        self.options, self.follows = options, follows
        self.loads = loads._replace(buses=options.joined[loads.buses])
        self.watched: dict[tuple[Limit, int], None] = {}
        self.unsolved: list[int] = []
        """The heaviest steps without a solution, in the last trial that had any."""
        self.broken_at_first: list[Limit] = []
        """Without any works, the worst first."""
        self.hard: list[int] = []
        """The steps that came nearest to a limit in the trials so far."""
        self._positions: dict[tuple[State, int], Floats] = {}
        self._tapped: tuple[Any, Any, dict[int, Any]] = None, None, {}
        self._trials: dict[State, Trial] = {}

    def replay(self, state: State, *, with_taps: bool = True) -> Replay:
        options, connections = self.options, self.loads.connections.copy()
        for choice, number in state:
            for home, connection in choice.options[number].moves.items():
                connections[self.follows == home] = connection
        loads, circuit = self.loads._replace(connections=connections), feeder_in(options, state)
        taps = self._taps(state) if with_taps else None
        return Replay(options.network, as_circuit(circuit), loads, tap_changer=taps)

    def _taps(self, state: State) -> dict[str, Any] | None:
        own, rows = self.options.own_taps, self.options.labels["trafo"]
        bands = [
            [rows.index(choice.label), *band.values(), TAP_STEPS, TAP_STEPS]
            for choice, number in ordered(state)
            if (band := choice.options[number].keys.get("tap_changer"))
        ]
        keys = dict(TapChanger()) | own | {"bands": [*own.get("bands", ()), *bands]}
        return keys | {"moves_all": False} if keys["bands"] else None

    def has_taps(self, state: State) -> bool:
        return self._taps(state) is not None

    def excess_pct(self, state: State, limit: Limit, step: int, default: float) -> float:
        """With the tap changers as they would stand after the steps before. Else `default`."""
        if self._tapped[0] != (key := (state, len(self.options.feeder.elements))):
            self._tapped = key, self.replay(state), {}
        _, replay, by_step = self._tapped
        if step not in by_step:
            if (positions := self._positions.get((state, step))) is not None:
                replay.model.taps.positions = positions
            by_step[step] = replay.values(step)
        values, highest = by_step[step]
        if values is None:
            return default
        row = limit.phase * len(replay.model.built.rated_v) + limit.row
        if limit.kind != "bus":
            lines = len(self.options.positions["line"]) * (limit.kind == "trafo")
            row = replay.voltages + limit.phase * len(replay.model.built.case.pct_per_a)
            return float(np.nan_to_num(values[row + lines + limit.row]) - highest[row])
        return float(100 * (values - highest if limit.side > 0 else replay.lowest - values)[row])

    def tried(self, state: State, enough_pct: float) -> Trial:
        """All steps are tried only if the hardest ones keep the limits to within `enough_pct`."""
        if state not in self._trials:
            replay, every = self.replay(state), np.arange(len(self.loads.kva))
            trial = Trial(-np.inf, None)
            if 0 < len(self.hard) < len(every) / 2:
                trial = self._tried(state, replay, np.array(self.hard), enough_pct)
                replay = self.replay(state) if replay.model.taps else replay
            if trial.excess_pct <= enough_pct:
                trial = self._tried(state, replay, every, enough_pct)
            self._trials[state] = trial
        return self._trials[state]

    def _tried(self, state: State, replay: Replay, steps: Ints, enough_pct: float) -> Trial:
        count = len(replay.lowest)
        scale = np.where(np.arange(count) < replay.voltages, 100.0, 1.0)
        worst, worst_at = np.full((2, count), -np.inf), np.zeros((2, count), np.int64)
        by_step, is_rise = np.full(len(steps), np.inf), np.zeros(count, np.bool_)
        excess = np.empty((2, count))
        for number, step in enumerate(steps.tolist()):
            values, highest = replay.values(step)
            if taps := replay.model.taps:
                self._positions[state, step] = taps.positions
            if values is not None:
                np.subtract(replay.lowest, values, out=excess[0])
                np.subtract(values, highest, out=excess[1])
                excess *= scale
                by_step[number], is_worse = np.fmax.reduce(excess, axis=None), excess > worst
                np.copyto(worst, excess, where=is_worse)
                np.copyto(worst_at, step, where=is_worse)
                if highest is not replay.highest:
                    np.copyto(is_rise, highest < replay.highest, where=is_worse[1])
        broken = self._watch(replay, worst, worst_at, is_rise, enough_pct)
        if len(unsolved := steps[by_step == np.inf]):
            heaviest = np.argsort(-abs(self.loads.kva[unsolved]).sum(axis=1), kind="stable")
            self.unsolved = list(unsolved[heaviest[:_UNSOLVED_STEPS]].tolist())
        hardest = steps[np.argsort(-by_step, kind="stable")[: 9 if self.hard else _HARD_STEPS]]
        self.hard = sorted({*self.hard, *hardest.tolist(), *(step for _, step in self.watched)})
        if not state:
            self.broken_at_first = broken
        return Trial(float(by_step.max()), next(iter(broken), None))

    def phases_of(self, limit: Limit) -> list[int]:
        """Three, of which some repeat where it has fewer."""
        letters = self.options.letters[self.options.bus_of(limit)] or "a"
        return ["abc".index(letter) for letter in (3 * letters)[:3]]

    def _watch(
        self, replay: Replay, worst: Floats, worst_at: Ints, is_rise: Any, enough_pct: float
    ) -> list[Limit]:
        """Those that are broken, the worst first. Of buses in a row, the worst is enough."""
        sides, rows = np.nonzero(worst > enough_pct)
        order, options = np.argsort(-worst[sides, rows], kind="stable"), self.options
        covered, buses, lines = set[tuple[int, int, int]](), 0, len(options.positions["line"])
        broken = []
        for side, row in zip(sides[order].tolist(), rows[order].tolist(), strict=True):
            kind, position, phase = replay.described(row)
            if options.network.home_phases is None and phase in (1, 2):
                continue
            if kind == "bus":
                if (position, phase, side) in covered or (buses := buses + 1) > _MOST_NEW_BUSES:
                    continue
                covered.update((near, phase, side) for _, near, _, _ in options.way(position))
            else:
                kind, position = (
                    ("line", position) if position < lines else ("trafo", position - lines)
                )
            broken.append(
                Limit(kind, position, phase, 2 if side and is_rise[row] else 2 * side - 1)
            )
            self.watched[broken[-1], int(worst_at[side, row])] = None
        return broken
