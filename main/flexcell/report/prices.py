"""The prices of works and of flexibility, and where the default ones come from."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from flexcell.report.words import joined

DEFAULT_CURRENCY = "EUR"
"""That of the default prices, and of a scenario without a tariff."""


class Priced(NamedTuple):
    key: str
    """Of `plan.prices`."""
    title: str
    unit: str
    per: str


PRICED = {
    "loss_kwh": Priced("loss_per_kwh", "Grid losses", "kWh", "a kWh of losses"),
    "controlled_homes": Priced("fee_per_home", "Fees", "homes", "a controlled home a year"),
    "curtailed_kwh": Priced("curtailed_per_kwh", "Curtailed PV", "kWh", "a curtailed kWh"),
    "unmet_kwh": Priced("unmet_per_kwh", "Unmet demand", "kWh", "an unmet kWh"),
    "discomfort_kh": Priced("discomfort_per_kh", "Discomfort", "Kh", "a kelvin hour of discomfort"),
}
"""By their columns in plan.parquet."""


def money(amount: float, attrs: Mapping[Any, Any]) -> str:
    return f"{amount:z,.0f} {attrs['currency']}"


def price_notes(attrs: Mapping[Any, Any]) -> list[str]:
    """The default prices that bear on a study's answer, with their sources."""
    defaults = attrs.get("default_prices", ())
    by_source: dict[str, list[str]] = {}
    for key, source, price, what in _prices(attrs) if defaults else ():
        if key in defaults:
            by_source.setdefault(source, []).append(f"{price:,g} {DEFAULT_CURRENCY} for {what}")
    if not by_source:
        return []
    notes = [f"Default prices, {source}: {joined(own)}." for source, own in by_source.items()]
    if (currency := attrs["currency"]) != DEFAULT_CURRENCY:
        notes.append(f"They are counted as {currency} without conversion.")
    return [*notes, "Set your own under plan.cables, plan.transformers and plan.prices."]


def _prices(attrs: Mapping[Any, Any]) -> Iterator[tuple[str, str, float, str]]:
    """Once works are needed, the price of each that is allowed bears on the choice."""
    dena = "from the dena distribution grid study of 2012"
    own, prices = "assumed by flexcell in 2026", attrs["prices"]
    actions = set(attrs["actions"] if attrs.get("works", True) else ())
    if actions & {"replace", "parallel", "split"}:
        for cable in attrs["cables"][:1]:
            yield "cables", dena, cable["cost_per_km"], "a km of cable in town"
    if "transformer" in actions:
        for transformer in attrs["transformers"][:1]:
            yield "transformers", dena, transformer["cost"], "a transformer of 630 kVA"
    if "tap_changer" in actions:
        yield "tap_changer", "from a placeholder in eDisGo", prices["tap_changer"], "a tap changer"
    if "rephase" in actions and all("phase" in home for home in attrs.get("customers", ())[:1]):
        yield "rephase", own, prices["rephase"], "moving a customer to another phase"
    for priced in PRICED.values() if "years" in attrs else ():
        yield priced.key, own, prices[priced.key], priced.per
