"""What energy costs."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictStr,
    ValidationInfo,
)

from flexcell.control import declared
from flexcell.errors import KeyProblemError
from flexcell.scenario.price_tables import ByClock, by_clock, plain, time_of_day
from flexcell.scenario.section import Conditions, Section
from flexcell.scenario.sources import FileSource, no_power_problems
from flexcell.scenario.values import Name, NotNegative, Number


class PriceFile(FileSource):
    """Prices in a file, which are converted to whole units of currency per kWh."""

    add: Number = 0.0
    """Per kWh, such as fees and taxes. It comes after `scale`."""
    published: Annotated[StrictStr, AfterValidator(time_of_day)] | None = None
    """The local time at which the next day's prices come out. By default none is known ahead."""

    conditions: ClassVar[Conditions] = {
        "published": (
            lambda own, run: (
                run.scenario.control.forecast != "perfect"
                and (
                    declared(run.strategy).minds_prices
                    or run.scenario.control.is_own
                    or run.path[0] not in ("tariff", "homes")
                )
            ),
            "it says when a plan learns prices, and here none reads them or it knows them all",
        ),
    }

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        return no_power_problems(given, "prices")


AnyPrice = ByClock | PriceFile


def _price(value: Any, info: ValidationInfo) -> AnyPrice:
    if isinstance(value, dict) and "file" in value:
        return PriceFile.model_validate(value, context=info.context)
    return by_clock(value)


Price = Annotated[AnyPrice, PlainValidator(_price, AnyPrice), PlainSerializer(plain)]


def _fee(value: Any) -> ByClock:
    if isinstance(value, dict) and "file" in value:
        raise ValueError("which names a file. Use a number or a table, or add the fee to buy.")
    return by_clock(value)


Quarter = Annotated[int, Field(strict=True, ge=1, le=4)]


class NetworkFee(Section):
    """The grid operator's fee on each kWh imported, on top of `buy`."""

    per_kwh: Annotated[ByClock, PlainValidator(_fee, ByClock), PlainSerializer(plain)]
    """A number, or a table by the time of day such as {01:00: 0.03, 04:00: 0.09}."""
    quarters: Annotated[tuple[Quarter, ...], Field(min_length=1)] | None = None
    """The quarters of the year in which `per_kwh` holds. The default is all."""
    standard_per_kwh: Number | None = None
    """The fee in the other quarters."""
    losses_per_kwh: NotNegative = 0.0
    """A further fee at all times, which a community's shared energy pays in full."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if "quarters" in given and "standard_per_kwh" not in given:
            problem = "leaves the fee of the other quarters open. Add standard_per_kwh."
            yield KeyProblemError(("quarters",), problem)
        if "standard_per_kwh" in given and "quarters" not in given:
            problem = "is for the quarters in which per_kwh does not hold. Add quarters."
            yield KeyProblemError(("standard_per_kwh",), problem)


class HomeTariff(Section):
    """What a home pays at its own meter."""

    buy: Price
    """Per kWh imported: a number, a table such as {00:00: 0.2, 07:00: 0.3}, or a file."""
    sell: Price = Field(default=0.0)
    """Per kWh exported, in the same ways."""
    network_fee: NetworkFee | None = None
    """On each kWh imported, on top of `buy`."""
    levy_per_kwh: NotNegative = 0.0
    """Levies and taxes on each kWh imported, on top of `buy`."""
    vat_pct: Annotated[float, Field(strict=True, ge=0, le=100)] = 0.0
    """On `buy`, the network fee and the levy."""
    sell_fixed_years: Annotated[int, Field(strict=True, ge=0, le=100)] = 0
    """For `flexcell size`: the years for which `sell` stays as it is while other prices grow."""
    standing_charge_per_day: NotNegative = 0.0
    """For each meter, whatever it draws."""
    demand_charge_per_kw: NotNegative = 0.0
    """On a home's largest import in each calendar month."""
    peak_so_far_kw: NotNegative = 0.0
    """Each home's largest import in the first month, before the run."""
    wear_per_kwh: NotNegative = 0.0
    """On what a battery gives out."""

    conditions: ClassVar[Conditions] = {
        "sell_fixed_years": (
            lambda own, run: False,
            "only flexcell size looks at the years to come",
        ),
        "peak_so_far_kw": (
            lambda own, run: own.demand_charge_per_kw,
            "it is for a demand charge. Add demand_charge_per_kw",
        ),
        "wear_per_kwh": (
            lambda own, run: (
                any(home.battery for home in run.scenario.homes)
                or "tariff.wear_per_kwh" in run.of_systems
            ),
            "it is for the batteries of homes and cells, and there are none",
        ),
    }


class Tariff(HomeTariff):
    """For every home without a tariff of its own. Each has its own meter and its own bill."""

    currency: Name = "EUR"
    """Only a label."""

    conditions: ClassVar[Conditions] = {
        "": (lambda own, run: run.strategy, "nobody in this scenario pays it"),
        **HomeTariff.conditions,
    }
