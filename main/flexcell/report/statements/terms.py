"""A community's rule in words, from a run's stored scenario. They name no member."""

from collections.abc import Iterator, Mapping
from typing import Any

from flexcell.report.shown import Shown
from flexcell.times import parse_duration, span_text

_COUNTRIES = {"at": "Austria", "de": "Germany", "fr": "France", "es": "Spain", "it": "Italy"}
_KEYS = {
    "dynamic": "the dynamic key",
    "static": "static shares",
    "priority": "priority",
    "static_then_dynamic": "static shares and then the dynamic key",
}
_SHARES = {"equal": "equal", "annual_use": "by annual use", "best": "the best"}
_SIMULATED = ("battery", "car", "heat_pump", "from_grid", "feed_in_limit_kw", "inverter_kw")
_AS_MEASURED = {"scale": 1, "noise_kw": 0}
_ALTERED = ("peak_kw", "annual_kwh", "align", "share", "inverter_kw")
_OF_WARNINGS = {
    " That is filled ": "Some of the readings that this rests on were missing, and are estimated.",
    " within one step cancels out": "What a meter draws and feeds in within one step is netted.",
}
"""The warnings themselves name members."""


def rule_text(run: Shown) -> str:
    """Such as "Shared every 15min by the dynamic key, at 0.11 EUR/kWh." """
    keys = run.settings.scenario["community"]
    span = keys.get("interval")
    span = span_text(parse_duration(span).total_seconds() if span else run.settings.step_s)
    key, shares = _KEYS[allocation := keys.get("allocation", "dynamic")], keys.get("shares")
    if "static" in allocation and isinstance(shares, str):
        key = key.replace("shares", f"shares ({_SHARES[shares]})")
    law = f", under the preset for {_COUNTRIES[keys['country']]}" if "country" in keys else ""
    return f"Shared every {span} by {key}, {_price(keys, run.result.kpis['currency'])}{law}."


def _price(keys: Mapping[str, Any], currency: str) -> str:
    def text(price: Any) -> str:
        return "prices by time" if isinstance(price, dict) else f"{price:g} {currency}/kWh"

    if keys.get("virtual"):
        return "with no change to the suppliers' bills"
    if (price := keys.get("price")) is None:
        return f"priced by the rule {keys['sharing']}"
    if isinstance(price, dict) and "buy" in price:
        return f"bought at {text(price['buy'])} and sold at {text(price['sell'])}"
    return f"at {text(price)}"


def caveats(run: Shown) -> Iterator[str]:
    """What whoever signs a statement must know."""
    if run.result.status != "finished":
        yield f'The run has the status "{run.result.status}", so this is not final.'
    homes = run.settings.scenario["homes"]
    if run.settings.scenario.get("cells") or not all(map(_is_measured, homes)):
        yield "This rests on simulated powers, and not on meter readings alone."
    for words, caveat in _OF_WARNINGS.items():
        if any(words in warning for warning in run.result.warnings):
            yield caveat


def _is_measured(home: Mapping[str, Any]) -> bool:
    given = [*home.get("meter", {}).values(), *(home.get(key, []) for key in ("load", "pv"))]
    sources = (one for own in given for one in (own if isinstance(own, list) else [own]))
    return not home.keys() & _SIMULATED and all(
        "file" in one and _AS_MEASURED.items() <= one.items() and not one.keys() & _ALTERED
        for one in sources
    )
