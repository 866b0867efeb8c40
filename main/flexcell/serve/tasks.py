"""What a job may be asked for. Any other key is refused."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter

from flexcell.errors import suggest
from flexcell.scenario.section import Section, shown, worded

Keys = dict[str, Any]
NO_JSON = "The request's body is no JSON object. Send one, as application/json."

_NUMBER = TypeAdapter(float, config=ConfigDict(allow_inf_nan=False))
_TEXT: TypeAdapter[str] = TypeAdapter(Annotated[str, Field(max_length=200)])


def _price(value: Any) -> Any:
    """The tariff checks a table. A union would give one error for each of its kinds."""
    return value if isinstance(value, dict) else _NUMBER.validate_python(value)


Price = Annotated[Any, BeforeValidator(_price)]
Sizes = Annotated[
    Any, BeforeValidator(lambda v: (_TEXT if isinstance(v, str) else _NUMBER).validate_python(v))
]


class Body(Section):
    model_config = ConfigDict(frozen=False)


class _OnFile(Body):
    file: str
    text: str | None = None
    """In place of the scenario's own. It is taken from the file when the job is asked for."""
    overrides: Keys = Field(default_factory=dict)


class Run(_OnFile):
    kind: Literal["run"]
    pace_s: Annotated[float, Field(ge=0, le=86_400)] = 0
    """The least real time for all steps."""


class Compare(_OnFile):
    kind: Literal["compare"]
    strategies: Annotated[list[str], Field(min_length=1, max_length=20)]


class Capacity(_OnFile):
    kind: Literal["capacity"]
    device: str
    draws: Annotated[int, Field(ge=1, le=1000)] = 10
    strategies: Annotated[list[str], Field(min_length=1, max_length=20)] | None = None


class Size(_OnFile):
    kind: Literal["size"]
    battery_kwh: Annotated[str, Field(max_length=200)]
    cost_per_kwh: float
    fixed_cost: float | None = None
    life_years: int | None = None
    interest_pct: float | None = None
    price_growth_pct: float | None = None
    fade_pct: float | None = None
    kw_per_kwh: float | None = None
    buy: Price | None = None
    sell: Price | None = None
    reading: Keys | None = None
    pv_kwp: Sizes | None = None
    pv_cost_per_kwp: float | None = None
    customer: Annotated[str, Field(max_length=200)] | None = None
    weather: str | None = None


class Report(Body):
    kind: Literal["report"]
    file: str
    """The folder of a past run."""


class Inspect(Body):
    kind: Literal["inspect"] = "inspect"
    file: str
    reading: Keys = Field(default_factory=dict)


Queued = Run | Compare | Capacity | Size | Report
Task = Annotated[Queued | Inspect, Field(discriminator="kind")]

_KINDS = ("run", "compare", "capacity", "size", "report")


def request_faults(details: Sequence[Any]) -> Iterator[str]:
    """What FastAPI has found wrong with a request, in flexcell's words."""
    for detail in details:
        path, kind = detail["loc"][1:], detail["type"]
        if kind.startswith("union_tag"):
            given = detail["input"].get("kind")
            yield f"kind is {shown(given)}. {suggest(given, _KINDS)}"
        elif kind == "json_invalid" or not path:
            yield NO_JSON
        else:
            path = path[1:] if path[1:] and path[0] in _KINDS else path
            for problem in worded([detail | {"loc": path}]):
                yield str(problem) if problem.subject else f"The request {problem.text}"
