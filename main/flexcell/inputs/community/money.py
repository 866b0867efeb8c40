"""The prices, charges and incentive of a shared kWh, on the run's clock."""

from collections.abc import Sequence

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.prices import Rates, read_prices
from flexcell.inputs.sources import Sources
from flexcell.scenario.community import Community, Incentive, TwoPrices
from flexcell.scenario.tariff import AnyPrice
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.community.allocation import Key
from flexcell_sims.community.charges import Charges
from flexcell_sims.community.settlement import Terms


def priced(
    keys: Community, rates: Rates, homes: Ints, key: Key, starts: Bools | None, sources: Sources,
    findings: Findings,
) -> Terms:  # fmt: skip
    """The community's own prices are their means over each interval."""
    used, tariff_of = np.unique(rates.tariff_of[homes], return_inverse=True)
    tariffs, clock = [rates.tariffs[n] for n in used], sources.clock

    def table(columns: Sequence[Floats]) -> Floats:
        return np.column_stack(columns)[: clock.steps]

    def read(price: AnyPrice) -> Floats:
        return over_intervals(read_prices(price, sources, findings).values[: clock.steps], starts)

    of_each = zip(*(charges_of(keys, own) for own in tariffs), strict=True)
    charges = Charges(*(over_intervals(table(own), starts) for own in of_each))
    buy, sell = table([t.buy.values for t in tariffs]), table([t.sell.values for t in tariffs])
    terms = Terms(
        tariff_of, buy, sell, charges, key, keys.sharing, keys.minds_prices, starts=starts
    )
    if (price := keys.price) is not None:
        sides = (price.buy, price.sell) if isinstance(price, TwoPrices) else (price, price)
        terms = terms._replace(agreed=table(list(map(read, sides))))
    if incentive := keys.incentive:
        market = over_intervals(rates.sell.values[: clock.steps], starts)
        with findings.at("community", "incentive", "market_price"):
            market = market if incentive.market_price is None else read(incentive.market_price)
        parts = [1 - incentive.sellers_share, incentive.sellers_share]
        terms = terms._replace(incentive=np.outer(_per_kwh(incentive, market), parts))
    if keys.surplus == "member" and keys.allocation == "static":
        energy = [own.energy_price for own in tariffs]
        month_starts = np.diff(clock.months()[: clock.steps], prepend=np.nan) != 0
        terms = terms._replace(
            keeps_surplus=True, energy_price=table(energy), month_starts=month_starts
        )
    if keys.price is None and not keys.virtual:
        _check_rule(terms, tariffs, clock, findings)
    return terms._replace(is_virtual=keys.virtual)


def charges_of(keys: Community, rates: Rates) -> Charges:
    return Charges.of(vars(keys), rates.tariff.model_dump(), rates.network_fee)


def interval_starts(clock: Clock, interval_s: int) -> Bools:
    """Intervals follow the local clock. An hour that it shows twice is two of them."""
    number, into_s = np.divmod(clock.local_s(clock.edges_s()[: clock.steps]), interval_s)
    starts: Bools = (into_s == 0) | (np.diff(number, prepend=-1) != 0)
    starts[clock.warmup_steps] = True
    return starts


def over_intervals(values: Floats, starts: Bools | None) -> Floats:
    """Each row is the mean of its interval's rows."""
    if starts is None or (values == values[0]).all():
        return values
    firsts = np.flatnonzero(starts)
    steps = np.diff(firsts, append=len(starts))
    return np.asarray((np.add.reduceat(values, firsts).T / steps).T.repeat(steps, axis=0))


def _per_kwh(incentive: Incentive, market_price: Floats) -> Floats:
    rise = (incentive.rises_below - market_price).clip(0) * (incentive.rises_below > 0)
    cap = incentive.cap_per_kwh if incentive.rises_below else None
    premium = np.minimum(incentive.per_kwh + rise, np.inf if cap is None else cap)
    return np.asarray(premium + incentive.bonus_per_kwh + incentive.refund_per_kwh)


def _check_rule(terms: Terms, tariffs: list[Rates], clock: Clock, findings: Findings) -> None:
    def first(steps: Bools) -> str:
        return clock.text(clock.start_s + clock.step_s * int(steps.argmax()))

    buy, sell = terms.buy, terms.sell
    if terms.sharing == "supply_demand_ratio" and (is_free := sell.min(axis=1) <= 0).any():
        prices = sell[is_free.argmax()]
        key = f"{tariffs[prices.argmin()].entry}.tariff.sell".lstrip(".")
        problem = (
            f"is supply_demand_ratio, which needs a selling price above 0, but {key} is "
            f"{prices.min():zg} at {first(is_free)}. Use mid_market."
        )
        findings.problems.append(KeyProblemError(("community", "sharing"), problem))
    if terms.sharing != "pro_rata":
        buy = (buy - terms.charges.passed_on) / (1 + terms.charges.price_vat)
    if terms.minds_prices and (is_inverted := buy.max(axis=1) < sell.min(axis=1)).any():
        findings.warnings.append(
            "The community shares nothing while the grid pays more than it charges: in "
            f"{is_inverted.sum():,} of {clock.steps:,} steps, first at {first(is_inverted)}."
        )
