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

    heading = "Prices"

    add: Number = 0.0
    """An amount per kWh that is added to a file's prices after `scale`, such as fees and taxes."""
    published: Annotated[StrictStr, AfterValidator(time_of_day)] | None = None
    """The local time at which planners learn a file's prices for the next day. By default none is
    known ahead."""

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
    """A price in any form but a file."""
    quarters: Annotated[tuple[Quarter, ...], Field(min_length=1)] | None = None
    """The quarters of the year in which `per_kwh` holds. By default all."""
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
    """The price of a kWh imported: a number, a table such as `{06:00: 0.32, 22:00: 0.18}`, or a
    file."""
    sell: Price = Field(default=0.0)
    """The price of a kWh exported, in the same forms."""
    network_fee: NetworkFee | None = None
    """A fee on each kWh imported, which planners know in advance."""
    levy_per_kwh: NotNegative = 0.0
    """Levies and taxes on each kWh imported."""
    vat_pct: Annotated[float, Field(strict=True, ge=0, le=100)] = 0.0
    """VAT on `buy`, the network fee and the levy. Give other charges with their VAT."""
    sell_fixed_years: Annotated[int, Field(strict=True, ge=0, le=100)] = 0
    """For `flexcell size`: the years for which `sell` stays as it is while other prices grow."""
    standing_charge_per_day: NotNegative = 0.0
    """The fixed charge of each meter."""
    demand_charge_per_kw: NotNegative = 0.0
    """The price of a home's highest import in each calendar month. A part of a month is charged in
    full."""
    peak_so_far_kw: NotNegative = 0.0
    """Each home's highest import in the first month, before the run."""
    wear_per_kwh: NotNegative = 0.0
    """The cost of battery wear, per kWh discharged."""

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
    """A tariff gives each home a bill for its own meter."""

    heading = "Tariff"

    currency: Name = "EUR"
    """Only a label."""

    conditions: ClassVar[Conditions] = {
        "": (lambda own, run: run.strategy, "nobody in this scenario pays it"),
        **HomeTariff.conditions,
    }
