"""The keys of `plan` as fields: how the devices spread, and what works and flexibility cost."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from flexcell.planning.catalog import CABLES, TRANSFORMERS
from flexcell.scenario.plan import Plan
from flexcell.serve.fields import WIDE, Data, Field, Group, field, group, pick, value_at

_PRICES = {
    "tap_changer": "A tap changer",
    "rephase": "Moving a customer's phase",
    "loss_per_kwh": "A kWh of losses",
    "curtailed_per_kwh": "A curtailed kWh",
    "unmet_per_kwh": "An unmet kWh",
    "discomfort_per_kh": "A kelvin hour too cold",
    "fee_per_home": "A controlled home, a year",
}
_CABLES = [f"NAYY 4x{mm2} SE" for mm2 in (50, 120, 150)]
_TRANSFORMERS = [f"{mva} MVA {kv}/0.4 kV" for kv in (10, 20) for mva in (0.25, 0.4, 0.63)]


def plan_groups(data: Data, devices: Mapping[str, str]) -> Iterator[Group]:
    """`devices` has the titles of those that some home may have."""
    defaults = Plan()
    yield group(
        "How the devices spread",
        *(_shares(data, name, title) for name, title in devices.items()),
        _years(data),
        note="Years, each with the share of homes in percent. It is linear between them.",
        studies=["plan"],
    )
    cable, transformer = CABLES[0], TRANSFORMERS[0]
    prices = [
        field(data, f"plan.prices.{name}", label, "number", f"{getattr(defaults.prices, name):g}")
        for name, label in _PRICES.items()
    ]
    yield group(
        "What works cost",
        *_offer(data, "cables", _CABLES, "cost_per_km", cable.std_type, cable.cost_per_km),
        *_offer(data, "transformers", _TRANSFORMERS, "cost", "630 kVA", transformer.cost),
        *prices[:2],
        note="The defaults are in EUR, and no basis for a budget. The report names those in use.",
        studies=["connect", "plan"],
    )
    interest = field(
        data, "plan.interest_pct", "Interest (%)", "number", f"{defaults.interest_pct:g}"
    )
    yield group("What else costs", *prices[2:], interest, studies=["plan"])


def _shares(data: Data, device: str, title: str) -> Field:
    """Text that is no list of shares stays in its field, to be mended there."""
    every = value_at(data, ["plan", "shares"]) or {}
    if not isinstance(every, dict):
        return {}
    shares, year = every.get(device, ""), date.today().year
    if isinstance(shares, dict) and all(type(share) in (int, float) for share in shares.values()):
        shares = ", ".join(f"{when}: {100 * share:g}" for when, share in shares.items())
    example = f"{year}: 10, {year + 15}: 80"
    return WIDE | {
        "key": f"plan.shares.{device}",
        "label": title,
        "kind": "shares",
        "value": str(shares),
        "placeholder": f"such as {example}",
        "advice": f"Write years and percentages, as in {example}.",
        "if_empty": {"plan.shares": {name: own for name, own in every.items() if name != device}},
    }


def _years(data: Data) -> Field:
    years = value_at(data, ["plan", "years"]) or ""
    return WIDE | {
        "key": "plan.years",
        "label": "Years to simulate",
        "kind": "list",
        "value": ", ".join(map(str, years)) if isinstance(years, list) else str(years),
        "placeholder": "those of the shares, at most five apart",
    }


def _offer(
    data: Data, name: str, types: Sequence[str], cost_key: str, default: str, cost: float
) -> Iterator[Field]:
    """The first type that may be built. The default has a fixed price."""
    key, noun, unset = f"plan.{name}", name[:-1].capitalize(), f"{default} at {cost:,.0f} (default)"
    given = value_at(data, ["plan", name])
    if given is None or (isinstance(given, list) and len(given) == 1):
        options: dict[str, Data] = {unset: {key: None}}
        for std_type in types:
            offer = {f"{key}.0.std_type": std_type}
            options[f"{std_type}, at your price"] = (
                offer if given else {key: [{"std_type": std_type, cost_key: cost}]}
            )
        chosen = f"{value_at(given, ['0', 'std_type'])}, at your price" if given else unset
        yield pick(key, noun, chosen, options) | WIDE
    label = f"{noun} {cost_key.replace('_', ' ')}"
    yield field(data, f"{key}.0.{cost_key}", label, "number") if given else {}
