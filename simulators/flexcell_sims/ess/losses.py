"""What a real battery system loses: in its converter, in its cells, and on standby.

The form is that of the laboratory measurements of the Efficiency Guideline for PV Storage Systems.
Powers are those at the home's side of the converter, and positive when charging.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import ZERO, Floats

CURVES = {way: tuple(f"{way}_{term}_w" for term in "abc") for way in ("charge", "discharge")}
"""At the share p of its rated power, the converter loses a * p**2 + b * p + c watts."""
STANDBY = ("standby_w", "empty_standby_w")
LOSSES = (*CURVES["charge"], *CURVES["discharge"], "cells_round_trip", *STANDBY, "dc_coupled")

_ROUNDING_KW = 1e-9
_POINTS = np.linspace(0.001, 1, 100)[:, None] ** 2
_BETWEEN_POINTS = 2e-4
"""The shares of its power at which a curve is tried, and the efficiency that this may miss."""
_HOME_LOAD_KW = 0.3
"""What a home usually draws while there is no sun."""


class Converter(NamedTuple):
    """One direction of it."""

    rated_kw: Floats
    per_kw_squared: Floats
    per_kw: Floats
    idle_kw: Floats

    @classmethod
    def of(cls, ratings: Mapping[str, Floats], way: str) -> "Converter":
        rated_kw = ratings[f"{way}_kw"]
        a, b, c = (ratings[key] / 1000 for key in CURVES[way])
        scale_kw = np.where(rated_kw > 0, rated_kw, np.inf)
        return cls(rated_kw, a / scale_kw**2, b / scale_kw, c)

    def loss_kw(self, kw: Floats) -> Floats:
        return (self.per_kw_squared * kw + self.per_kw) * kw + self.idle_kw


class Linear(NamedTuple):
    """A battery of constant efficiency that can follow any course of a real one's charge."""

    efficiency: Floats
    discharge_kw: Floats
    standby_kw: Floats
    """The real one draws this more at all times,"""
    waste_kw: Floats
    """and up to this on top."""


class Losses:
    def __init__(self, ratings: Mapping[str, Floats]) -> None:
        """From `LOSSES`, `charge_kw` and `discharge_kw`, with a value for each battery."""
        self.charge, self.discharge = (Converter.of(ratings, way) for way in CURVES)
        self.cells = np.sqrt(ratings["cells_round_trip"])
        """Their efficiency each way."""
        self._charged_kw, self._empty_kw = (ratings[key] / 1000 for key in STANDBY)
        self.most_standby_kw = np.maximum(self._charged_kw, self._empty_kw)
        self._is_dc = ratings["dc_coupled"] > 0
        self.has_dc = bool(self._is_dc.any())
        least_kw = np.maximum(self.charge.idle_kw, self.most_standby_kw), self.discharge.idle_kw
        self.least_kw = [kw + _ROUNDING_KW * (kw > 0) for kw in least_kw]
        """It charges and discharges only at more than these."""
        self._in = -4 * self.charge.per_kw_squared, 1 - self.charge.per_kw
        self._out = 4 * self.discharge.per_kw_squared, 1 + self.discharge.per_kw

    def power_range(
        self, soc_kwh: Floats, room_kwh: Floats, step_h: float
    ) -> tuple[Floats, Floats]:
        """The lowest and the highest power of a step. Each is 0 if the converter would not run."""
        in_kw = _root(*self._in, room_kwh / (self.cells * step_h) + self.charge.idle_kw)
        out_kw = _root(*self._out, soc_kwh * self.cells / step_h - self.discharge.idle_kw)
        in_kw = np.minimum(in_kw, self.charge.rated_kw) * (room_kwh > _ROUNDING_KW)
        out_kw = np.minimum(out_kw, self.discharge.rated_kw)
        return ZERO - out_kw * (out_kw > self.least_kw[1]), in_kw * (in_kw > self.least_kw[0])

    def running_kw(self, power_kw: Floats) -> Floats:
        """The same, or 0 where the converter does not run for so little."""
        return np.where((power_kw > self.least_kw[0]) | (-power_kw > self.least_kw[1]), power_kw, 0)

    def standby_kw(self, lowest_kw: Floats, pv_kw: Floats | None) -> Floats:
        """What it draws if it does not run. It counts as empty if it cannot discharge.

        A DC-coupled system draws none while the PV keeps its inverter running.
        """
        standby_kw = np.where(lowest_kw < 0, self._charged_kw, self._empty_kw)
        if self.has_dc and pv_kw is not None:
            standby_kw[self._is_dc & (pv_kw > self.discharge.idle_kw)] = 0
        return standby_kw

    def gain_kw(self, power_kw: Floats, pv_kw: Floats | None = None) -> Floats:
        """How fast the charge rises while it runs at this power.

        A DC-coupled system shares the PV's inverter. Discharging does not pay for its idle loss
        while the PV does, and what it charges beyond the PV passes through it too.
        """
        stored_kw = power_kw - self.charge.loss_kw(power_kw)
        drained_kw = self.discharge.loss_kw(-power_kw) - power_kw
        if self.has_dc and pv_kw is not None:
            paid_kw = self.discharge.idle_kw * (pv_kw > self.discharge.idle_kw)
            bought_kw = np.maximum(power_kw - np.maximum(pv_kw, ZERO), ZERO)
            inverter_kw = (self.discharge.loss_kw(bought_kw) - paid_kw) * (bought_kw > _ROUNDING_KW)
            stored_kw -= self._is_dc * inverter_kw
            drained_kw -= self._is_dc * paid_kw
        gained_kw = np.maximum(stored_kw, ZERO) * self.cells
        return np.where(power_kw < 0, -drained_kw / self.cells, gained_kw * (power_kw > 0))

    def usual_efficiency(self) -> Floats:
        """The constant `efficiency` with the same round trip, at half its charging power and at a
        tenth of its discharging power, or at a home's usual load if that is more.

        Standby is due whatever is planned, so only what running adds to it counts.
        """
        in_kw, rated_kw = self.charge.rated_kw / 2, self.discharge.rated_kw
        out_kw = np.minimum(np.maximum(rated_kw / 10, _HOME_LOAD_KW), rated_kw / 2)
        standby_kw = (self._charged_kw + self._empty_kw) / 2
        gain = _ratio(self.gain_kw(in_kw), in_kw - standby_kw, 1)
        drain = _ratio(-self.gain_kw(-out_kw), out_kw + standby_kw * (out_kw > 0), 1)
        round_trip = np.clip(gain / drain, 0.01, 1)
        return np.asarray(2 * round_trip / (1 + round_trip))

    def relaxed(self) -> Linear:
        """For a bound: with the efficiency of the best power in either direction."""
        in_kw, out_kw = _POINTS * self.charge.rated_kw, _POINTS * self.discharge.rated_kw
        sunny, dark = np.full(in_kw.shape, np.inf), np.zeros(in_kw.shape)
        always = self.charge.loss_kw(in_kw), -self.gain_kw(-out_kw, sunny) * self.cells - out_kw
        idle_kw = self.charge.idle_kw, self.discharge.idle_kw * ~self._is_dc
        least_kw = [self._charged_kw, self._empty_kw, *idle_kw, *np.min(always, axis=1)]
        standby_kw = np.maximum(np.min(least_kw, axis=0), ZERO)
        gain = _ratio(self.gain_kw(in_kw, sunny), in_kw - standby_kw, 0).max(axis=0)
        drain = _ratio(-self.gain_kw(-out_kw, sunny), out_kw + standby_kw, 2).min(axis=0)
        efficiency = np.clip(np.maximum(gain, 2 - drain) + _BETWEEN_POINTS, 0.01, 1)
        worst_out_kw = -self.gain_kw(-out_kw, dark) / (2 - efficiency)
        # Where a DC-coupled system loses most depends on the PV, so both ends are added up.
        inverter_kw = self._is_dc * self.discharge.loss_kw(in_kw).max(axis=0)
        stored_kw = (in_kw - self.charge.loss_kw(in_kw) - inverter_kw) * self.cells
        wastes_kw = np.vstack([in_kw - stored_kw / efficiency, worst_out_kw - out_kw])
        waste_kw = np.maximum(wastes_kw.max(axis=0), self.least_kw[0] + inverter_kw) - standby_kw
        return Linear(efficiency, worst_out_kw[-1], standby_kw, waste_kw)


def _root(four_a: Floats, b: Floats, c: Floats) -> Floats:
    """The lesser positive x with a * x**2 + b * x = c, in a form that holds for a = 0 too."""
    root: Floats = 2 * c / (b + np.sqrt(np.maximum(b * b + four_a * c, ZERO)))
    return root


def _ratio(part: Floats, whole: Floats, otherwise: float) -> Floats:
    return np.asarray(
        np.divide(part, whole, np.full(whole.shape, float(otherwise)), where=whole > 0)
    )
