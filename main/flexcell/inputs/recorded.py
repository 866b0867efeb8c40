"""Which homes and quantities a run keeps."""

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from fnmatch import translate
from typing import get_args

import numpy as np

from flexcell.errors import KeyProblemError, suggest
from flexcell.inputs.findings import Findings
from flexcell.scenario.schema import Quantity, Record, Scenario
from flexcell_sims.arrays import Ints
from flexcell_sims.devices import REACTIVE


@dataclass(frozen=True)
class Recorded:
    homes: Ints | slice
    """An index into the fleet."""
    names: list[str]
    quantities: tuple[str, ...]

    def of(self, quantities: Iterable[str]) -> list[str]:
        """Those of these quantities that are kept of some home."""
        return [name for name in quantities if name in self.quantities and self.names]

    def has_reactive(self, wired: Container[str]) -> bool:
        """Whether reactive power is kept. It goes with the `wired` powers that it follows from."""
        needed = [name for name in REACTIVE if name in wired]
        return self.of(needed) == needed


def read_recorded(scenario: Scenario, names: list[str], findings: Findings) -> Recorded:
    record = scenario.record or Record()
    quantities = get_args(Quantity) if record.quantities is None else record.quantities
    if record.homes is None:
        return Recorded(np.s_[:], names, quantities)
    places = {name: position for position, name in enumerate(names)}
    kept: set[int] = set()
    for number, pattern in enumerate(record.homes):
        found = [places[name] for name in fitting(pattern, names) if name in places]
        if not found and not _is_absent(pattern, scenario):
            remedy = suggest(pattern, names[:10_000]) if names else "Remove it."
            problem = f'is "{pattern}", which fits no home. {remedy}'
            findings.problems.append(KeyProblemError(("record", "homes", number), problem))
        kept.update(found)
    return Recorded(np.array(sorted(kept), np.int64), [names[n] for n in sorted(kept)], quantities)


def _is_absent(pattern: str, scenario: Scenario) -> bool:
    """Whether it means homes of an entry whose count is 0."""
    stems = (f"{home.name}-" for home in scenario.homes if home.count == 0)
    return any(
        pattern.startswith(stem) or f"{stem}1" in fitting(pattern, [f"{stem}1"]) for stem in stems
    )


def fitting(pattern: str, names: Sequence[str]) -> Iterable[str]:
    if "*" not in pattern:
        return [pattern]
    return filter(re.compile(translate(re.sub(r"([?[])", r"[\1]", pattern))).match, names)
