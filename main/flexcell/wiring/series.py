"""Series as they happen, and their forecasts."""

from typing import Any

import numpy as np

from flexcell.inputs import Clock
from flexcell.inputs.series import FleetSeries
from flexcell.wiring.blueprint import Blueprint, Fed, Part
from flexcell_sims.predictor.model import Method


class Played:
    """One `quantity`, such as load or pv, from the timeseries simulator. `homes` are its members,
    if they are the homes."""

    def __init__(
        self,
        blueprint: Blueprint,
        series: FleetSeries,
        quantity: str,
        seed: int,
        homes: range | None = None,
    ) -> None:
        self._blueprint, self._series, self._quantity = blueprint, series, quantity
        self._real = _real(series, quantity, seed)
        size = len(series.names)
        self.part = blueprint.add("timeseries", "Timeseries", homes, size=size, **self._real)
        feeds = (feed for term in series.terms() for feed in term.feeds.items())
        self._fed = [Fed(self.part, column, *feed) for column, feed in feeds]
        blueprint.fed += self._fed

    def measure(self, target: Part) -> None:
        self._blueprint.connect(self.part, target, ("value", f"{self._quantity}_kw"))

    def known_to(self, method: Method) -> dict[str, Any]:
        """Only `perfect` gets more than can be known ahead: noise, spikes, shifts and files."""
        for fed in self._fed:
            fed.is_foreseen = method == "perfect"
        return self._real if method == "perfect" else _expected(self._series)

    def forecast(self, target: Part, method: Method, steps: int, clock: Clock) -> None:
        series, known = self._series, self.known_to(method)
        predictor = add_predictor(
            self._blueprint, self.part, "value", method, steps, clock,
            size=len(series.names), is_pv=self._quantity == "pv",
            may_share=self.part.homes is not None, **known,
        )  # fmt: skip
        self._blueprint.connect(predictor, target, ("forecast", f"{self._quantity}_forecast_kw"))


def _real(series: FleetSeries, label: str, seed: int) -> dict[str, Any]:
    """The simulators' parameters. Each term of a sum has a label, and so noise, of its own."""
    params: dict[str, Any] = {
        "table": series.real_kw,
        "column": series.column,
        "scale": series.scale,
        "noise_std": series.noise_kw,
        "seed": seed,
        "noise_keys": [f"{label}:{name}" for name in series.names],
        "minimum": 0.0,
        **_limits(series),
    }
    if series.signed:
        params["minimum"] = np.where([name in series.signed for name in series.column], -np.inf, 0)
    if series.households:
        params["households"] = series.households
    return params | {"plus": _real(series.plus, f"{label}+", seed)} if series.plus else params


def _expected(series: FleetSeries) -> dict[str, Any]:
    column = [name if name in series.expected_kw else None for name in series.column]
    params = {"table": series.expected_kw, "column": column, "scale": series.scale}
    params |= _limits(series)
    return params | {"plus": _expected(series.plus)} if series.plus else params


def _limits(series: FleetSeries) -> dict[str, Any]:
    limits_kw = {"maximum": series.inverter_kw, "maximum_of_sum": series.shared_inverter_kw}
    return {name: kw for name, kw in limits_kw.items() if kw is not None}


def add_predictor(
    blueprint: Blueprint,
    source: Part,
    attr: str,
    method: Method,
    steps: int,
    clock: Clock,
    simulator: str = "predictor",
    **params: Any,
) -> Part:
    predictor = blueprint.add(
        simulator,
        "Predictor",
        source.homes,
        method=method,
        window_s=steps * clock.step_s,
        day_slots=clock.day_slots(),
        weekends=clock.weekends(),
        **params,
    )
    blueprint.connect(source, predictor, (attr, "measured"))
    return predictor
