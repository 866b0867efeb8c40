"""What a job may be asked for. Any other key is refused."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

Keys = dict[str, JsonValue]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _OnFile(Body):
    file: str
    text: str | None = None
    """In place of the scenario's own. It is taken from the file when the job is asked for."""
    overrides: Keys = {}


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
    buy: float | Keys | None = None
    sell: float | Keys | None = None
    reading: Keys | None = None
    pv_kwp: float | None = None
    weather: str | None = None


class Report(Body):
    kind: Literal["report"]
    file: str
    """The folder of a past run."""


class Inspect(Body):
    kind: Literal["inspect"] = "inspect"
    file: str
    reading: Keys = {}


Queued = Run | Compare | Capacity | Size | Report
Task = Annotated[Queued | Inspect, Field(discriminator="kind")]
