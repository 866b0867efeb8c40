"""The controller simulator: it runs a strategy that a user has written."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import own_code
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs, keywords
from flexcell_sims.controller import StrategyError
from flexcell_sims.controller.answers import STEERED, AnswerError
from flexcell_sims.controller.model import Desk
from flexcell_sims.controller.now import Now, sealed
from flexcell_sims.devices import ALL_HOMES, FLEXIBLE
from flexcell_sims.ess.model import WITH_LOSSES, Battery
from flexcell_sims.flexible import Flexibility
from flexcell_sims.parcel import unpacked

_MEASURED = ("load_kw", "pv_kw", "soc_kwh")
_LOADINGS = ("line_loading_max_pct", "trafo_loading_max_pct")
_OFFERS = {device.simulator: f"{device.simulator}_flexibility" for device in FLEXIBLE}
_SET_POINTS = {key: f"{device}_setpoint_kw" for key, device in STEERED.items()}


class Controller(Entity):
    """`strategy` has its `name`, and the `object` itself, that object `packed`, or its `source`.

    A source is MODULE:NAME, with the `code`, `paths` and `package` that `own_code` takes. `buses`
    has each home's position in the input `bus_vm_pu`, and `recorded` the positions of the homes
    whose signals are kept. The other parameters are those of `Desk`.
    """

    params = (*WITH_LOSSES, "strategy", "buses", "recorded", *keywords(Desk))
    attrs = (
        *_MEASURED, "indoor_c", "bus_vm_pu", *_LOADINGS, *_OFFERS.values(), *_SET_POINTS.values(),
        "signals", "age_h",
    )  # fmt: skip
    changing = ("decide", "_desk")

    def setup(
        self, strategy: Mapping[str, Any], buses: ArrayLike | None = None, **params: Any
    ) -> None:
        battery = Battery.taken_from(params, self.size)
        self._recorded = np.array(params.pop("recorded", range(self.size)), np.int64).tolist()
        self._desk = Desk(battery, self.step_h, **params)
        self._buses = None if buses is None else np.array(buses, np.int64, ndmin=1)
        self._offers = {key: _OFFERS[key] for key in params["flexible"]}
        self._name = strategy["name"]
        self._now: Now | None = None
        self._importer = own_code.Importer(strategy.get("paths", {}), strategy.get("code", {}))
        try:
            self.decide = self._start(strategy)
        except BaseException:
            self.finish()
            raise

    def _start(self, strategy: Mapping[str, Any]) -> Callable[[Now], Any]:
        found = strategy.get("object")
        try:
            if "packed" in strategy:
                found = unpacked(strategy["packed"])
        except Exception as error:
            raise StrategyError(
                f"The strategy {self._name} cannot be unpacked in its own process ({error}). "
                "Install there what it needs, or use the launch mode inprocess."
            ) from error
        try:
            if "source" in strategy:
                found = own_code.load(strategy["source"], strategy["code"], strategy["package"])
            decide: Callable[[Now], Any] = own_code.for_one_controller(found)
        except (Exception, SystemExit) as error:
            trace = own_code.users_traceback(error)
            raise StrategyError(f"The strategy {self._name} failed to start:\n{trace}") from error
        return decide

    def now(self, tick: int, inputs: Inputs) -> Now:
        """What the strategy is shown in this step."""
        if self._now is None or self._now.step != tick:
            measured = {name: sealed(inputs.values(name)) for name in _MEASURED}
            if "age_h" in inputs.attrs:
                measured["age_h"] = sealed(inputs.values("age_h"))
            if "heat_pump" in self._offers:
                measured["indoor_c"] = sealed(inputs.values("indoor_c", np.nan))
            if self._buses is not None:
                measured["vm_pu"] = sealed(inputs.flat("bus_vm_pu")[self._buses])
                measured |= {name: float(inputs.single(name)) for name in _LOADINGS}
            offers = {k: Flexibility.received(inputs.single(a)) for k, a in self._offers.items()}
            self._now = self._desk.show(tick, measured, offers)
        return self._now

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        now = self.now(tick, inputs)
        try:
            answer = self.decide(now)
        except (Exception, SystemExit) as error:
            trace = own_code.users_traceback(error)
            raise StrategyError(f"{self._at(now)} failed:\n{trace}") from error
        try:
            set_points = self._desk.set_points(answer, with_plans="age_h" in inputs.attrs)
        except AnswerError as error:
            raise StrategyError(f"{self._at(now)} returned {error}") from None
        outputs: dict[str, Any] = {_SET_POINTS[key]: kw for key, kw in set_points.items()}
        outputs["signals"] = self._signals(now) if "_signals" in vars(now) else []
        return outputs

    def _signals(self, now: Now) -> list[dict[str, Any]]:
        """As events: one for the neighbourhood, and one for each home."""
        signals: dict[str, Any] = vars(now)["_signals"]
        of_homes = {name: value for name, value in signals.items() if type(value) is list}
        found = [(ALL_HOMES, {n: value for n, value in signals.items() if n not in of_homes})]
        for home in self._recorded if of_homes else ():
            found.append((now.names[home], {n: values[home] for n, values in of_homes.items()}))
        return [{"entity": entity, "after_s": 0, **fields} for entity, fields in found]

    def _at(self, now: Now) -> str:
        time = now.time.isoformat(" ", "seconds" if now.time.second else "minutes")
        return f"At {time}, the strategy {self._name}"

    def finish(self) -> None:
        self._importer.close()

    def warnings(self) -> list[str]:
        return self._desk.warnings(self._name)


class Simulator(FleetSimulator):
    models = (Controller,)
