"""What both environments share: a scenario that is read once, and its episodes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import timedelta
from inspect import signature
from types import NoneType
from typing import Any, Self, cast

import numpy as np

from flexcell.errors import InputError, KeyProblemError, check_kind, listed, suggest
from flexcell.gym.periods import Period, episodes, held_back
from flexcell.gym.rewards import for_one_episode
from flexcell.inputs import read_inputs
from flexcell.prepared import Prepared
from flexcell.public import public, spoken
from flexcell.results.books import Tables
from flexcell.scenario import Document, ScenarioLike, load_scenario
from flexcell.simulation import Simulation
from flexcell.times import DAY_S, span_text
from flexcell.wiring.controller import CONTROLLER
from flexcell_sims import devices as sums
from flexcell_sims.arrays import Floats
from flexcell_sims.controller.answers import STEERED
from flexcell_sims.controller.policy import Encoding
from flexcell_sims.controller.simulator import Controller
from flexcell_sims.state import restored, saved


class agent:  # noqa: N801 (Messages name it.)
    """It stands for the strategy, and answers with the action that was taken last."""

    changing = ()

    def __init__(self, answer: Mapping[str, Floats] | None = None) -> None:
        self._answer = answer or {}

    def __call__(self, now: object) -> Mapping[str, Floats]:
        return self._answer


class Street:
    """The scenario, with an agent in place of its strategy. Raises `InputError`.

    Args:
        scenario: A YAML file, or a dictionary with the same keys.
        overrides: Values for dotted keys, such as `{"duration": "90d"}`.
        reward: `peak`, `cost` or `violations`, or a function of `now` and the step's values.
        episode: Its length, such as `"1d"`, from a random day. The default is the whole period.
        period: `all` of the scenario's days, or those for `train` or for `test`.
        test_share: The share of the days, from the start, that is held back for `test`.
        devices: Those that the agent steers. The default is all that the homes have.
        forecasts: Whether the observations hold the forecast of each home's demand.
        scale_kw: A power of this size is observed as 0.76, which is tanh(1).
        scale_price: The same for a price per kWh.
    """

    @public
    def __init__(
        self,
        scenario: ScenarioLike,
        *,
        overrides: Mapping[str, Any] | None = None,
        reward: str | Callable[..., Any] = "peak",
        episode: str | timedelta | None = None,
        period: Period = "all",
        test_share: float = 0.25,
        devices: Sequence[str] | None = None,
        forecasts: bool = False,
        scale_kw: float = 5.0,
        scale_price: float = 0.5,
    ) -> None:
        self._options = {
            "reward": reward, "episode": episode, "period": period, "test_share": test_share,
            "devices": devices, "forecasts": forecasts, "scale_kw": scale_kw,
            "scale_price": scale_price,
        }  # fmt: skip
        check_kind("forecasts", forecasts, int | np.bool_, "Use True or False.")
        check_kind("devices", devices, Collection | None, 'Give a list, such as ["battery"].')
        given = Document.open(scenario, overrides)
        given = given.fixed({"control.strategy": agent}, "the agent is the strategy")
        while given.warnings:
            warnings.warn(spoken(given.warnings.pop(0)), stacklevel=2)
        study, document = load_scenario(given)
        if study.simulators:
            problem = "need mosaik or an unbroken run, which an environment lacks. Remove them."
            raise document.refusal([KeyProblemError(("simulators",), problem)])
        if study.warmup:
            problem = "is not for an environment, whose episodes start on any day. Remove it."
            raise document.refusal([KeyProblemError(("warmup",), problem)])
        inputs = read_inputs(study, document)
        self.prepared = Prepared.of(study, document, inputs)
        self.starts, self.steps = episodes(inputs.clock, episode, period, test_share)
        self.reward, self._test_share = reward, test_share
        for name, scale in (("scale_kw", scale_kw), ("scale_price", scale_price)):
            if not (isinstance(scale, int | float) and 0 < scale < math.inf):
                raise InputError(f"{name}: is {scale!r}. Use a number above 0.")
        if not study.homes:
            raise document.refusal([KeyProblemError((), "has no homes for an agent. Add some.")])
        first = Episode(self, int(self.starts[0]))
        first.simulation.close()
        self.first = first.now
        there = [
            device for device in STEERED.values() if getattr(self.first, f"has_{device}").any()
        ]
        if not there:
            raise InputError("scenario: no home has a battery, a car or a heat pump. Add one.")
        chosen = there if devices is None else [devices] if isinstance(devices, str) else devices
        if not chosen or not all(device in there for device in chosen):
            raise InputError(f"devices: is {devices!r}. List some of {listed(there)}.")
        self.encoding = Encoding(
            tuple(device for device in there if device in chosen),
            tuple(inputs.flexible),
            has_prices=inputs.rates is not None,
            has_grid=inputs.network is not None,
            has_forecasts=forecasts,
            scale_kw=scale_kw,
            scale_price=scale_price,
        )
        self.steered = self.encoding.steered(self.first)

    @classmethod
    def of(
        cls, scenario: ScenarioLike | Street, render_mode: None = None, **options: Any
    ) -> Street:
        """A street without further options serves as it is. With some, it is read again."""
        check_kind("render_mode", render_mode, NoneType, "Nothing is rendered, so use None.")
        known = [key for key in signature(cls).parameters if key != "scenario"]
        for key in options.keys() - known:
            raise InputError(f'There is no option "{key}". {suggest(key, known)}')
        if not isinstance(scenario, Street):
            return cls(scenario, **options)
        keys: dict[str, Any] = scenario._options | options
        return cls(scenario.prepared.document, **keys) if options else scenario

    scenario = property(lambda self: self.prepared.scenario)
    inputs = property(lambda self: self.prepared.inputs)
    blueprint = property(lambda self: self.prepared.blueprint)

    def __deepcopy__(self, memo: object) -> Self:
        """It never changes, so the copies of an environment share it."""
        return self

    @property
    def test_duration(self) -> str:
        clock = self.inputs.clock
        return span_text(held_back(clock, self._test_share) * clock.step_s)

    def start(self, random: np.random.Generator, options: Mapping[str, Any] | None) -> Episode:
        """The option `episode` picks one by its number, from 0."""
        for key in (options or {}).keys() - {"episode", "options"}:  # PettingZoo's test gives that.
            warnings.warn(f'reset has no option "{key}". {suggest(key, ["episode"])}', stacklevel=3)
        number = (options or {}).get("episode")
        if number is None:
            number = random.integers(len(self.starts))
        elif number not in range(len(self.starts)):
            raise ValueError(f"episode is {number!r}. Use one from 0 to {len(self.starts) - 1}.")
        return Episode(self, int(self.starts[number]))


class Episode:
    """Batteries start with their initial charge. Cars and heat pumps have run for a day, alone."""

    def __init__(self, street: Street, first: int) -> None:
        prepared, blueprint = street.prepared, street.blueprint
        self._street, self._reward = street, for_one_episode(street.reward, street.inputs)
        ticks = first + np.arange(street.steps)
        books = Tables(prepared.scenario, prepared.inputs, blueprint, ticks)
        books.block_steps = street.steps + 1  # Most episodes are never asked for their tables.
        controller = next(part for part in blueprint.parts if part.simulator == CONTROLLER)
        loads = [part for part in blueprint.parts if part.simulator in street.inputs.flexible]
        self.simulation = Simulation(prepared, books=books, pause_at=controller)
        self.simulation.stepper.skip_to(first, loads, math.ceil(DAY_S / blueprint.step_s))
        self._look()

    @property
    def is_over(self) -> bool:
        return self.simulation.is_done

    def step(self, answer: Mapping[str, Floats]) -> float | Floats:
        """Carry out a strategy's answer, and return the reward."""
        now, self._controller.decide = self.now, agent(answer)
        values = self.simulation.step()
        self._look()
        return self._reward.of(now, {**values, "net_kw": sums.net_kw(values)})

    def _look(self) -> None:
        stepper = self.simulation.stepper
        entity, inputs = stepper.pause()
        self._controller = cast("Controller", entity)
        self.now = self._controller.now(stepper.tick, inputs)

    def __getstate__(self) -> dict[str, Any]:
        reward = saved(self._reward, with_code=True)
        return {"street": self._street, "simulation": self.simulation, "reward": reward}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._street, self.simulation = state["street"], state["simulation"]
        new = for_one_episode(self._street.reward, self._street.inputs)
        self._reward = restored(new, state["reward"])
        self._look()
