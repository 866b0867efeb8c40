"""The public goods game on a lattice."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Conditions, Section
from flexcell.scenario.sites import points
from flexcell.scenario.system import SystemKeys
from flexcell.scenario.values import NotNegative, Number

MOST_PLAYERS = 1_000_000

Beta = float | dict[str, float]
Investment = float | Literal["stations"] | tuple[tuple[float, ...], ...]
Whole = Annotated[int, Field(strict=True, ge=1, le=MOST_PLAYERS)]

_BY_ROUND = "{1: 10, 51: 5}"
_FACTOR, _NUMBER = TypeAdapter(NotNegative), TypeAdapter(Number)
_ROWS = TypeAdapter(tuple[tuple[Number, ...], ...])


def _beta(value: Any) -> Beta:
    if not isinstance(value, dict | list):
        return _FACTOR.validate_python(value)
    table = points(_BY_ROUND).func(value)  # type: ignore[call-arg]
    if min(table) != 1 or any(first % 1 for first in table):
        raise ValueError(f"whose keys are not whole rounds from 1. Write it like {_BY_ROUND}.")
    return {f"{first:.0f}": beta for first, beta in table.items()}


def _investment(value: Any) -> Investment:
    if value == "stations":
        return "stations"
    if isinstance(value, str | dict):
        raise ValueError("not an investment. Use a number, a list of rows, or stations.")
    return (_ROWS if isinstance(value, list) else _NUMBER).validate_python(value)


class Game(Section):
    """Each step is one round. The lattice may have a million players."""

    heading = "Game"

    rows: Whole
    """The lattice's height."""
    columns: Whole
    """Its width."""
    neighborhood: Literal["moore", "von_neumann"] = "moore"
    """Which players are neighbours."""
    radius: Annotated[int, Field(strict=True, ge=0, le=MOST_PLAYERS)] = 1
    """How far the neighbourhood reaches."""
    edges: Literal["periodic", "fixed"] = "periodic"
    """A `periodic` lattice wraps around. Beyond a `fixed` edge nobody invests."""
    beta: Annotated[Beta, PlainValidator(_beta, Beta)]
    """The multiplier β: a number, or a table by first round such as `{1: 10, 51: 5}`."""
    investment: Annotated[
        Investment, PlainValidator(_investment, Investment), PlainSerializer(lambda given: given)
    ] = 1.0
    """One number for all, a list of rows, or `stations` for each one's `surplus_kw`."""
    defectors: tuple[Annotated[tuple[Whole, ...], Field(min_length=1)], ...] = ()
    """The players who invest nothing, each as [ROW, COLUMN] from 1."""
    serve_first: Literal["highest", "lowest"] | None = None
    """Serves the stations' requests in this order of the last round's payoffs."""

    conditions: ClassVar[Conditions] = {
        "serve_first": (
            lambda own, run: run.scenario.hybrids.exchange,
            "no request is served. Add hybrids.exchange",
        ),
    }

    @property
    def has_stations(self) -> bool:
        return self.investment == "stations" or self.serve_first is not None

    def value_problems(self) -> Iterator[KeyProblemError]:
        rows, columns = self.rows, self.columns
        if rows * columns > MOST_PLAYERS:
            yield KeyProblemError((), f"has more than {MOST_PLAYERS:,} players. Use fewer.")
        elif isinstance(self.investment, tuple) and (
            len(self.investment) != rows or any(len(row) != columns for row in self.investment)
        ):
            problem = f"does not fit the lattice. Give {rows} rows of {columns} numbers."
            yield KeyProblemError(("investment",), problem)
        for position, place in enumerate(self.defectors):
            if len(place) != 2 or place[0] > rows or place[1] > columns:
                problem = f"is no player. Write [ROW, COLUMN], from [1, 1] to [{rows}, {columns}]."
                yield KeyProblemError(("defectors", position), problem)


class _Keys(SystemKeys):
    key, has_electricity = "game", False

    def conflicts(self, scenario: Any) -> Iterator[KeyProblemError]:
        game: Game = scenario.game
        stations = len(scenario.hybrids.stations) if scenario.hybrids else 0
        if game.has_stations and stations != game.rows * game.columns:
            problem = (
                f"has {game.rows * game.columns} players, but hybrids has {stations} stations. "
                "Give each station one place on the lattice."
            )
            yield KeyProblemError(("game",), problem)
        for position, guest in enumerate(scenario.simulators):
            if guest.name == "game":
                problem = 'is "game", which the key game uses itself. Choose another name.'
                yield KeyProblemError(("simulators", position, "name"), problem)


SYSTEM = _Keys()
