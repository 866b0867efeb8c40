"""The measures that act on the voltage within a step's power flow."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from flexcell.errors import KeyProblemError
from flexcell.scenario.limits import Band
from flexcell.scenario.section import Conditions, Section, Setting, at_most_one
from flexcell.scenario.switch import switch
from flexcell.scenario.values import Positive

Points = tuple[tuple[float, float], ...]

_AS_LISTS = PlainSerializer(lambda points: [list(point) for point in points])
_RANGES = {"pu": (0.5, 1.5, 1e-4), "V": (50, 500, 0.02)}
"""The lowest and the highest voltage of a curve, and the least step between two."""


def _points(least_share: int, unit: str = "pu") -> PlainValidator:
    least, most, narrowest = _RANGES[unit]
    low, high = (1.05, 1.1) if unit == "pu" else (245, 253)

    def validate(value: Any) -> Points:
        pairs = value if isinstance(value, list | tuple) else ()
        if len(pairs) < 2 or not all(map(_is_pair, pairs)):
            raise ValueError(
                "which is no curve. List two or more pairs of voltage and share, such as "
                f"[[{low}, {least_share + 1}], [{high}, {least_share}]]."
            )
        for voltage, share in pairs:
            if not least <= voltage <= most:
                other = "points_v for volts" if unit == "pu" else "points for pu"
                remedy = f"Use {unit}, from {least} to {most}, or the key {other}."
                raise ValueError(f"with a voltage of {voltage}. {remedy}")
            if not least_share <= share <= 1:
                raise ValueError(f"with a share of {share}. Use one from {least_share} to 1.")
        for (first, before), (second, after) in pairwise(pairs):
            if round(second - first, 9) < narrowest:
                raise ValueError(
                    f"in which {second:g} {unit} follows {first:g} {unit}. "
                    f"Let the voltages rise, by {narrowest:g} {unit} or more."
                )
            if after > before:
                raise ValueError(
                    f"which is not monotone: its share rises from {before:g} to {after:g} at "
                    f"{second:g} {unit}. Let it fall or stay level, with feeding in as positive."
                )
        return tuple((float(voltage), float(share)) for voltage, share in pairs)

    return PlainValidator(validate, json_schema_input_type=list[tuple[float, float]])


def _is_pair(value: Any) -> bool:
    is_two = isinstance(value, list | tuple) and len(value) == 2
    return is_two and all(
        type(part) is not bool and isinstance(part, int | float) for part in value
    )


def _has_pv(own: Section, run: Setting) -> bool:
    homes = run.scenario.homes
    return bool(run.scenario.cells) or any(h.pv or h.is_metered or h.from_grid for h in homes)


NEEDS_PV = (_has_pv, "no home has PV")


class _Curve(Section):
    conditions: ClassVar[Conditions] = {"": NEEDS_PV}

    @property
    def is_in_volts(self) -> bool:
        return bool(dict(self)["points_v"]) or dict(self)["curve"] == "as4777_a"

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        return at_most_one(given, ("curve", "points", "points_v"))


class VoltVar(_Curve):
    """Each PV inverter's reactive power follows its voltage."""

    curve: Literal["ieee1547_b", "vde4105", "as4777_a"] | None = None
    """A standard's curve. By default `ieee1547_b`."""
    points: Annotated[Points, _points(-1), _AS_LISTS] | None = None
    """Or pairs of a rising voltage in pu, and a falling fraction of the apparent power that is fed
    in as kvar."""
    points_v: Annotated[Points, _points(-1, "V"), _AS_LISTS] | None = None
    """Or such pairs in volts."""


class VoltWatt(_Curve):
    """Each PV inverter's active power is limited by its voltage."""

    curve: Literal["ieee1547_b", "as4777_a"] | None = None
    """A standard's curve. By default `ieee1547_b`."""
    points: Annotated[Points, _points(0), _AS_LISTS] | None = None
    """Or pairs of a voltage in pu and the fraction of the rated power that is allowed."""
    points_v: Annotated[Points, _points(0, "V"), _AS_LISTS] | None = None
    """Or such pairs in volts."""


class TapBand(Band):
    """A transformer keeps the voltage on its low side within a band."""

    vm_min_pu: Positive = 0.985
    """The lower end of the band on the transformer's low side."""
    vm_max_pu: Positive = 1.015
    """Its upper end."""


class TapChanger(TapBand):
    """Each two-winding transformer keeps the voltage on its low side within a band."""

    step_pct: Annotated[float, Field(strict=True, ge=0.1, le=5)] = 2.5
    """The size of a tap, for a transformer without tap data."""
    steps: Annotated[int, Field(strict=True, ge=1, le=16)] = 4
    """Its number of taps in each direction."""


class VoltageMeasures(Section):
    """Inverters that follow their voltage, and transformers that change their taps."""

    volt_var: Annotated[VoltVar | None, switch(VoltVar)] = None
    """PV inverters draw reactive power at a high voltage, and supply it at a low one."""
    volt_watt: Annotated[VoltWatt | None, switch(VoltWatt)] = None
    """PV inverters curtail at a high voltage."""
    tap_changer: Annotated[TapChanger | None, switch(TapChanger)] = None
    """Every two-winding transformer changes its taps under load."""

    @property
    def steers_inverters(self) -> bool:
        return bool(self.volt_var or self.volt_watt)
