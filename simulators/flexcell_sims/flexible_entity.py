"""The mosaik side of a flexible load."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from flexcell_sims.adapter import Entity, Inputs
from flexcell_sims.flexible import FlexibleModel


class FlexibleLoad(Entity):
    """Its inputs and outputs have a value for each of `size` homes, of which some have a device.

    The output `flexibility` is that of the next step, so that a controller can act on it in time.
    """

    model: ClassVar[Callable[..., FlexibleModel]]
    """It takes the step in hours, and the parameters."""
    absent: ClassVar[dict[str, float]] = {}
    """The outputs that are not 0 in a home without the device."""
    tallies: ClassVar[tuple[str, ...]] = ()
    """The outputs that its own KPIs need, besides the device's columns."""
    attrs: ClassVar[tuple[str, ...]] = ("setpoint_kw", "limit_kw", "uncontrolled_kw", "flexibility")
    held = ("setpoint_kw", "limit_kw")
    changing = ("_model",)

    def setup(self, **params: Any) -> None:
        self._model = type(self).model(self.step_h, **params)
        self._homes = homes = self._model.homes
        if not len(homes) or homes[0] < 0 or homes[-1] >= self.size or (np.diff(homes) <= 0).any():
            raise ValueError("homes must hold rising positions, from 0 to below size.")
        self._uncontrolled, self._unlimited = (np.full(len(homes), x) for x in (np.nan, np.inf))

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        setpoint_kw, limit_kw = inputs.optional("setpoint_kw"), inputs.optional("limit_kw")
        found = self._model.step(
            tick,
            self._uncontrolled if setpoint_kw is None else setpoint_kw[self._homes],
            self._unlimited if limit_kw is None else limit_kw[self._homes],
        )
        outputs: dict[str, Any] = {"flexibility": self._model.flexibility(tick + 1)}
        for name, values in found.items():
            outputs[name] = of_all = np.zeros(self.size)
            if name in self.absent:
                of_all.fill(self.absent[name])
            of_all[self._homes] = values
        return outputs
