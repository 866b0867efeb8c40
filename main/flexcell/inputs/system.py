"""How a system reads what it needs from outside."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.inputs.homes import Homes
from flexcell.inputs.network import Network
from flexcell.inputs.placement import PlacedNetwork
from flexcell.inputs.prices import Rates
from flexcell.inputs.sites import Site
from flexcell.inputs.sources import Sources
from flexcell.scenario import Scenario

T = TypeVar("T")


class SystemReader(ABC, Generic[T]):
    """It is asked for every scenario, and puts any faults among the findings."""

    def __init__(self, scenario: Scenario, sources: Sources, findings: Findings) -> None:
        self.scenario, self.sources, self.findings = scenario, sources, findings
        self.groups: list[Group] = []
        """The members that it adds to the homes' fleet."""
        self.sites: list[Site] = []
        """What it connects to the neighbourhood's electricity otherwise."""
        self.runs_solver = False
        """Whether it needs `control.solver`."""

    @abstractmethod
    def read(self, homes: Sequence[Group]) -> T | None:
        """Its inputs, or None if it has none. This sets the attributes above."""

    def on_grid(
        self,
        read: T | None,
        groups: Sequence[Group],
        network: Network | None,
        placed: PlacedNetwork | None,
    ) -> T | None:
        """Its inputs once all groups and sites have their buses, or None if it does not run."""
        return read

    def under_tariff(self, read: T | None, rates: Rates | None) -> T | None:
        """The same once the prices are read. `rates` is None without a tariff, or at a fault."""
        return read

    def with_homes(self, read: T | None, homes: Homes) -> T | None:
        """The same once the homes have their sizes. Nothing before has had a fault."""
        return read
