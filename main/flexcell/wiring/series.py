"""Series as they happen, and their forecasts."""

from typing import Any

import numpy as np

from flexcell.inputs import Clock
from flexcell.inputs.series import FleetSeries
from flexcell.inputs.shapes import OwnForecast
from flexcell.times import DAY_S
from flexcell.wiring.blueprint import Blueprint, Fed, Part, Scored, Signal
from flexcell_sims.predictor.model import Method

SCORED_LEADS_H = (1, 3, 6, 12, 23)
_NO_FORECAST = OwnForecast("", None, 0.0)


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
        self._seed, size, real = seed, len(series.names), real_params(series, quantity, seed)
        self.part = blueprint.add("timeseries", "Timeseries", homes, size=size, **real)
        feeds = (feed for term in series.terms() for feed in term.feeds.items())
        self._fed = [Fed(self.part, column, *feed) for column, feed in feeds]
        blueprint.fed += self._fed

    def measure(self, target: Part) -> None:
        self._blueprint.connect(self.part, target, ("value", f"{self._quantity}_kw"))

    def known_to(self, method: Method) -> dict[str, Any]:
        """Only `perfect` gets more than can be known ahead: noise, spikes, shifts and files.

        The sources' own forecasts are under `own`, and the method is left with the others.
        """
        for fed in self._fed:
            fed.is_foreseen = method == "perfect"
        series, others = self._series, self._series.select(with_own=False)
        known = (
            real_params(others, self._quantity, self._seed)
            if method == "perfect"
            else _expected(others)
        )
        if not series.has_own:
            return known
        has_own = np.any([[bool(o) for o in t.own] for t in series.terms() if t.own], axis=0)
        members = {"has_own": has_own, "has_others": others.has_power() | ~has_own}
        return known | {"own": own_params(series, self._quantity, self._seed) | members}

    def forecast(self, target: Part | None, method: Method, steps: int, clock: Clock) -> None:
        """Without a `target`, it is only scored."""
        blueprint, series, every = self._blueprint, self._series, max(3600 // clock.step_s, 1)
        leads = {every * round(hours * 3600 / clock.step_s / every) for hours in SCORED_LEADS_H}
        leads = {lead for lead in leads if 0 < lead < steps and lead * clock.step_s < DAY_S}
        scored = Scored(
            self._quantity if self.part.homes else f"hub_{self._quantity}",
            _labels(series, method), every, [0, *sorted(leads)],
        )  # fmt: skip
        is_scored = bool(leads and any(scored.labels))
        predictor = add_predictor(
            blueprint, self.part, "value", method, steps, clock,
            size=len(series.names), is_pv=self._quantity == "pv",
            may_share=self.part.homes is not None, **self.known_to(method),
            sampled={"every": every, "leads": scored.leads} if is_scored else None,
        )  # fmt: skip
        if target:
            blueprint.connect(predictor, target, ("forecast", f"{self._quantity}_forecast_kw"))
        if is_scored:
            name = f"predictor.{scored.quantity}"
            blueprint.scored[name] = scored
            blueprint.signals[name] = Signal(predictor, "sample", [], None)


def _labels(series: FleetSeries, method: Method) -> list[str]:
    """Those of `Scored`."""
    labels = [str(method) if has else "" for has in series.select(with_own=False).has_power()]
    if not series.has_own:
        return labels
    of_terms = [[own.label if own else "" for own in t.own] for t in series.terms() if t.own]
    of_members = zip(series.has_power(), *of_terms, labels, strict=True)
    return [" + ".join(dict.fromkeys(filter(None, own))) * bool(has) for has, *own in of_members]


def own_params(series: FleetSeries, quantity: str, seed: int) -> dict[str, Any]:
    """Those of `OwnForecasts`."""
    real = real_params(series.select(with_own=True), quantity, seed)
    terms = [real]
    while "plus" in terms[-1]:
        terms.append(terms[-1]["plus"])
    for position, (term, params) in enumerate(zip(series.terms(), terms, strict=True)):
        forecasts = [own or _NO_FORECAST for own in term.own or [None] * len(term.names)]
        rows = {
            issues: n
            for n, issues in enumerate(dict.fromkeys(o.issues for o in forecasts if o.issues))
        }
        offsets = np.cumsum([0, *(len(issues.kw) for issues in rows)])
        is_shared = (quantity == "pv" if o.is_shared is None else o.is_shared for o in forecasts)
        params |= {
            "issues": {
                "kw": np.concatenate([[], *(issues.kw for issues in rows)]),
                "starts": np.array([issues.starts + offsets[n] for issues, n in rows.items()]),
            },
            "issue_row": np.array([rows[own.issues] if own.issues else -1 for own in forecasts]),
            "issue_scale": term.scale * [own.ratio for own in forecasts],
            "error_share": np.array([own.error_share for own in forecasts]),
            "lasts_h": np.array([own.lasts_h for own in forecasts]),
            "error_keys": [
                f"{quantity} forecast" + ("" if is_common else f" {position}:{name}")
                for name, is_common in zip(term.names, is_shared, strict=True)
            ],
        }
    return real


def real_params(series: FleetSeries, label: str, seed: int) -> dict[str, Any]:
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
    return params | {"plus": real_params(series.plus, f"{label}+", seed)} if series.plus else params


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
