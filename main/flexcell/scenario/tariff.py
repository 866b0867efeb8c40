"""What energy costs."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    StrictStr,
    TypeAdapter,
    ValidationInfo,
)

from flexcell.control import declared
from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Conditions, Section
from flexcell.scenario.sources import FileSource, no_power_problems
from flexcell.scenario.values import Name, NotNegative, Number


def minutes_of(clock: str) -> int:
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", clock, re.ASCII)):
        raise ValueError("not a time of day. Write it like 07:00.")
    return 60 * int(match[1]) + int(match[2])


def _time_of_day(clock: str) -> str:
    return "{:02}:{:02}".format(*divmod(minutes_of(clock), 60))


def _day(value: Any) -> dict[str, float]:
    if not isinstance(value, dict) or not value:
        raise ValueError("not a table of prices. Write it like {00:00: 0.2, 07:00: 0.3}.")
    prices = {}
    for clock, price in value.items():
        try:
            key = _time_of_day(str(clock))
        except ValueError as error:
            raise ValueError(f'in which "{clock}" is {error}') from None
        if key in prices:
            raise ValueError(f"in which {key} stands twice. Remove one.")
        prices[key] = price
    return dict(sorted(_PRICES.validate_python(prices).items()))


_NUMBER = TypeAdapter(Number)
_PRICES = TypeAdapter(dict[str, Number])

DayPrices = Annotated[dict[str, float], PlainValidator(_day, dict[str, float])]
"""By the local time from which each holds. The last one holds until the first."""


class Week(Section):
    """Prices by the time of day, which differ at the weekend."""

    weekday: DayPrices
    """From Monday to Friday."""
    weekend: DayPrices
    """On Saturday and Sunday."""


class PriceFile(FileSource):
    """Prices in a file, which are converted to whole units of currency per kWh."""

    add: Number = 0.0
    """Per kWh, such as fees and taxes. It comes after `scale`."""
    published: Annotated[StrictStr, AfterValidator(_time_of_day)] | None = None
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


AnyPrice = float | dict[str, float] | Week | PriceFile


def _price(value: Any, info: ValidationInfo) -> AnyPrice:
    if not isinstance(value, dict):
        return _NUMBER.validate_python(value)
    if "file" in value:
        return PriceFile.model_validate(value, context=info.context)
    return Week.model_validate(value) if value.keys() & Week.model_fields.keys() else _day(value)


def _plain(price: AnyPrice, info: SerializationInfo) -> Any:
    if isinstance(price, Section):
        return price.model_dump(mode=info.mode, exclude_none=True, context=info.context)
    return price


Price = Annotated[AnyPrice, PlainValidator(_price, AnyPrice), PlainSerializer(_plain)]


def _fee(value: Any, info: ValidationInfo) -> AnyPrice:
    if isinstance(value, dict) and "file" in value:
        raise ValueError("which names a file. Use a number or a table, or add the fee to buy.")
    return _price(value, info)


ByClock = float | dict[str, float] | Week
Quarter = Annotated[int, Field(strict=True, ge=1, le=4)]


class NetworkFee(Section):
    """The grid operator's fee on each kWh imported, on top of `buy`."""

    per_kwh: Annotated[ByClock, PlainValidator(_fee, ByClock), PlainSerializer(_plain)]
    """A number, or a table by the time of day such as {01:00: 0.03, 04:00: 0.09}."""
    quarters: Annotated[tuple[Quarter, ...], Field(min_length=1)] | None = None
    """The quarters of the year in which `per_kwh` holds. The default is all."""
    standard_per_kwh: Number | None = None
    """The fee in the other quarters."""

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
    demand_charge_per_kw: NotNegative = 0.0
    """On a home's largest import in each calendar month."""
    peak_so_far_kw: NotNegative = 0.0
    """Each home's largest import in the first month, before the run."""
    wear_per_kwh: NotNegative = 0.0
    """On what a battery gives out."""

    conditions: ClassVar[Conditions] = {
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
