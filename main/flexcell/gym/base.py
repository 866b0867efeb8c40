"""What both environments offer besides their library's API."""

from __future__ import annotations

from copy import deepcopy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from gymnasium.spaces import Box

from flexcell.gym.street import Episode, Street
from flexcell_sims.controller.now import Now

if TYPE_CHECKING:
    import pandas as pd


def unit_box(size: int) -> Any:
    return Box(-1.0, 1.0, (size,), np.float32)


class Environment:
    """The members of an environment that tell of its street and its episode."""

    street: Street
    _episode: Episode | None = None

    @property
    def now(self) -> Now:
        """What a strategy would be shown in the coming step, in kW and kWh."""
        return self._started().now

    @property
    def episode_count(self) -> int:
        """How many different episodes there are."""
        return len(self.street.starts)

    @property
    def test_duration(self) -> str:
        """The `duration` with which a run has exactly the days of the period `test`."""
        return self.street.test_duration

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of a run folder, by their names, for the episode so far."""
        return self._started().simulation.tables()

    def kpis(self) -> dict[str, Any]:
        """Those of a run, for the episode so far."""
        return self._started().simulation.kpis

    def copy(self) -> Self:
        """The same environment at the same step, independent from here on."""
        return deepcopy(self)

    def close(self) -> None:
        if self._episode:
            self._episode.simulation.close()
        self._episode = None

    def _started(self) -> Episode:
        if not self._episode:
            raise RuntimeError("There is no episode. Call reset() first.")
        return self._episode

    def _running(self) -> Episode:
        if (episode := self._started()).is_over:
            raise RuntimeError("The episode is over. Call reset() first.")
        return episode
