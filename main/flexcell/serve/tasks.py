"""What a job may be asked for. Any other key is refused."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter

from flexcell.errors import suggest
from flexcell.scenario.section import Section, shown, worded

Keys = dict[str, Any]
Text = Annotated[str, Field(max_length=200)]
Texts = Annotated[list[str], Field(min_length=1, max_length=20)]
Count = Annotated[int, Field(ge=1, le=1000)]
Day = Annotated[date, Field(gt=date(1900, 1, 1), lt=date(2200, 1, 1))]
NO_JSON = "The request's body is no JSON object. Send one, as application/json."

_NUMBER = TypeAdapter(float, config=ConfigDict(allow_inf_nan=False))
_TEXT: TypeAdapter[str] = TypeAdapter(Text)


def _price(value: Any) -> Any:
    """The tariff checks a table. A union would give one error for each of its kinds."""
    return value if isinstance(value, dict) else _NUMBER.validate_python(value)


Price = Annotated[Any, BeforeValidator(_price)]
Tariffs = Annotated[
    Any, BeforeValidator(lambda v: v if isinstance(v, dict) else _TEXT.validate_python(v))
]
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
    strategies: Texts
    seeds: Count | None = None


class Sweep(_OnFile):
    kind: Literal["sweep"]
    vary: Texts
    """Each is KEY=V1,V2."""


class OnGrid(_OnFile):
    grids: str | None = None
    """A folder whose grid files are ranked, in place of the scenario's own."""


class Capacity(OnGrid):
    kind: Literal["capacity"]
    device: str
    draws: Count | None = None
    strategies: Texts | None = None


class Connect(OnGrid):
    kind: Literal["connect"]
    at: Text | None = None
    import_kw: float | None = None
    export_kw: float | None = None


class Plan(OnGrid):
    kind: Literal["plan"]
    draws: Count | None = None
    strategies: Texts | None = None


class Size(_OnFile):
    """Its `file` may be a meter export. The keys are those of `flexcell.size`."""

    kind: Literal["size"]
    battery_kwh: Text | None = None
    cost_per_kwh: float | None = None
    fixed_cost: float | None = None
    life_years: int | None = None
    interest_pct: float | None = None
    price_growth_pct: float | None = None
    fade_pct: float | None = None
    kw_per_kwh: float | None = None
    reserve_kwh: float | None = None
    buy: Price | None = None
    sell: Price | None = None
    tariffs: Tariffs | None = None
    reading: Keys | None = None
    pv_kwp: Sizes | None = None
    pv_cost_per_kwp: float | None = None
    pv_fixed_cost: float | None = None
    pv_life_years: int | None = None
    pv_fade_pct: float | None = None
    pv_upkeep_pct: float | None = None
    weather: str | None = None
    roof: Texts | None = None
    inverter_kw: float | None = None
    feed_in_limit_kw: float | None = None
    car_kwh: float | None = None
    car_kw: float | None = None
    car_charging: Text | None = None
    heat_pump_kwh: float | None = None
    customer: Text | None = None
    only: Text | None = None


class Report(Body):
    kind: Literal["report"]
    file: str
    """The folder of a past run."""


class Inspect(Body):
    kind: Literal["inspect"] = "inspect"
    file: str
    """A data file, a folder or a scenario."""
    text: str | None = None
    """In place of a scenario's own."""
    reading: Keys = Field(default_factory=dict)


class Members(Body):
    kind: Literal["members"] = "members"
    file: str
    """A folder with a meter file for each member."""
    overrides: Keys = Field(default_factory=dict)
    """As for `flexcell init FOLDER --set`."""
    first_day: Day | None = None
    last_day: Day | None = None


Study = Run | Compare | Sweep | Capacity | Connect | Plan | Size
Queued = Study | Report
Inspection = Inspect | Members
Task = Annotated[Queued | Inspection, Field(discriminator="kind")]

_KINDS = [get_args(task.model_fields["kind"].annotation)[0] for task in get_args(Queued)]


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
