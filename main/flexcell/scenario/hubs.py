"""Energy hubs: demands for several carriers, and the devices that meet them."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.scenario.batteries import Battery
from flexcell.scenario.hub_sizes import Capacity, Power, Pv
from flexcell.scenario.section import Conditions, Section, entries, repeated_names, shown
from flexcell.scenario.sites import PartName
from flexcell.scenario.sources import FixedSource
from flexcell.scenario.system import SystemKeys
from flexcell.scenario.tariff import Price
from flexcell.scenario.values import BusName, Duration, Name, NotNegative
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.hub.plant import PV, supply_name

Factor = Annotated[float, Field(strict=True, ge=0.001, le=1000)]


def _up_to_a_day(response: timedelta) -> timedelta:
    if not timedelta(0) <= response <= timedelta(days=1):
        raise ValueError("out of range. Use from 0s to 1d.")
    return response


def _date_text(day: Any) -> str:
    try:
        return date.fromisoformat(str(day)).isoformat()
    except ValueError:
        raise ValueError("which is no date. Write it like 2025-09-30.") from None


class Cop(Section):
    """A heat pump's coefficient of performance, which follows the scenario's weather."""

    cop: Literal["air", "ground"]
    """Where it takes its heat from."""
    sink: Literal["radiators", "floor", "tank"] = "radiators"
    """What it heats. A tank takes 50 °C all year."""

    @property
    def uses_weather(self) -> bool:
        return True


_FACTOR = TypeAdapter(Factor)


def _factor_or_cop(value: Any) -> float | Cop:
    is_cop = isinstance(value, dict | Cop)
    return Cop.model_validate(value) if is_cop else _FACTOR.validate_python(value)


class Supply(Section):
    """A network of one carrier."""

    buy: Price | None = None
    """Per kWh. Without it, nothing can be bought."""
    sell: Price | None = None
    """Per kWh. Without it, nothing can be sold."""
    max_kw: Power | None = None
    """The limit in both directions."""
    max_sell_kw: NotNegative | None = None
    """The limit for selling, in place of `max_kw`."""

    conditions: ClassVar[Conditions] = {
        "max_kw": (
            lambda own, run: own.buy is not None or own.max_sell_kw is None,
            "nothing is bought there, and max_sell_kw limits what is sold",
        ),
    }

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if not given.keys() & {"buy", "sell"}:
            yield KeyProblemError((), "needs a price. Add buy or sell.")
        elif "max_sell_kw" in given and "sell" not in given:
            yield KeyProblemError(("max_sell_kw",), "has no use without a price. Add sell.")


class Converter(Section):
    """Turns one carrier into others."""

    name: PartName
    source: PartName = Field(alias="from")
    to: dict[PartName, Factor]
    """For each output, the kW that 1 kW of input gives."""
    max_kw: NotNegative
    """Of the first output."""
    min_kw: NotNegative = 0.0
    """Of the first output, while it gives any."""

    def value_problems(self) -> Iterator[KeyProblemError]:
        if not self.to:
            yield KeyProblemError(("to",), "is empty. Write it like {heat: 0.9}.")
        if self.source in self.to:
            yield KeyProblemError(("to", self.source), "is also its input. Remove it.")
        if self.min_kw > self.max_kw:
            problem = f"is {self.min_kw:g}, more than max_kw ({self.max_kw:g}). Use at most that."
            yield KeyProblemError(("min_kw",), problem)


class HubConverter(Converter):
    """Turns one carrier into others."""

    to: dict[PartName, Annotated[Factor | Cop, BeforeValidator(_factor_or_cop)]]  # type: ignore[assignment]
    """For each output, the kW that 1 kW of input gives, or a heat pump's such as `{cop: air}`."""
    max_kw: Power
    """Of the first output."""

    @property
    def cop(self) -> Cop | None:
        return next((factor for factor in self.to.values() if isinstance(factor, Cop)), None)

    def value_problems(self) -> Iterator[KeyProblemError]:
        yield from super().value_problems()
        if self.cop and len(self.to) > 1:
            yield KeyProblemError(("to",), "has a heat pump's cop and more outputs. Keep one.")


class HubStorage(Battery):
    """A store of any carrier."""

    name: PartName
    carrier: PartName
    capacity_kwh: Capacity
    """The usable capacity."""
    power_kw: Power | None = None
    """The limit for charging and discharging."""
    schedule_kwh: dict[Annotated[str, BeforeValidator(_date_text)], NotNegative] | None = None
    """By date, the least charge that plans leave at the end of that day. It is linear between."""

    def value_problems(self) -> Iterator[KeyProblemError]:
        yield from super().value_problems()
        for day, charge_kwh in (self.schedule_kwh or {}).items():
            if charge_kwh > self.capacity_kwh:
                problem = f"is {charge_kwh:g}, more than capacity_kwh ({self.capacity_kwh:g})."
                yield KeyProblemError(("schedule_kwh", day), f"{problem} Use at most that.")
                return

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from super().key_problems(given)
        if given.get("target_kwh"):
            problem = "has no use in a hub, whose stores end as they began. Set initial_kwh."
            yield KeyProblemError(("target_kwh",), problem)


class Hub(Section):
    """One hub. The forecast, the rolling horizon and the solver are those of `control`."""

    name: PartName
    demand: dict[PartName, FixedSource] = Field(default_factory=dict)
    """By carrier."""
    supply: dict[PartName, Supply] = Field(default_factory=dict)
    """By carrier."""
    pv: Pv = None
    """Electricity that may be used or curtailed."""
    converters: tuple[HubConverter, ...] = ()
    storages: tuple[HubStorage, ...] = ()
    response: dict[PartName, Annotated[Duration, AfterValidator(_up_to_a_day)]] = Field(
        default_factory=dict
    )
    """By carrier, the time that a converter of it takes to start."""
    dispatch: Literal["day_ahead", "rolling"] = "day_ahead"
    """Plan once for each local day, or at every step."""
    currency: Name | None = None
    """Only a label. The default is the tariff's, or EUR."""
    bus: BusName | None = None
    """That of its supply of electricity. By default it takes the network's next load."""

    conditions: ClassVar[Conditions] = {
        "response": (
            lambda own, run: own.response.keys() <= {c for made in own.converters for c in made.to},
            "for a carrier that no converter gives, nothing has to start",
        ),
    }

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        supply = given["supply"] if isinstance(given.get("supply"), dict) else {}
        if not given.get("demand") and not given.get("supply"):
            yield KeyProblemError((), "has nothing to do. Add demand or supply.")
        if "bus" in given and ELECTRICITY not in supply:
            yield KeyProblemError(("bus",), f"needs a supply of {ELECTRICITY}. Add one.")
        taken = {supply_name(str(carrier)) for carrier in supply} | ({PV} & given.keys())
        for key in ("converters", "storages"):
            for position, entry in entries(given, key):
                if isinstance(name := entry.get("name"), str):
                    if name in taken:
                        problem = f"is {shown(name)}, like another device. Change one."
                        yield KeyProblemError((key, position, "name"), problem)
                    taken.add(name)

    def value_problems(self) -> Iterator[KeyProblemError]:
        yield from list(self._loose_ends()) or self._unreached_demands()

    def _unreached_demands(self) -> Iterator[KeyProblemError]:
        """Those that converters make only from each other's outputs."""
        reached = {carrier for carrier, supply in self.supply.items() if supply.buy is not None}
        reached |= {ELECTRICITY} if self.pv else set()
        for _ in self.converters:
            reached |= {c for made in self.converters if made.source in reached for c in made.to}
        for carrier in (carrier for carrier in self.demand if carrier not in reached):
            problem = "has converters, but nothing supplies their input. Add a supply with buy."
            yield KeyProblemError(("demand", carrier), problem)

    def _loose_ends(self) -> Iterator[KeyProblemError]:
        """A carrier with one end only is mostly a slip in its name."""
        given: dict[KeyPath, str] = {("pv",): ELECTRICITY} if self.pv else {}
        taken: dict[KeyPath, str] = {("demand", carrier): carrier for carrier in self.demand}
        for carrier, supply in self.supply.items():
            for side, price, ends in (("buy", supply.buy, given), ("sell", supply.sell, taken)):
                ends |= {} if price is None else {("supply", carrier, side): carrier}
        for position, converter in enumerate(self.converters):
            taken["converters", position, "from"] = converter.source
            given |= {("converters", position, "to", c): c for c in converter.to}
        named: dict[KeyPath, str] = {("response", carrier): carrier for carrier in self.response}
        named |= {("storages", n, "carrier"): s.carrier for n, s in enumerate(self.storages)}
        makes, uses = dict.fromkeys(given.values()), dict.fromkeys(taken.values())
        for ends, others, lack, remedy in (
            (taken, makes, "nothing supplies", "Add a supply or a converter for it."),
            (given, uses, "nothing takes", "Add a demand, or a supply with sell: 0."),
            (named, makes | uses, "the hub lacks", "Remove it."),
        ):
            for path, carrier in ends.items():
                if carrier not in others and path[0] != "supply":
                    guess = suggest(carrier, others)
                    problem = f"needs the carrier {shown(carrier)}, which {lack}."
                    advice = guess if guess.endswith("?") else remedy
                    yield KeyProblemError(path, f"{problem} {advice}")


class _Keys(SystemKeys):
    key, reserved = "hubs", ("hub", "hubs")
    sizes_table = "hub_sizes.parquet"

    def key_problems(self, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        return repeated_names(given, "hubs")

    def shared_keys(self, section: tuple[Hub, ...], scenario: Any) -> set[str]:
        keys = {"control.forecast", "control.solver", "control.solver_time_limit_s"}
        return keys | {"control.horizon" for hub in section if hub.dispatch == "rolling"}


SYSTEM = _Keys()
