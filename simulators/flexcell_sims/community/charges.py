"""What the buyer of a shared kWh pays on top of its price."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats


class Charges(NamedTuple):
    """Each has a value for each step. The first three are per kWh, and without VAT."""

    fee: Floats
    network_fee: Floats
    levy: Floats
    vat: Floats
    """The rate on the network fee and the levy, as a fraction."""
    price_vat: Floats
    """The rate on the price and the community's fee."""

    @classmethod
    def of(
        cls, rules: Mapping[str, Any], tariff: Mapping[str, Any], network_fee: Floats
    ) -> "Charges":
        """From the keys of `community` and of a tariff, whose whole `network_fee` includes VAT."""
        vat, ones = tariff.get("vat_pct", 0.0) / 100, np.ones(len(network_fee))
        price_vat = vat if rules.get("vat_pct") is None else rules["vat_pct"] / 100
        losses = (tariff.get("network_fee") or {}).get("losses_per_kwh", 0.0)
        network = losses + rules["network_fee_share"] * (network_fee / (1 + vat) - losses)
        levy = rules.get("levy_share", 1.0) * tariff.get("levy_per_kwh", 0.0)
        if rules.get("virtual"):
            network, levy = 0 * ones, 0.0
        return cls(rules["fee_per_kwh"] * ones, network, levy * ones, vat * ones, price_vat * ones)

    @property
    def passed_on(self) -> Floats:
        """The part of the grid's price that a shared kWh pays too, with VAT."""
        return (self.network_fee + self.levy) * (1 + self.vat)

    @property
    def on_top(self) -> Floats:
        """All of them, with VAT."""
        return self.passed_on + self.fee * (1 + self.price_vat)
