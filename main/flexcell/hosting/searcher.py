"""The hosting capacity for one strategy and one draw."""

from importlib.metadata import version
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.hosting.levels import Levels
from flexcell.hosting.search import Search
from flexcell.hosting.trial import Trial
from flexcell.inputs import Clock, Inputs, ReadOnce, read_inputs
from flexcell.inputs.entries import entries_of
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import read_groups
from flexcell.inputs.sources import Sources
from flexcell.public import spoken
from flexcell.report import CAPACITY
from flexcell.report.capacity import DEVICES
from flexcell.report.costs import COSTS
from flexcell.scenario import Document, Scenario, load_scenario
from flexcell.scenario.schema import SYSTEMS
from flexcell.study.question import typed_table
from flexcell.study.task import NO_SERIES, UNRECORDED, Task
from flexcell.times import duration_text
from flexcell.wiring import wire
from flexcell_sims.arrays import Ints

_WITHOUT_MEMORY = ("volt_var", "volt_watt", "feed_in_cap")
"""The measures under which no step depends on an earlier one."""


_COLUMNS: dict[str, Any] = {
    "strategy": object, "draw": int, "share": float, "limited_by": object,
    "limit": object, "worst": float, "time": float, "homes": int, "outcome": object,
    "holds_again_at": float, "pv_kwh": float, **dict.fromkeys(COSTS, float),
    "seed": int, "settings": object, "trials": int, "steps": int,
    "element": object, "index": "Int64", "name": object, "phase": object, "voltage_v": float,
    "current_a": float, "rated_a": float, "customers": "Int64",
}  # fmt: skip
_RANKING: dict[str, Any] = {
    "lowest_share": float, "median_share": float, "highest_share": float, "outcome": object,
    "limited_by": object, "limit": object,
}  # fmt: skip


class Searcher:
    """A study's work. It reads the files and the grid once in each process."""

    file, ranking = CAPACITY, _RANKING
    side_tables: tuple[str, ...] = ()

    def __init__(self, device: str, scan: bool) -> None:
        self._device, self._scan = device, scan
        self.arguments: tuple[Any, ...] = device, scan
        self._sources: dict[Clock, Sources] = {}
        self._by_taps: dict[object, ReadOnce] = {}  # No other measure changes the empty grid.
        self._variants: dict[str, tuple[Document, ReadOnce]] = {}
        self._warnings: list[str] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Searcher, self.arguments

    def add(self, label: str, source: Document) -> None:
        """Raises `InputError` unless this variant can run."""
        scenario, document = load_scenario(source)
        _check(scenario, document, self._device)
        taps = scenario.grid and scenario.grid.measures.tap_changer
        kept = self._by_taps.setdefault(taps, ReadOnce(sources=self._sources))
        self._variants[label] = source, kept
        self._warnings += read_inputs(scenario, document, kept=kept).warnings
        self.scenario, self._clock = scenario, Clock.of(scenario)
        assert kept.network
        self._unchecked = kept.network.layout.lines_unchecked
        groups = read_groups(scenario, kept.sources[self._clock], kept.network, Findings())
        self.levels = Levels(entries_of(groups, scenario.seed), self._device)
        # The scenario may have the share 0, at which the keys of the device go unread.
        keys = self.levels.keys(self.levels.top, 0)
        shares = {key: share for key, share in keys.items() if key != "seed"}
        searched = source.fixed(shares, "the search sets that share").fixed(UNRECORDED, NO_SERIES)
        self._warnings += map(spoken, searched.warnings)
        scenario, document, inputs = self._read(label, keys)
        wire(scenario, document, inputs)
        self._warnings += inputs.warnings
        self._sunniest_first = _sunniest_first(inputs)

    def about(self) -> dict[str, Any]:
        """What the table's rows share."""
        assert self.scenario.grid
        scenario, start = self.scenario, self._clock.text(self._clock.counted().start_s)
        return {
            "name": scenario.name,
            "device": self._device,
            "homes": self.levels.homes,
            "span": f"over {duration_text(scenario.duration)} from {start[:16]}",
            "limits": self.scenario.grid.limits.in_force,
            "lines_unchecked": self._unchecked,
            "scan": self._scan,
            "warnings": [text for text in self._warnings if not text.startswith("seed has")],
            "version": version("flexcell"),
        }

    def __call__(self, task: Task) -> dict[str, Any]:
        """A row of capacity.parquet. The task's arguments start with its label and its draw."""
        label, draw, *_ = task.arguments
        if label not in self._variants:
            self.add(label, task.document)
        seed, levels = self.scenario.seed + draw, self.levels
        search = Search(lambda level: self._trial(label, levels.keys(level, seed)), levels.top)
        try:
            broken, again = search.by_scan() if self._scan else search.by_guesses()
        finally:
            for trial in search.trials.values():
                trial.close()
        level = levels.top if broken is None else max(broken - 1, 0)
        simulation = search.trials[level].simulation
        kpis = simulation.kpis if broken != 0 else {}
        breach = {} if broken is None else search.trials[broken].breach()
        keys = levels.keys(level, seed)
        return {
            "strategy": label,
            "draw": draw,
            "share": levels.shares[level],
            **breach,
            "homes": levels.owners(levels.shares[level]),
            "outcome": {None: "never_broken", 0: "broken_at_0"}.get(broken, "limited"),
            "holds_again_at": None if again is None else levels.shares[again],
            **{name: kpis.get(name) for name in (*COSTS, "pv_kwh")},
            "seed": seed,
            "settings": " ".join(f"--set {key}={value}" for key, value in keys.items()),
            "warnings": simulation.simulator_warnings,
            "trials": len(search.trials),
            "steps": sum(len(trial.excess) for trial in search.trials.values()),
        }

    def table(self, answers: list[dict[str, Any]]) -> Any:
        return typed_table(answers, _COLUMNS)

    def ranked(self, table: Any) -> tuple[tuple[float, ...], dict[str, Any]]:
        """By the lowest share of any strategy and draw. A grid that breaks at 0 comes first."""
        lowest = table.sort_values(["share", "outcome"], kind="stable").iloc[0]
        row = {name: lowest[name] for name in ("outcome", "limited_by", "limit")}
        row |= {"lowest_share": lowest.share, "highest_share": table.share.max()}
        row["median_share"] = table.share.median()
        return (lowest.share, lowest.outcome != "broken_at_0", row["median_share"]), row

    def _trial(self, label: str, keys: dict[str, float]) -> Trial:
        study, document, inputs = self._read(label, keys | UNRECORDED)
        is_free = self._device == "pv" and _has_no_memory(study)
        return Trial(study, document, inputs, self._sunniest_first if is_free else None)

    def _read(self, label: str, keys: dict[str, Any]) -> tuple[Scenario, Document, Inputs]:
        source, kept = self._variants[label]
        study, document = load_scenario(source.fixed(keys))
        return study, document, read_inputs(study, document, kept=kept)


def _check(scenario: Scenario, document: Document, device: str) -> None:
    problems = []
    if not scenario.grid:
        problem = "has no grid whose limits could break. Add one, such as grid: {file: grid.json}."
        problems.append(KeyProblemError((), problem))
    if not any(getattr(home, device) and home.count != 0 for home in scenario.homes):
        problem = (
            f"has no entry with the key {device}, so there is no share to raise. "
            f"Give one a line such as {device}: {DEVICES[device].example}."
        )
        problems.append(KeyProblemError(("homes",), problem))
    if problems:
        raise document.refusal(problems)


def _has_no_memory(scenario: Scenario) -> bool:
    """Whether the steps give the same in any order."""
    assert scenario.grid
    return (
        not scenario.control.declared.steers
        and not any(getattr(scenario, system.key) for system in SYSTEMS)
        and not (scenario.simulators or any(h.car or h.heat_pump for h in scenario.homes))
        and all(name in _WITHOUT_MEMORY for name, own in scenario.grid.measures if own)
    )


def _sunniest_first(inputs: Inputs) -> Ints:
    """The steps, with whole days in the falling order of their PV's peak."""
    steps = inputs.clock.steps
    pv_kw = np.zeros(steps)
    for term in inputs.homes.pv.terms():
        for name, real_kw in term.real_kw.items():
            pv_kw += real_kw[:steps] * term.scale[np.array(term.column) == name].sum()
    days = inputs.clock.days()[:steps]
    peaks_kw = np.zeros(days[-1] - days[0] + 1)
    np.maximum.at(peaks_kw, days - days[0], pv_kw)
    order = np.argsort(-peaks_kw[days - days[0]], kind="stable")
    return order[order >= inputs.clock.warmup_steps]
