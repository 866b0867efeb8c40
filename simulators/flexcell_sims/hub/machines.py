"""The integration layer: a state machine for each device of a hub."""

from typing import Any

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.hub.plant import Device

STATES = (
    "off", "starting", "on", "curtailed", "idle", "buying", "selling",
    "charging", "discharging", "full", "empty",
)  # fmt: skip
"""Their positions are the numbers in InfluxDB, so new ones go last."""

_PLANNED = ("command", "the plan")
_CORRECTED = ("threshold", "the step differs from the plan")


class Machine:
    """Times are in seconds from the run's start. `log` is shared by a hub's machines."""

    changing: tuple[str, ...] = ("state",)

    def __init__(self, device: Device, log: list[dict[str, Any]]) -> None:
        self.device, self._log = device, log
        self.state = "off" if device.kind in ("converter", "pv") else "idle"

    def move(self, time_s: float, state: str, trigger: str, cause: str) -> None:
        if state != self.state:
            change = {"before": self.state, "after": state, "trigger": trigger, "cause": cause}
            self._log.append({"device": self.device.name, "time_s": round(time_s), **change})
            self.state = state

    def trade(self, time_s: float, power_kw: float, planned_kw: float) -> None:
        state = ("idle", "buying", "selling")[_sign(power_kw)]
        self.move(time_s, state, *_reason(power_kw, planned_kw))

    def store(self, time_s: float, power_kw: float, planned_kw: float, fill: float) -> None:
        """`fill` is the share of its capacity that it holds at the start of the step."""
        if not power_kw and not 1e-6 < fill < 1 - 1e-6:
            state = "full" if fill > 0.5 else "empty"
            self.move(time_s, state, "threshold", f"its charge is {100 * round(fill)} %")
        elif self.state == "full" and not power_kw:
            self.move(time_s, "idle", "threshold", "its charge is below 100 %")
        else:
            state = ("idle", "charging", "discharging")[_sign(power_kw)]
            self.move(time_s, state, *_reason(power_kw, planned_kw))

    def shine(self, time_s: float, power_kw: float, available_kw: float, is_planned: bool) -> None:
        if not available_kw:
            self.move(time_s, "off", "threshold", "there is no light")
        elif power_kw == available_kw and self.state == "off":
            self.move(time_s, "on", "threshold", "there is light")
        else:
            state = "on" if power_kw == available_kw else "curtailed"
            self.move(time_s, state, *(_PLANNED if is_planned else _CORRECTED))


class Converter(Machine):
    """It gives nothing for its response time after a start, so the plan's commands come early."""

    changing = ("state", "_ready_s")
    _ready_s = 0.0

    def share(self, time_s: float, ends_s: Floats, step_s: float) -> Floats:
        """Of the steps that end at these times, the part for which it can be ready."""
        is_cold = self.state == "off" and time_s > 0  # A run begins in whatever state it needs.
        ready_s = time_s + self.device.response_s if is_cold else self._ready_s
        return ((ends_s - ready_s) / step_s).clip(0, 1)

    def step(
        self, time_s: float, step_s: float, runs: bool, planned: Bools, lacking: str | None
    ) -> None:
        """`planned` says at which steps from this one the plan needs it. `lacking` is one of its
        outputs of which the hub is short."""
        response_s, end_s = self.device.response_s, time_s + step_s
        start_s = None
        if runs or lacking:
            start_s = time_s
        elif planned[1:].any():
            start_s = max(end_s + step_s * int(planned[1:].argmax()) - response_s, time_s)
        if start_s is None or start_s > time_s:
            self.move(time_s, "off", *(_CORRECTED if planned[0] else _PLANNED))
        if self.state == "off" and start_s is not None and start_s < end_s:
            reason = _PLANNED
            if lacking or (runs and not planned[0]):
                reason = ("threshold", f"{lacking} falls short") if lacking else _CORRECTED
            self._ready_s = start_s + response_s * (start_s > 0)
            self.move(start_s, "starting" if self._ready_s > start_s else "on", *reason)
        if self.state == "starting" and self._ready_s < end_s:
            cause = f"its response time of {response_s:g} s is over"
            self.move(self._ready_s, "on", "threshold", cause)


def _sign(power_kw: float) -> int:
    return int(power_kw > 0) - int(power_kw < 0)


def _reason(power_kw: float, planned_kw: float) -> tuple[str, str]:
    return _PLANNED if _sign(power_kw) == _sign(planned_kw) else _CORRECTED
