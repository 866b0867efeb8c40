"""What a converter takes and gives."""

from collections.abc import Mapping


def converter_ports(source: str, factors: Mapping[str, float]) -> dict[str, float]:
    """By carrier, what it takes for a kW of input, or gives if negative."""
    return {source: 1.0} | {carrier: -factor for carrier, factor in factors.items()}
