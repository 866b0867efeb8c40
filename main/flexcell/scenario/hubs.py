"""Energy hubs: demands for several carriers, and the devices that meet them."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.scenario.batteries import Battery
from flexcell.scenario.hub_sizes import Capacity, Power, Pv
from flexcell.scenario.section import Conditions, Section, entries, repeated_names, shown
from flexcell.scenario.sites import Converter, Factor, PartName
from flexcell.scenario.sources import FixedSource
from flexcell.scenario.system import SystemKeys
from flexcell.scenario.tariff import Price
from flexcell.scenario.values import BusName, Duration, Name, NotNegative
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.hub.plant import PV, supply_name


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
    """In a hub, this in place of a factor makes a heat pump with this source. It needs the
    scenario's `weather`."""
    sink: Literal["radiators", "floor", "tank"] = "radiators"
    """What it heats."""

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
    """The price of a kWh. Without it, nothing can be bought."""
    sell: Price | None = None
    """The same for selling."""
    max_kw: Power | None = None
    """The limit in both directions."""
    max_sell_kw: NotNegative | None = None
    """The limit for selling alone."""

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


class HubConverter(Converter):
    """A converter turns one carrier into others."""

    heading = "Converters"

    to: dict[PartName, Annotated[Factor | Cop, BeforeValidator(_factor_or_cop)]]  # type: ignore[assignment]
    max_kw: Power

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
    """Its name in results."""
    carrier: PartName
    """What it stores."""
    capacity_kwh: Capacity
    power_kw: Power | None = None
    schedule_kwh: dict[Annotated[str, BeforeValidator(_date_text)], NotNegative] | None = None
    """For seasonal storage: the least charge at the end of each date, such as `{2025-09-30: 5000}`.
    It is linear between dates."""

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
    """A hub also reads `forecast`, `horizon`, `solver` and `solver_time_limit_s` of `control`."""

    heading = "Hubs"

    name: PartName
    """No name in a hub has a `/`."""
    demand: dict[PartName, FixedSource] = Field(default_factory=dict)
    """A source for each carrier."""
    supply: dict[PartName, Supply] = Field(default_factory=dict)
    """A network for each carrier."""
    pv: Pv = None
    """A source of `electricity` that may be curtailed."""
    converters: tuple[HubConverter, ...] = ()
    """A list of devices that turn one carrier into others."""
    storages: tuple[HubStorage, ...] = ()
    """A list of stores."""
    response: dict[PartName, Annotated[Duration, AfterValidator(_up_to_a_day)]] = Field(
        default_factory=dict
    )
    """For each carrier, the time that its converters take to start, up to `1d`."""
    dispatch: Literal["day_ahead", "rolling"] = "day_ahead"
    """`day_ahead` plans once for each local day, and `rolling` at every step."""
    currency: Name | None = None
    """Only a label. By default the tariff's, or EUR."""
    bus: BusName | None = None
    """The bus of its supply of electricity. By default the next free one."""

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
