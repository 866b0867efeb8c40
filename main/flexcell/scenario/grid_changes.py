"""Works on a network, whatever its format."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, StrictInt

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section, exactly_one
from flexcell.scenario.switch import switch
from flexcell.scenario.values import BusName, Name
from flexcell.scenario.voltage_measures import TapBand

Parallel = Annotated[int, Field(strict=True, ge=1, le=1000)]

_OF_LINES = ("length_km", "std_type", "max_i_ka", "parallel", "in_service")
SETTINGS = {
    "line": _OF_LINES,
    "line_type": _OF_LINES,
    "trafo": ("std_type", "sn_mva", "tap_pos", "parallel", "in_service", "tap_changer"),
    "from_bus": ("to_bus", "name", *_OF_LINES),
    "customer": ("phase",),
}
"""For each key that says what is changed, those that say how, in the order in which they act."""
_OF_NEW_LINE = ("from_bus", "to_bus", "length_km", "std_type")


class Change(Section):
    """An entry names what it changes: by index if that is a number, and otherwise by name."""

    heading = "Grid changes"

    line: BusName | None = None
    """The line to change."""
    line_type: BusName | None = None
    """Changes all lines of this type or line code."""
    trafo: BusName | None = None
    """The transformer to change."""
    from_bus: BusName | None = None
    """Where a new line starts. It needs `to_bus`, `length_km` and `std_type`."""
    to_bus: BusName | None = None
    """Where it ends."""
    name: Name | None = None
    """The new line's name."""
    customer: BusName | None = None
    """The name of a single-phase customer to move."""
    std_type: Name | None = None
    """One of pandapower's standard types, or a type or line code of the network's own."""
    length_km: Annotated[float, Field(strict=True, ge=1e-6, le=10_000)] | None = None
    """The line's length."""
    max_i_ka: Annotated[float, Field(strict=True, gt=0)] | None = None
    """The ampacity of one cable."""
    sn_mva: Annotated[float, Field(strict=True, ge=1e-3, le=10_000)] | None = None
    """The rating of one transformer, which keeps its data per unit."""
    tap_pos: StrictInt | None = None
    """The tap position. Without tap data there are ±4 taps of 2.5 %, and 1 lowers the low side."""
    tap_changer: Annotated[TapBand | None, switch(TapBand)] = None
    """Gives this transformer alone an on-load tap changer."""
    parallel: Parallel | None = None
    """The number of equal cables or transformers in all."""
    in_service: StrictBool | None = None
    """Opens the element, or closes it with its switches."""
    phase: Literal["a", "b", "c"] | None = None
    """The customer's new phase."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        targets = [key for key in SETTINGS if key in given] or ["from_bus"] * ("to_bus" in given)
        if len(targets) != 1:
            yield from exactly_one(given, SETTINGS)
            return
        settings, others = SETTINGS[target := targets[0]], given.keys() - {targets[0]}
        for key in (key for key in cls.model_fields if key in others and key not in settings):
            problem = f"does not go with {target}, which takes {', '.join(settings)}. Remove it."
            yield KeyProblemError((key,), problem)
        if target == "from_bus" and (lacking := [k for k in _OF_NEW_LINE if k not in given]):
            yield KeyProblemError((), f"is a new line. Add {', '.join(lacking)}.")
        elif not others:
            yield KeyProblemError((), f"changes nothing. Add {' or '.join(settings)}.")

    def value_problems(self) -> Iterator[KeyProblemError]:
        if (ka := self.max_i_ka or 0) > 10:
            problem = (
                f"is {ka:g} kA, more than any line carries. For {ka:g} A, write {ka / 1000:g}."
            )
            yield KeyProblemError(("max_i_ka",), problem)
