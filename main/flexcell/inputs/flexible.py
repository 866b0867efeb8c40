"""What is read for the cars or the heat pumps of all homes."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from flexcell_sims.arrays import Ints


@dataclass(frozen=True)
class FlexibleLoads:
    homes: Ints
    """The positions of the homes that have one, rising."""
    params: dict[str, Any]
    """Those of their simulator's entity, besides `homes`, `horizon_steps` and `foresight`."""
    ratings: dict[str, NDArray[Any]]
    """Columns of the table `ratings`, with a value for each device."""
    tables: dict[str, dict[str, NDArray[Any]]] = field(default_factory=dict)
    """What else the run folder keeps of them, by table and column."""
