"""The network. Listed elements use pandapower's names and units."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, StrictBool, StrictInt, StrictStr, ValidationInfo, field_validator

from flexcell.errors import KeyProblemError
from flexcell.scenario.grid_changes import Change, Parallel
from flexcell.scenario.limits import Limits, Volts
from flexcell.scenario.power_measures import PowerMeasures
from flexcell.scenario.section import Conditions, Section, at_most_one, exactly_one, repeated_names
from flexcell.scenario.values import File, Name, NotNegative, Number, Positive
from flexcell.scenario.voltage_measures import VoltageMeasures


def _for_three_phases(*keys: str) -> Conditions:
    reason = "only the power flow of grid.three_phase takes such data"
    return dict.fromkeys(keys, (lambda own, run: run.scenario.grid.three_phase, reason))


class Bus(Section):
    """A node."""

    name: Name
    vn_kv: Positive


class ExtGrid(Section):
    """The supply from upstream."""

    bus: Name
    vm_pu: Positive = 1.0
    s_sc_max_mva: Positive | None = None
    rx_max: NotNegative | None = None

    conditions: ClassVar[Conditions] = _for_three_phases("s_sc_max_mva", "rx_max")


class Injection(Section):
    """A load or a static generator."""

    bus: Name
    p_mw: Number = 0.0
    q_mvar: Number = 0.0


class _Branch(Section):
    needed: ClassVar[tuple[str, ...]]
    optional: ClassVar[tuple[str, ...]]
    """The electrical parameters, for which a `std_type` stands."""

    name: Name | None = None
    std_type: StrictStr | None = None
    parallel: Parallel = 1

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        for key in (*cls.needed, *cls.optional):
            yield from at_most_one(given, ("std_type", key))
        if "std_type" not in given and (missing := [k for k in cls.needed if k not in given]):
            yield KeyProblemError((), f"is incomplete. Add std_type, or {', '.join(missing)}.")


class Line(_Branch):
    """A cable or an overhead line."""

    needed = ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka")
    optional = ()

    from_bus: Name
    to_bus: Name
    length_km: Positive
    r_ohm_per_km: NotNegative | None = None
    x_ohm_per_km: Positive | None = None
    c_nf_per_km: NotNegative | None = None
    max_i_ka: Positive | None = None
    r0_ohm_per_km: Positive | None = None
    x0_ohm_per_km: Positive | None = None

    conditions: ClassVar[Conditions] = _for_three_phases("r0_ohm_per_km", "x0_ohm_per_km")


class Trafo(_Branch):
    """A two-winding transformer."""

    needed = ("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent", "pfe_kw", "i0_percent")
    optional = ("shift_degree",)

    hv_bus: Name
    lv_bus: Name
    sn_mva: Positive | None = None
    vn_hv_kv: Positive | None = None
    vn_lv_kv: Positive | None = None
    vk_percent: Positive | None = None
    vkr_percent: NotNegative | None = None
    pfe_kw: NotNegative | None = None
    i0_percent: NotNegative | None = None
    shift_degree: Number | None = None
    tap_pos: StrictInt | None = None
    vector_group: Literal["Dyn", "Yzn", "Yyn", "YNyn", "YNd", "Yd", "Dy", "Yy", "Dd"] | None = None
    vk0_percent: Positive | None = None
    vkr0_percent: NotNegative | None = None

    conditions: ClassVar[Conditions] = _for_three_phases(
        "vector_group", "vk0_percent", "vkr0_percent"
    )

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from super().key_problems(given)
        if "tap_pos" in given and "std_type" not in given:
            yield KeyProblemError(("tap_pos",), "needs a std_type's tap changer. Remove it.")
        if "vkr0_percent" in given and "vk0_percent" not in given:
            yield KeyProblemError(("vkr0_percent",), "is a part of vk0_percent. Add that.")


class Elements(Section):
    """A network, element by element."""

    bus: Annotated[tuple[Bus, ...], Field(min_length=1)]
    ext_grid: Annotated[tuple[ExtGrid, ...], Field(min_length=1)]
    trafo: tuple[Trafo, ...] = ()
    line: tuple[Line, ...] = ()
    load: tuple[Injection, ...] = ()
    sgen: tuple[Injection, ...] = ()

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        return repeated_names(given, "bus")


class Measures(VoltageMeasures, PowerMeasures):
    """What the grid's operator does. `true` takes a measure's defaults, and `false` is off."""

    conditions: ClassVar[Conditions] = VoltageMeasures.conditions | PowerMeasures.conditions


class Grid(Section):
    """The network that the homes are on."""

    network: StrictStr | None = None
    """The name of one of pandapower's networks, such as `kerber_dorfnetz`."""
    file: File | None = None
    """An OpenDSS model's master file, a table of cables and customers, a network saved by
    pandapower or power-grid-model, or a MATPOWER case."""
    customers: File | None = None
    """The table of customers, if `file` has only the cables."""
    simbench: StrictStr | None = None
    """The code of a SimBench grid, such as `1-LV-rural2--0-sw`."""
    elements: Elements | None = None
    """A network listed here."""
    changes: tuple[Change, ...] = ()
    """Works on the network, such as a larger cable. They are applied in order."""
    keep_loads: StrictBool | None = None
    """Keep the network's own loads, static generators and storage, the same in every step. By
    default those listed in `elements` stay, and other networks' only mark where homes go."""
    placement: Literal["in_turn", "random"] = "in_turn"
    """How homes without a `bus` take the buses of the network's loads."""
    three_phase: StrictBool | None = None
    """Solve each phase on its own, so that homes may be on a single one. That is the default only
    for an OpenDSS model, and for a table or power-grid-model's file that has phases."""
    declared_voltage_v: Volts = 230.0
    """What customers are promised, from a phase to the neutral. EN 50160 refers to it."""
    limits: Limits = Limits()
    """The voltages and loadings that count as a violation."""
    measures: Measures = Measures()
    """What is done to keep them."""

    conditions: ClassVar[Conditions] = {
        "placement": (
            lambda own, run: (
                any(home.bus is None and not home.from_grid for home in run.scenario.homes)
                or run.has_systems
            ),
            "every home has its bus, from the key bus or from_grid",
        ),
    }

    @property
    def uses_seed(self) -> bool:
        return self.placement == "random"

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from exactly_one(given, ("network", "file", "simbench", "elements"))
        if given.get("customers") and not given.get("file"):
            problem = "goes with a table of cables. Name that as file, or remove customers."
            yield KeyProblemError(("customers",), problem)

    @field_validator("three_phase")
    @classmethod
    def _filled_in(cls, three_phase: bool | None, info: ValidationInfo) -> bool | None:
        return three_phase if info.data.get("file") else bool(three_phase)
