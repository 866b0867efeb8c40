"""The fmu simulator: each entity is an instance of an FMU, with some of its variables as ports.

A port is a variable with a `factor` and an `offset`, which turn the sender's unit into the
receiver's. An output that `is_mean` is averaged over the substeps. One that flexcell computes with
says what it is `needed_by`, and may have a `least` value.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, ClassVar
from zoneinfo import ZoneInfo

import mosaik_api_v3
import numpy as np

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs, keywords
from flexcell_sims.fmu import UnsavableFmuError
from flexcell_sims.fmu.model import FmuError, Instance, Variable
from flexcell_sims.fmu.values import as_type
from flexcell_sims.state import UnsavableError

_ROUNDING = 1e-6
"""A solver may miss a power of 0 by so many kW."""


class Fmu(Entity):
    description: ClassVar = {"any_inputs": True}

    def setup(
        self,
        *,
        archive: Any,
        about: Mapping[str, Any],
        start_values: Sequence[tuple[Variable, Any]],
        inputs: Mapping[str, Variable],
        outputs: Mapping[str, Variable],
        substeps: int,
        start_time_s: float,
        start_s: int,
        timezone: str,
    ) -> None:
        """`start_time_s` is the FMU's time at the first step, and `start_s` the Unix time."""
        self._label, self._inputs, self._outputs = about["name"], inputs, outputs
        self._substeps, self._start_time_s = substeps, start_time_s
        self._start_s, self._timezone = start_s, timezone
        self._means = {attr: port for attr, port in outputs.items() if port["is_mean"]}
        self._instance = Instance(np.asarray(archive, np.uint8).tobytes(), **about)
        try:
            self._instance.set(start_values)
        except FmuError:
            self.finish()
            raise

    params = keywords(setup)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        """The inputs hold through the step. The outputs are those at its end, or the means."""
        instance, substep_s = self._instance, self.step_s / self._substeps
        after_s = tick * self.step_s
        try:
            given = list(self._given(inputs))
            if not instance.is_started:
                instance.start(self._start_time_s + after_s, given)
            instance.set(given)
            earlier = []
            for substep in range(self._substeps):
                if substep:
                    earlier.append(instance.get(self._means.values()))
                after_s = tick * self.step_s + substep * substep_s
                instance.step(self._start_time_s + after_s, substep_s)
            values = dict(zip(self._outputs, instance.get(self._outputs.values()), strict=True))
            for attr, *samples in zip(self._means, *earlier, strict=True):
                values[attr] = (sum(samples) + values[attr]) / self._substeps
            return {attr: _sent(self._outputs[attr], value) for attr, value in values.items()}
        except FmuError as error:
            time = datetime.fromtimestamp(self._start_s + after_s, ZoneInfo(self._timezone))
            text = time.isoformat(" ", "seconds" if time.second else "minutes")
            own_s = self._start_time_s + after_s
            raise FmuError(f"{self._label} at {text} (its time {own_s:.10g} s): {error}") from error

    def _given(self, inputs: Inputs) -> Iterable[tuple[Variable, Any]]:
        """An input keeps its value while it gets none, or NaN, as from a failed power flow."""
        for attr, port in self._inputs.items():
            value = inputs.single(attr)
            if isinstance(value, list | np.ndarray | np.generic) and np.size(value) == 1:
                value = np.ravel(value)[0].item()
            if value is not None and not (isinstance(value, float) and math.isnan(value)):
                try:
                    yield port, as_type(_converted(port, value), port["type"])
                except ValueError as need:
                    raise FmuError(f"{port['name']} got {value!r:.80}, but takes {need}.") from None

    def state(self, lasting: Iterable[str], with_code: bool = False) -> Any:
        instance, own = self._instance, None
        if instance.is_started:
            try:
                own = np.frombuffer(instance.state(), np.uint8), instance.warning
            except UnsavableError as error:
                problem = f"The FMU {self._label} cannot be copied: {error}"
                raise UnsavableFmuError(problem) from None
        return own, super().state(lasting)[1]

    def restore(self, state: Any) -> None:
        own, self.outputs = state
        if own:
            self._instance.start(self._start_time_s, ())
            self._instance.restore(own[0].tobytes())
            self._instance.warning = own[1]

    def finish(self) -> None:
        self._instance.close()

    def warnings(self) -> list[str]:
        text = self._instance.warning
        return [f'The FMU {self._label} has warned, first with "{text}"'] if text else []


def _converted(port: Variable, value: Any) -> Any:
    if (port["factor"], port["offset"]) == (1, 0) or not isinstance(value, int | float):
        return value
    return value * port["factor"] + port["offset"]


def _sent(port: Variable, value: Any) -> Any:
    sent = _converted(port, value)
    if not (target := port.get("needed_by")):
        return sent
    if not abs(sent) <= 1e100:
        raise FmuError(f"{port['name']} is {value}, but {target} needs a finite number.")
    if (least := port.get("least")) is None:
        return float(sent)
    if sent < least - _ROUNDING:
        raise FmuError(
            f"{port['name']} is {value:.6g}, which has the wrong sign for {target}. "
            "Check the variable, and the key negative."
        )
    return float(max(sent, least))


class Simulator(FleetSimulator):
    models = (Fmu,)

    def init(  # type: ignore[override]
        self, sid: str, time_resolution: float = 1.0, outputs: Sequence[str] = (), **params: Any
    ) -> mosaik_api_v3.Meta:
        """mosaik must know the `outputs` of all entities before the first is made."""
        self.meta["models"]["Fmu"]["attrs"] = list(outputs)
        return super().init(sid, time_resolution, **params)
