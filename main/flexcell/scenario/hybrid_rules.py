"""The conditions that switch a station's edges and zones. They are data, and never code."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, StrictStr

from flexcell.errors import KeyPath, KeyProblemError
from flexcell.scenario.section import Section, exactly_one
from flexcell.scenario.values import Number


class Rule(Section):
    """A threshold with optional hysteresis, or a combination of rules. No rule runs code."""

    heading = "Rules"

    read: StrictStr | None = None
    """What is compared: the station's `surplus_kw`, or a device's `NAME.voltage_v`, `NAME.soc_pct`,
    `NAME.soc_kwh` or `NAME.power_kw`."""
    below: Number | None = None
    """The rule starts to hold below this."""
    above: Number | None = None
    """Or above this."""
    until: Number | None = None
    """Once it is on, it holds until this is reached."""
    all: Annotated[tuple["Rule", ...], Field(min_length=1)] | None = None
    """Holds if each rule of this list does."""
    any: Annotated[tuple["Rule", ...], Field(min_length=1)] | None = None
    """Holds if one of them does."""
    unless: "Rule | None" = Field(default=None, alias="not")
    """Holds if this rule does not."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from exactly_one(given, ("read", "all", "any", "not"))
        if "read" in given:
            yield from exactly_one(given, ("below", "above"))
        elif given.keys() & {"all", "any", "not"}:
            for key in (key for key in ("below", "above", "until") if key in given):
                yield KeyProblemError((key,), "belongs beside read. Move it there.")

    def value_problems(self) -> Iterator[KeyProblemError]:
        for key, start, sign, word in (
            ("below", self.below, 1, "more"),
            ("above", self.above, -1, "less"),
        ):
            if self.until is not None and start is not None and sign * (self.until - start) < 0:
                problem = f"is {self.until:g}, where {key} still holds. Use {start:g} or {word}."
                yield KeyProblemError(("until",), problem)

    def readings(self, path: KeyPath) -> Iterator[tuple[KeyPath, str]]:
        if self.read is not None:
            yield (*path, "read"), self.read
        if self.unless:
            yield from self.unless.readings((*path, "not"))
        for key in ("all", "any"):
            for position, rule in enumerate(getattr(self, key) or ()):
                yield from rule.readings((*path, key, position))
