"""How a system joins the blueprint."""

from typing import Generic, TypeVar

from flexcell.inputs import Clock
from flexcell.scenario import Scenario
from flexcell.wiring.blueprint import Blueprint
from flexcell.wiring.homes import Fleet

T = TypeVar("T")


class SystemWiring(Generic[T]):
    """`own` is what the system has read, or its section of the scenario if it reads nothing."""

    def wire(self, own: T, /, blueprint: Blueprint, scenario: Scenario, clock: Clock) -> None:
        """Add what needs no homes. The systems before it on the list are wired already."""

    def own_batteries(self, own: T, /) -> list[int]:
        """The members of the homes' fleet whose batteries it runs, in place of the strategy."""
        return []

    def wire_to_homes(self, own: T, /, fleet: Fleet) -> None:
        """Add what needs the homes, after their limits and their strategy."""

    def wire_to_meters(self, own: T, /, fleet: Fleet) -> None:
        """Add what reads the homes' final powers, after the grid's inverters have acted too."""
