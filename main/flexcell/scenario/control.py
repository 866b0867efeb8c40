"""How the batteries, cars and heat pumps are run."""

from functools import partial
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    StrictBool,
    ValidationInfo,
)

from flexcell.control import NAMES, declared
from flexcell.control.strategy import Strategy as Declared
from flexcell.errors import suggest
from flexcell.scenario.homes import LIMITS_NEED
from flexcell.scenario.own_code import OBJECT, OwnStrategy, located, stored
from flexcell.scenario.section import Conditions, Section, Setting
from flexcell.scenario.values import NotNegative, Positive, Span
from flexcell_sims.predictor.model import Method
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S, SolverName

Strategy: Any = Literal[NAMES]

POOLED_BY_DEFAULT = ("profile", "average", "persistence")
"""The thesis's forecasts, which keep its coordinator."""


def _strategy(value: Any, info: ValidationInfo) -> str:
    if isinstance(value, OwnStrategy) or (isinstance(value, str) and value in NAMES):
        return value
    if callable(value):
        return OwnStrategy.of(value)
    if not isinstance(value, str) or ":" not in value:
        raise ValueError(f"no strategy. {suggest(value, [*NAMES, 'MODULE:FUNCTION'])}")
    where, _, name = value.rpartition(":")
    if where == OBJECT:
        remedy = f'Pass it again, as in overrides={{"control.strategy": {name}}}.'
        raise ValueError(f"an object that was given from Python. {remedy}")
    if declared(where).plans and name in get_args(Method):
        raise ValueError(f"a strategy with a forecast. Write {where}, and add forecast: {name}.")
    return OwnStrategy.named(located(value, info, in_packages=True))


def _strategy_text(strategy: str, info: SerializationInfo) -> str:
    return stored(strategy.source, info) if isinstance(strategy, OwnStrategy) else strategy


AnyStrategy = Annotated[
    str,
    PlainValidator(
        _strategy, json_schema_input_type=Strategy | Annotated[str, Field(pattern=r".:\w+$")]
    ),
    PlainSerializer(_strategy_text),
]


def _looks_ahead(own: "Control", run: Setting) -> bool:
    return bool(run.strategy) and own.looks_ahead


def _is_read(key: str, own: "Control", run: Setting) -> bool:
    return bool(run.strategy) and own.reads(key)


class Control(Section):
    """How the batteries, cars and heat pumps are run."""

    heading = "Control"

    strategy: AnyStrategy = "self_consumption"
    """A built-in strategy, or your own as `MODULE:FUNCTION`. The default is `cells` if a tree of
    cells holds the homes."""
    horizon: Span = Field(default="24h")  # type: ignore[assignment]
    """How far plans look ahead. Under the forecast `perfect`, the default is `3d` for `market`, and
    for `coordinated` with cars or heat pumps."""
    forecast: Method = "adaptive"
    """How plans forecast load and PV."""
    coordinator: Literal["per_device", "pooled"] | None = None
    """`per_device` plans for each battery. `pooled` plans for all as one, and is the default under
    `profile`, `average` and `persistence` without cars and heat pumps."""
    solver: SolverName = "exact"
    """For `local` and `pooled`, where `exact`, `highs` and `cbc` give the same schedules. `cbc`
    needs Debian's `coinor-cbc` or `pip install cbcbox`."""
    solver_time_limit_s: Positive = DEFAULT_TIME_LIMIT_S
    """For each solve by `highs` or `cbc`. The best schedule so far is then used, with a warning."""
    delay_steps: Annotated[int, Field(strict=True, ge=0, le=1)] = 0
    """With 1, the coordinator's request arrives a step late, as in the thesis. It excludes
    `communication`."""
    grid_charging: StrictBool = False
    """Lets planners charge batteries from the grid, and not only from PV."""
    curtail: StrictBool = False
    """Lets `price`, `market` and `opf` curtail PV while its price is negative."""
    carbon_price_per_t: NotNegative | None = None
    """Plans for the least bill count each tonne of CO₂ at this price. Nobody pays it."""
    import_limit_kw: NotNegative | None = None
    """Under `min_max`, a battery discharges when its home would import more. By default 0."""
    export_limit_kw: NotNegative | None = None
    """Under `min_max`, it charges when its home would export more. By default 0."""

    conditions: ClassVar[Conditions] = {
        "strategy": (lambda own, run: run.strategy, "there are no homes for it to control"),
        "horizon": (_looks_ahead, "nothing in this run plans over a receding horizon"),
        "forecast": (_looks_ahead, "nothing in this run uses a forecast"),
        "solver": (
            partial(_is_read, "solver"),
            "of the strategies, only local has a choice of solver, and coordinated with "
            "coordinator: pooled",
        ),
        "solver_time_limit_s": (
            lambda own, run: _is_read("solver", own, run) and own.solver != "exact",
            "this run uses no solver that has a time limit",
        ),
        "coordinator": (
            partial(_is_read, "coordinator"),
            "only the strategy coordinated has one",
        ),
        "delay_steps": (
            partial(_is_read, "delay_steps"),
            "only the strategy coordinated has requests to delay",
        ),
        "grid_charging": (
            lambda own, run: run.plans,
            "only local, coordinated, price, market and opf can be told to charge from the grid",
        ),
        "curtail": (
            lambda own, run: bool(run.strategy) and own.declared.minds_prices,
            "only price, market and opf curtail PV because of its price",
        ),
        "carbon_price_per_t": (
            lambda own, run: bool(run.strategy) and own.minds_carbon,
            "only a strategy that plans for the least bill reads it, or your own",
        ),
        "import_limit_kw": (partial(_is_read, "import_limit_kw"), LIMITS_NEED),
        "export_limit_kw": (partial(_is_read, "export_limit_kw"), LIMITS_NEED),
    }

    @property
    def declared(self) -> Declared:
        return declared(self.strategy)

    def reads(self, key: str) -> bool:
        """Whether the strategy reads this key, which is not one of all that plan."""
        return key in self.declared.keys(self)

    @property
    def plans(self) -> bool:
        """Whether the strategy uses the horizon, the forecast and the solver."""
        return self.declared.plans

    @property
    def curtails(self) -> bool:
        return self.curtail and self.declared.minds_prices

    @property
    def minds_carbon(self) -> bool:
        """Whether the strategy is told a carbon price."""
        return self.carbon_price_per_t is not None and (self.declared.minds_prices or self.is_own)

    @property
    def is_own(self) -> bool:
        """Whether the strategy is the user's."""
        return isinstance(self.strategy, OwnStrategy)

    @property
    def looks_ahead(self) -> bool:
        """Whether the strategy has a horizon and a forecast."""
        return self.plans or self.is_own

    @property
    def is_pooled(self) -> bool:
        """Whether a coordinator would treat all batteries as one."""
        if self.coordinator:
            return self.coordinator == "pooled"
        return self.forecast in POOLED_BY_DEFAULT

    def with_defaults(self, has_loads: bool) -> "Control":
        """Those that depend on the strategy, and on whether a home has a car or a heat pump."""
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        defaults = self.declared.defaults(self, has_loads)
        return self.model_copy(update={key: defaults[key] for key in defaults.keys() - given})
