"""What is read for the cars or the heat pumps of all homes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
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

    def ratings_of_all(self, homes: int) -> dict[str, NDArray[Any]]:
        """With NaN or None for a home without the device."""
        columns = {}
        for name, values in self.ratings.items():
            is_number = values.dtype.kind in "fiub"
            columns[name] = np.full(homes, np.nan if is_number else None)
            columns[name][self.homes] = values
        return columns
