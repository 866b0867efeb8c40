"""One agent for the whole street, as a Gymnasium environment."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import SyncVectorEnv
from numpy.typing import ArrayLike

from flexcell.gym.base import Environment, unit_box
from flexcell.gym.street import Street
from flexcell.public import public
from flexcell.scenario import ScenarioLike
from flexcell_sims.arrays import Floats
from flexcell_sims.controller.answers import AnswerError, checked
from flexcell_sims.controller.policy import Observation, Policy, spread

_ID, _ENTRY = "flexcell/Street-v0", "flexcell.gym:StreetEnv"


class StreetEnv(Environment, gymnasium.Env[Observation, Any]):
    """The agent takes the place of the scenario's strategy. The options are those of `Street`.

    `observation_names` and `action_names` say what each number stands for. An episode never
    terminates, and is truncated at its end.
    """

    @public
    def __init__(self, scenario: ScenarioLike | Street, **options: Any) -> None:
        self.street = street = Street.of(scenario, **options)
        shared, of_homes = street.encoding.features(street.first)
        names, devices = street.first.names, street.encoding.devices
        self.observation_names = [
            *shared,
            *(f"{home}.{name}" for name in of_homes for home in names),
        ]
        self.action_names = [f"{names[n]}.{devices[row]}" for row, n in np.argwhere(street.steered)]
        self.observation_space = unit_box(len(self.observation_names))
        self.action_space = unit_box(len(self.action_names))
        self.spec = EnvSpec(_ID, _ENTRY, kwargs={"scenario": scenario, **options})

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """`options={"episode": N}` picks an episode by its number, in place of a random one."""
        super().reset(seed=seed)
        self.close()
        self._episode = self.street.start(self.np_random, options)
        return self.street.encoding.of_street(self._episode.now), {}

    @public
    def step(
        self, action: ArrayLike | dict[str, ArrayLike]
    ) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """In place of an action, it also takes a strategy's dictionary of powers in kW."""
        episode, street = self._running(), self.street
        if isinstance(action, dict):
            reward = episode.step(self._checked(action))
        else:
            reward = episode.step(
                street.encoding.powers(episode.now, spread(action, street.steered))
            )
        total = float(reward if isinstance(reward, float) else np.sum(reward))
        return self.street.encoding.of_street(episode.now), total, False, episode.is_over, {}

    def action_for(self, answer: ArrayLike | Mapping[str, ArrayLike]) -> Floats:
        """The action for the coming step that stands for a strategy's answer in kW."""
        return self.street.encoding.levels(self.now, self._checked(answer))[self.street.steered]

    def strategy(self, agent: Any, name: str = "policy") -> Policy:
        """`agent` maps an observation to an action, or has `predict` as in Stable-Baselines3."""
        return Policy(self.street.encoding, agent, name, is_per_home=False)

    def vector(self, count: int) -> SyncVectorEnv:
        """So many environments like this one, which share what it has read."""
        return SyncVectorEnv([partial(StreetEnv, self.street)] * count)

    def _checked(self, answer: Any) -> dict[str, Floats]:
        try:
            return checked(answer, self.now.names)
        except AnswerError as error:
            raise ValueError(f"The answer has {error}") from None


gymnasium.register(_ID, _ENTRY)
