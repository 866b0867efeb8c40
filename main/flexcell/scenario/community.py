"""An energy community, whose members share their surpluses."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    TypeAdapter,
    ValidationInfo,
)

from flexcell.control import declared
from flexcell.errors import KeyProblemError, suggest
from flexcell.scenario.countries import COUNTRIES, Country
from flexcell.scenario.price_tables import ByClock, by_clock, plain
from flexcell.scenario.section import Conditions, Section, Setting
from flexcell.scenario.sources import FileSource, no_power_problems
from flexcell.scenario.system import SystemKeys
from flexcell.scenario.tariff import Price
from flexcell.scenario.values import Name, NotNegative, Span
from flexcell.times import DAY_S, parse_duration, span_text
from flexcell_sims.community.allocation import WITH_SHARES, Allocation
from flexcell_sims.community.model import Rule

OF_A_MARKET = {"sharing": "clearing_price"}
"""The community of the strategy `market`, where the scenario has none."""
ROUNDING = 1e-6
"""By so much, shares and parts may add up to more than 1."""

Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]
_FRACTIONS = TypeAdapter(dict[Name, Fraction])
_NAMED = ("equal", "annual_use", "best")


class SharesFile(FileSource):
    """Shares for each interval, as fractions, in a column for each member."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from no_power_problems(given, "shares")
        for key in given.keys() & {"column", "unit"}:
            problem = "has no use, as each member's column has its share as a fraction. Remove it."
            yield KeyProblemError((key,), problem)


def _fractions(value: Any) -> dict[str, float]:
    if not isinstance(value, dict) or not value:
        raise ValueError("not a table of members. Write it like {flat-1: 0.25, flat-2: 0.75}.")
    fractions = _FRACTIONS.validate_python(value)
    if (total := sum(fractions.values())) > 1 + ROUNDING:
        raise ValueError(f"which adds up to {total:g}, more than 1. Lower some.")
    return fractions


AnyShares = Literal["equal", "annual_use", "best"] | dict[str, float] | SharesFile


def _shares(value: Any, info: ValidationInfo) -> AnyShares:
    if isinstance(value, str) and value not in _NAMED:
        if "." not in value:
            raise ValueError(f"not a kind of shares, and no file. {suggest(value, _NAMED)}")
        value = {"file": value}
    if isinstance(value, dict) and not isinstance(value.get("file", 0), int | float):
        return SharesFile.model_validate(value, context=info.context)
    return value if isinstance(value, str) else _fractions(value)  # type: ignore[return-value]


Shares = Annotated[AnyShares, PlainValidator(_shares, AnyShares | str), PlainSerializer(plain)]
Parts = Annotated[
    Literal["equal"] | dict[str, float],
    PlainValidator(
        lambda value: value if value == "equal" else _fractions(value),
        Literal["equal"] | dict[str, float],
    ),
]
Agreed = Annotated[ByClock, PlainValidator(by_clock, ByClock), PlainSerializer(plain)]


class TwoPrices(Section):
    """The community keeps the difference, for its own costs."""

    buy: Agreed
    """What a member pays, if the community keeps a margin."""
    sell: Agreed
    """What a member then gets."""


def _price(value: Any) -> ByClock | TwoPrices:
    has_sides = isinstance(value, dict) and value.keys() & {"buy", "sell"}
    return TwoPrices.model_validate(value) if has_sides else by_clock(value)


class Incentive(Section):
    """What a third party pays the members for each shared kWh."""

    per_kwh: NotNegative
    """The premium."""
    rises_below: NotNegative = 0.0
    """The premium rises by as much as `market_price` lies below this."""
    market_price: Price | None = None
    """A price in any form. By default the tariff's `sell`."""
    cap_per_kwh: NotNegative | None = None
    """The most that the premium rises to."""
    bonus_per_kwh: NotNegative = 0.0
    """A region's bonus, on top of the cap."""
    refund_per_kwh: NotNegative = 0.0
    """A refund of network fees, on top of that."""
    sellers_share: Fraction = 0.5
    """The part for those who fed in. The rest is for those who drew."""

    conditions: ClassVar[Conditions] = dict.fromkeys(
        ("market_price", "cap_per_kwh"),
        (lambda own, run: own.rises_below, "the premium is fixed. Add rises_below"),
    )


def _day(value: Any) -> date:
    with suppress(ValueError):
        return date.fromisoformat(str(value))
    raise ValueError("not a date. Write it like 2025-03-01.")


Day = Annotated[date, BeforeValidator(_day)]


class Membership(Section):
    """Each date counts from its first moment, on the local clock."""

    joins: Day | None = None
    """The first day as a member."""
    leaves: Day | None = None
    """The first day on which it no longer is one."""

    def value_problems(self) -> Iterator[KeyProblemError]:
        if self.joins and self.leaves and self.leaves <= self.joins:
            yield KeyProblemError(("leaves",), f"is not after joins ({self.joins}). Change one.")


def _some_tariff_has(key: str) -> Any:
    def holds(own: "Community", run: Setting) -> bool:
        has_it = any(getattr(one, key, None) for one in run.sections)
        return bool(own.country or (has_it and not own.virtual))

    return holds, f"no tariff has such a charge for a shared kWh. Add tariff.{key}"


class Community(Section):
    """What the members feed in is allocated to those who draw, before the grid supplies them."""

    heading = "Community"

    country: Country | None = None
    """Sets the keys that this country's law fixes, unless you give them."""
    members: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """Names of homes or entries, in which `*` is any text. By default all. The others are billed
    alone."""
    membership: dict[Name, Membership] | None = None
    """By such a name, when members join and leave."""
    allocation: Allocation = "dynamic"
    """The allocation key."""
    shares: Shares | None = None
    """For a static key: fractions by member that add up to at most 1, `equal`, `annual_use`,
    `best`, or a file with a column for each member."""
    interval: Span | None = None
    """The settlement interval, by default the step. It must be a multiple of the step that divides
    a day."""
    surplus: Literal["seller", "member"] = "seller"
    """Under `static`, whose feed-in an unused share is: the `seller`'s, or the `member`'s. A
    member's credit is at most the worth of the energy that it buys in that month."""
    sharing: Rule = "mid_market"
    """The rule that prices a shared kWh, unless `price` does."""
    price: (
        Annotated[
            ByClock | TwoPrices, PlainValidator(_price, ByClock | TwoPrices), PlainSerializer(plain)
        ]
        | None
    ) = None
    """The agreed price of a shared kWh without VAT, as a number or a table by time."""
    virtual: StrictBool = False
    """The suppliers' bills do not change, and the members gain only the `incentive`."""
    incentive: Incentive | None = None
    """What a third party pays for each shared kWh."""
    fee_per_kwh: NotNegative = 0.0
    """The community's fee, which the buyer of a shared kWh pays."""
    network_fee_share: Fraction = 1.0
    """The fraction of its tariff's network fee that the buyer pays on a shared kWh too."""
    levy_share: Fraction = 1.0
    """The same for `levy_per_kwh`."""
    vat_pct: Annotated[float, Field(strict=True, ge=0, le=100)] | None = None
    """VAT on the price and the community's fee. By default that of the buyer's tariff."""
    owners: dict[Name, Parts] | None = None
    """By the name of a plant or a battery: each owner's part, or `equal`. Its whole bill passes to
    them, also while they are no members."""

    conditions: ClassVar[Conditions] = {
        "network_fee_share": _some_tariff_has("network_fee"),
        "levy_share": _some_tariff_has("levy_per_kwh"),
        "shares": (
            lambda own, run: own.allocation in WITH_SHARES,
            "they are for a static key. Add allocation: static",
        ),
        "surplus": (
            lambda own, run: own.allocation == "static",
            "only allocation: static leaves shares unused",
        ),
        "sharing": (
            lambda own, run: own.price is None and not own.virtual,
            "price or virtual takes its place",
        ),
    }

    @property
    def minds_prices(self) -> bool:
        """Whether the rule `sharing` also decides what is shared. A legal key ignores prices."""
        is_agreed = self.price is not None or self.virtual or self.incentive or self.country
        return self.allocation == "dynamic" and not is_agreed

    def value_problems(self) -> Iterator[KeyProblemError]:
        if self.allocation in WITH_SHARES and self.shares is None:
            remedy = "Add shares, such as equal or {flat-1: 0.25, flat-2: 0.75}."
            yield KeyProblemError(("allocation",), f"is {self.allocation}. {remedy}")
        if self.virtual and (self.price is not None or self.surplus == "member"):
            key = "surplus" if self.price is None else "price"
            problem = "has no use under virtual, where no member pays another. Remove one."
            yield KeyProblemError((key,), problem)
        if self.interval and DAY_S % self.interval.total_seconds():
            problem = "does not divide a day. Use one such as 15min, 1h or 1d."
            yield KeyProblemError(("interval",), problem)


def _has_market(given: Mapping[str, Any]) -> bool:
    control = given.get("control")
    return isinstance(control, dict) and declared(str(control.get("strategy"))).trades


def _with_country(given: dict[str, Any], step: Any) -> dict[str, Any]:
    """The country's keys give way to those that are given, and to what they imply."""
    keys = dict(COUNTRIES[given["country"]])
    with suppress(ValueError):
        if parse_duration(step) > parse_duration(keys["interval"]):
            del keys["interval"]
    if given.get("allocation") not in (None, "static"):
        keys.pop("surplus", None)
    if given.get("allocation") not in (None, *WITH_SHARES):
        keys.pop("shares", None)
    if given.get("sharing"):
        keys.pop("price", None)
    if "incentive" in keys and isinstance(given.get("incentive"), dict):
        given = given | {"incentive": keys["incentive"] | given["incentive"]}
    return keys | {key: value for key, value in given.items() if value is not None}


class _Keys(SystemKeys):
    key, has_electricity, stands_alone = "community", False, False

    def with_defaults(self, data: dict[str, Any]) -> dict[str, Any]:
        can_trade = _has_market(data) and data.get("tariff") and data.get("homes")
        lacks_one = can_trade and data.get("community") is None
        if lacks_one:
            return data | {"community": dict(OF_A_MARKET)}
        given = data.get("community")
        if not (isinstance(given, dict) and str(given.get("country")) in COUNTRIES):
            return data
        return data | {"community": _with_country(given, data.get("step", "15min"))}

    def key_problems(self, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if "community" in given and "tariff" not in given:
            problem = "needs prices to settle by. Add a tariff, such as {buy: 0.3, sell: 0.08}."
            yield KeyProblemError(("community",), problem)

    def conflicts(self, scenario: Any) -> Iterator[KeyProblemError]:
        if not scenario.homes:
            yield KeyProblemError(("community",), "has no members. Add homes, or remove it.")
        if (interval := scenario.community.interval) and interval % scenario.step:
            spans = (span_text(own.total_seconds()) for own in (interval, scenario.step))
            problem = "is {}, which is no multiple of the step of {}. Change one.".format(*spans)
            yield KeyProblemError(("community", "interval"), problem)
        if scenario.community.shares == "best" and scenario.simulators:
            problem = "is best, which needs a trial run without your own simulators. Give shares."
            yield KeyProblemError(("community", "shares"), problem)
        used = ["community", "market"] if scenario.control.declared.trades else ["community"]
        for position, guest in enumerate(scenario.simulators):
            if guest.name in used:
                problem = (
                    f'is "{guest.name}", which the community uses itself. Choose another name.'
                )
                yield KeyProblemError(("simulators", position, "name"), problem)


SYSTEM = _Keys()
