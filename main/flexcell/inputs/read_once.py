"""What is slow to read, kept for scenarios that differ only in seed, shares and control."""

from dataclasses import dataclass, field

from flexcell.inputs.clock import Clock
from flexcell.inputs.network import Network
from flexcell.inputs.sources import Sources


@dataclass
class ReadOnce:
    """`read_inputs` fills it. Only the reading that fills a part has that part's findings."""

    network: Network | None = None
    sources: dict[Clock, Sources] = field(default_factory=dict)
