"""The limits that the grid is to keep."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_serializer

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section, at_most_one
from flexcell.scenario.values import Positive

Volts = Annotated[float, Field(strict=True, ge=50, le=1000)]
"""From a phase to the neutral."""
IN_VOLTS = {"vm_min_pu": "voltage_min_v", "vm_max_pu": "voltage_max_v"}


class Band(Section):
    """A section with a lowest and a highest voltage."""

    vm_min_pu: Positive
    vm_max_pu: Positive

    def value_problems(self) -> Iterator[KeyProblemError]:
        if self.vm_min_pu >= self.vm_max_pu:
            problem = (
                f"has vm_min_pu {self.vm_min_pu:g} and vm_max_pu {self.vm_max_pu:g}. "
                "Make the first lower than the second."
            )
            yield KeyProblemError((), problem)


class Limits(Band):
    """A step in which any bus or branch is beyond these counts as a violation."""

    vm_min_pu: Positive = 0.9
    """The lowest voltage at any bus and phase, relative to the bus's rated voltage."""
    vm_max_pu: Positive = 1.1
    """The highest."""
    loading_pct: Positive = 100.0
    """The highest current in any phase or neutral of a line, transformer or rated switch."""
    voltage_min_v: Volts | None = None
    """Replaces `vm_min_pu` at the buses of the declared voltage, from a phase to the neutral."""
    voltage_max_v: Volts | None = None
    """Replaces `vm_max_pu` likewise."""
    voltage_rise_pct: Annotated[float, Field(strict=True, ge=0.1, le=50)] | None = None
    """The most by which feeding in may raise a voltage. VDE-AR-N 4105 allows 3."""

    @property
    def in_force(self) -> dict[str, float]:
        """Without the defaults that a limit in volts replaces."""
        given = {key: value for key, value in self if value is not None}
        return {key: value for key, value in given.items() if IN_VOLTS.get(key) not in given}

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        for keys in IN_VOLTS.items():
            yield from at_most_one(given, keys)

    def value_problems(self) -> Iterator[KeyProblemError]:
        low_v, high_v = self.voltage_min_v, self.voltage_max_v
        if not (low_v or high_v):
            yield from super().value_problems()
        elif low_v and high_v and low_v >= high_v:
            problem = f"has voltage_min_v {low_v:g} and voltage_max_v {high_v:g}."
            yield KeyProblemError((), f"{problem} Make the first lower than the second.")

    @model_serializer(mode="wrap")
    def _given_keys(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """A stored scenario keeps apart what was given, which the empty grid must not break."""
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}
