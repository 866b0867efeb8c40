"""What a shared kWh costs the members together, in a form that tells a planner no future price."""

from typing import Any

import numpy as np

from flexcell.inputs.clock import Clock
from flexcell.inputs.community.money import charges_of
from flexcell.inputs.prices import Rates
from flexcell.scenario.community import Community
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats
from flexcell_sims.community.settlement import Terms


def planned_fee(
    keys: Community, terms: Terms, rates: Rates, clock: Clock, foresight: bool
) -> dict[str, Any]:
    """Charges and agreed prices are known ahead. The VAT on a rule's price is taken on the middle
    of the grid's prices."""
    charges = charges_of(keys, rates)
    fee, vat, factors = charges.on_top, float(charges.price_vat[0]), [0.0, 0.0]

    def beyond_the_run(values: Floats) -> Floats:
        last_day = values[-max(DAY_S // clock.step_s, 1) :]
        return np.append(values, np.resize(last_day, len(fee) - len(values)))

    if terms.is_virtual:
        factors = [1.0, -1.0]
    elif terms.agreed is not None:
        paid, earned = map(beyond_the_run, terms.agreed.T)
        fee = fee + paid * (1 + vat) - earned
    elif vat and terms.sharing != "pro_rata":
        factors = [vat / (1 + vat) / 2, vat / 2]
        fee = fee - factors[0] * charges.passed_on
    found: dict[str, Any] = {"sharing_fee": fee, "fee_factors": factors}
    if terms.incentive is None or not keys.incentive:
        return found
    incentive, ticks = terms.incentive.sum(axis=1), np.arange(len(fee))
    if terms.starts is not None and not foresight:  # It follows its interval's mean price.
        last = np.maximum.accumulate(ticks[: len(incentive)] * terms.starts) - 1
        incentive = np.where(last < 0, keys.incentive.per_kwh, incentive[last])
    known = np.full(len(fee), len(fee)) if foresight else ticks + 1
    return found | {"incentive": beyond_the_run(incentive), "incentive_known": known}
