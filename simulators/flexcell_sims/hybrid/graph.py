"""The kinds of device, the edges that may join them, and what a rule can read of them."""

RENEWABLES = ("pv", "wind")
KINDS = (*RENEWABLES, "load", "battery", "diesel", "electrolyser", "hydrogen", "fuel_cell", "grid")

SUPPLIERS = (*RENEWABLES, "fuel_cell", "grid", "diesel", "battery")
CONSUMERS = ("load", "electrolyser", "battery", "grid")
"""Of power, each in the order in which they are drawn on or served."""

SURPLUS = "surplus_kw"
QUANTITIES = {
    **dict.fromkeys((*RENEWABLES, "load"), ("power_kw",)),
    "battery": ("voltage_v", "soc_pct", "soc_kwh"),
    "hydrogen": ("soc_pct", "soc_kwh"),
}

_HYDROGEN = (("electrolyser", "hydrogen"), ("hydrogen", "hydrogen"), ("hydrogen", "fuel_cell"))


def carrier(source: str, target: str) -> str | None:
    """What an edge between these kinds carries. None if there can be none."""
    if (source, target) in _HYDROGEN:
        return "hydrogen"
    return "power" if source in SUPPLIERS and target in CONSUMERS else None


def targets(source: str) -> list[str]:
    return [kind for kind in KINDS if carrier(source, kind)]
