"""A scenario that is read and wired: all of a simulation that never changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from flexcell.best_shares import with_best_shares
from flexcell.inputs import Inputs, read_inputs
from flexcell.scenario import Document, Scenario, ScenarioLike, load_scenario
from flexcell.wiring import Blueprint, wire
from flexcell_sims.parcel import packed, unpacked


@dataclass(frozen=True)
class Prepared:
    """Simulations and their copies share it."""

    scenario: Scenario
    document: Document
    inputs: Inputs
    blueprint: Blueprint

    @classmethod
    def read(cls, source: ScenarioLike, overrides: Mapping[str, Any] | None = None) -> Self:
        """Raises `InputError`."""
        scenario, document = load_scenario(source, overrides)
        return cls.of(
            scenario, document, read_inputs(scenario, document, launch="inprocess", is_live=False)
        )

    @classmethod
    def of(cls, scenario: Scenario, document: Document, inputs: Inputs) -> Self:
        inputs = with_best_shares(scenario, document, inputs)
        return cls(scenario, document, inputs, wire(scenario, document, inputs))

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """With the code of a user's strategy, which pickle alone may not find."""
        return _unpacked, (packed(vars(self)),)


def _unpacked(text: str) -> Prepared:
    return Prepared(**unpacked(text))
