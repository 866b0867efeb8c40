"""Each home as an agent, in PettingZoo's parallel API."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv

from flexcell.errors import listed
from flexcell.gym.base import Environment, unit_box
from flexcell.gym.street import Street
from flexcell.public import public
from flexcell.scenario import ScenarioLike
from flexcell_sims.arrays import Floats
from flexcell_sims.controller.policy import Observation, Policy, checked_action

_Observations = dict[str, Observation]
_Infos = dict[str, dict[str, Any]]


class ParallelStreetEnv(Environment, ParallelEnv):  # type: ignore[misc]
    """The agents are the homes with a device to steer. The options are those of `Street`.

    All have the same spaces, so that they can share a policy. The action for a device that a home
    lacks does nothing. A reward of one number goes to each agent whole.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "flexcell_street_v0", "render_modes": []}
    render_mode = None

    @public
    def __init__(self, scenario: ScenarioLike | Street, **options: Any) -> None:
        self.street = street = Street.of(scenario, **options)
        self._homes = np.flatnonzero(street.steered.any(axis=0))
        self.possible_agents = agents = [street.first.names[home] for home in self._homes]
        self.agents: list[str] = []
        shared, of_home = street.encoding.features(street.first)
        self.observation_names, self.action_names = (
            [*shared, *of_home],
            list(street.encoding.devices),
        )
        self.observation_spaces: dict[str, Box] = {
            name: unit_box(len(self.observation_names)) for name in agents
        }
        self.action_spaces: dict[str, Box] = {
            name: unit_box(len(self.action_names)) for name in agents
        }
        self.state_space = unit_box(len(street.encoding.of_street(street.first)))
        self._random = np.random.default_rng()

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_Observations, _Infos]:
        """`options={"episode": N}` picks an episode by its number, in place of a random one."""
        if seed is not None:
            self._random = np.random.default_rng(seed)
        self.close()
        self._episode = self.street.start(self._random, options)
        self.agents = self.possible_agents.copy()
        return self._observations(), {name: {} for name in self.agents}

    @public
    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[_Observations, dict[str, float], dict[str, bool], dict[str, bool], _Infos]:
        episode, agents = self._running(), self.possible_agents
        if wrong := actions.keys() ^ self.action_spaces.keys():
            raise ValueError(f"The actions lack or add {listed(sorted(wrong))}. Give each agent's.")
        levels: Floats = np.zeros(self.street.steered.shape)
        rows: Any = [actions[name] for name in agents]
        levels.T[self._homes] = checked_action(rows, (len(agents), len(levels)))
        reward = episode.step(self.street.encoding.powers(episode.now, levels))
        rewards = np.full(len(episode.now.names), reward, np.float64)[self._homes]
        if episode.is_over:
            self.agents = []
        return (
            self._observations(),
            dict(zip(agents, rewards.tolist(), strict=True)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, episode.is_over),
            {name: {} for name in agents},
        )

    def state(self) -> Observation:
        """What `StreetEnv` would observe."""
        return self.street.encoding.of_street(self.now)

    def strategy(self, agent: Any, name: str = "policy") -> Policy:
        """`agent` maps one home's observation to its action, and serves all homes."""
        return Policy(self.street.encoding, agent, name, is_per_home=True)

    def _observations(self) -> _Observations:
        rows = self.street.encoding.of_homes(self.now)[self._homes]
        return dict(zip(self.possible_agents, rows, strict=True))
