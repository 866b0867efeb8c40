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
    """What other elements call it."""
    vn_kv: Positive
    """Its rated voltage between phases."""


class ExtGrid(Section):
    """The supply from upstream."""

    bus: Name
    """The bus that it feeds."""
    vm_pu: Positive = 1.0
    """Its voltage."""
    s_sc_max_mva: Positive | None = None
    """Its short-circuit power, for three phases. By default it has no impedance."""
    rx_max: NotNegative | None = None
    """Its ratio R/X, by default 0.1."""

    conditions: ClassVar[Conditions] = _for_three_phases("s_sc_max_mva", "rx_max")


class Injection(Section):
    """A load or a static generator."""

    bus: Name
    """Its bus."""
    p_mw: Number = 0.0
    """Its active power."""
    q_mvar: Number = 0.0
    """Its reactive power."""


class _Branch(Section):
    needed: ClassVar[tuple[str, ...]]
    optional: ClassVar[tuple[str, ...]]
    """The electrical parameters, for which a `std_type` stands."""

    name: Name | None = None
    """Its name in results."""
    std_type: StrictStr | None = None
    """One of pandapower's standard types."""
    parallel: Parallel = 1
    """The number of equal ones."""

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
    """The bus at one end."""
    to_bus: Name
    """The bus at the other."""
    length_km: Positive
    """Its length."""
    r_ohm_per_km: NotNegative | None = None
    """Its resistance."""
    x_ohm_per_km: Positive | None = None
    """Its reactance."""
    c_nf_per_km: NotNegative | None = None
    """Its capacitance."""
    max_i_ka: Positive | None = None
    """Its ampacity."""
    r0_ohm_per_km: Positive | None = None
    """Its zero-sequence resistance, by default 4 times R."""
    x0_ohm_per_km: Positive | None = None
    """Its zero-sequence reactance, by default 4 times X."""

    conditions: ClassVar[Conditions] = _for_three_phases("r0_ohm_per_km", "x0_ohm_per_km")


class Trafo(_Branch):
    """A two-winding transformer."""

    needed = ("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent", "pfe_kw", "i0_percent")
    optional = ("shift_degree",)

    hv_bus: Name
    """The bus on its high side."""
    lv_bus: Name
    """The bus on its low side."""
    sn_mva: Positive | None = None
    """Its rated power."""
    vn_hv_kv: Positive | None = None
    """Its rated high voltage."""
    vn_lv_kv: Positive | None = None
    """Its rated low voltage."""
    vk_percent: Positive | None = None
    """Its short-circuit voltage."""
    vkr_percent: NotNegative | None = None
    """The real part of that."""
    pfe_kw: NotNegative | None = None
    """Its iron losses."""
    i0_percent: NotNegative | None = None
    """Its no-load current."""
    shift_degree: Number | None = None
    """Its phase shift."""
    tap_pos: StrictInt | None = None
    """The tap position of a `std_type`."""
    vector_group: Literal["Dyn", "Yzn", "Yyn", "YNyn", "YNd", "Yd", "Dy", "Yy", "Dd"] | None = None
    """By default Dyn, or above 1 kV YNyn if the shift is a multiple of 60°."""
    vk0_percent: Positive | None = None
    """Its zero-sequence impedance. By default `vk_percent`, a tenth of that for Yzn, and 100 for
    Yyn."""
    vkr0_percent: NotNegative | None = None
    """The real part of that."""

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
    """Lists with pandapower's names and units. A branch needs `std_type` or its electrical data."""

    heading = "Grid elements"

    bus: Annotated[tuple[Bus, ...], Field(min_length=1)]
    """The nodes."""
    ext_grid: Annotated[tuple[ExtGrid, ...], Field(min_length=1)]
    """The supplies from upstream."""
    trafo: tuple[Trafo, ...] = ()
    """The two-winding transformers."""
    line: tuple[Line, ...] = ()
    """The cables and overhead lines."""
    load: tuple[Injection, ...] = ()
    """The loads."""
    sgen: tuple[Injection, ...] = ()
    """The static generators."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        return repeated_names(given, "bus")


class Measures(VoltageMeasures, PowerMeasures):
    """`true` switches a measure on with its defaults, and `false` switches it off."""

    heading = "Measures"

    conditions: ClassVar[Conditions] = VoltageMeasures.conditions | PowerMeasures.conditions


class Grid(Section):
    """Give the network with one of `network`, `file`, `simbench` and `elements`."""

    heading = "Grid"

    network: StrictStr | None = None
    """A name in `pandapower.networks`, such as `kerber_dorfnetz`."""
    file: File | None = None
    """An OpenDSS master file, a table of cables, a MATPOWER case, or a file of pandapower or
    power-grid-model."""
    customers: File | None = None
    """The table of customers, if `file` has only the cables."""
    simbench: StrictStr | None = None
    """The code of a SimBench grid, such as `1-LV-rural2--0-sw`."""
    elements: Elements | None = None
    """A network that is listed here."""
    changes: tuple[Change, ...] = ()
    """A list of works on the network, which are applied in order."""
    keep_loads: StrictBool | None = None
    """Keeps the network's own loads, static generators, storage and motors at constant power. By
    default only those in `elements` stay."""
    placement: Literal["in_turn", "random"] = "in_turn"
    """How homes without a `bus` take the buses of the network's loads. No bus gets a second home
    until each has one."""
    three_phase: StrictBool | None = None
    """Solves an unbalanced power flow. That is the default for an OpenDSS model, and for a table or
    power-grid-model's file with phases."""
    declared_voltage_v: Volts = 230.0
    """What customers are promised, from a phase to the neutral."""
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
