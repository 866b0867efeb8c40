"""The limits that the grid is to keep."""

from collections.abc import Callable, Iterator
from typing import Any, Self

from pydantic import model_serializer

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section
from flexcell.scenario.values import Positive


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
    """The lowest voltage at any bus, in any phase."""
    vm_max_pu: Positive = 1.1
    """The highest."""
    loading_pct: Positive = 100.0
    """The highest current in any line, transformer or switch, in percent of its rating."""

    @model_serializer(mode="wrap")
    def _given_keys(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """A stored scenario keeps apart what was given, which the empty grid must not break."""
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}
