"""What a system adds to the scenario, besides the keys of its own section."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from flexcell.errors import KeyProblemError


class SystemKeys:
    key: ClassVar[str]
    """The scenario's key for it, and the name of its file in each layer."""
    reserved: ClassVar[tuple[str, ...]] = ()
    """The names that no guest simulator may have."""
    has_electricity: ClassVar[bool] = True
    """Whether its power can be added to that of the homes."""

    stands_alone: ClassVar[bool] = True
    """Whether a scenario may hold it without homes."""
    sizes_table: ClassVar[str | None] = None
    """The file of its sizes, if `flexcell size` chooses those that it marks `up_to`."""

    def with_defaults(self, data: dict[str, Any]) -> dict[str, Any]:
        """The scenario as it was written, with the defaults that this system changes."""
        return data

    def key_problems(self, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        """Faults in the whole scenario as it was written, whose values may be wrong."""
        yield from ()

    def conflicts(self, scenario: Any) -> Iterator[KeyProblemError]:
        """Where a scenario that has this system, and is valid otherwise, does not fit it."""
        yield from ()

    def shared_keys(self, section: Any, scenario: Any) -> set[str]:
        """The keys outside its section that it uses, such as `tariff` or `control.horizon`.

        `scenario` is None while it is still being checked.
        """
        return set()
