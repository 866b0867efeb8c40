"""The measures that limit the homes' power."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, StrictStr

from flexcell.scenario.price_tables import minutes_of
from flexcell.scenario.section import Conditions, Section
from flexcell.scenario.switch import switch
from flexcell.scenario.values import NotNegative
from flexcell.scenario.voltage_measures import NEEDS_PV


def span_minutes(span: str) -> tuple[int, int]:
    """The start and the end of a span such as 17:00-19:00, in minutes since midnight."""
    try:
        start, end = (part.strip() for part in span.split("-"))
        minutes = minutes_of(start), 24 * 60 if end == "24:00" else minutes_of(end)
    except ValueError:
        raise ValueError("not a span of the day. Write it like 17:00-19:00.") from None
    if minutes[0] == minutes[1]:
        raise ValueError("which ends as it starts. For the whole day, write 00:00-24:00.")
    return minutes


def _span(text: str) -> str:
    span_minutes(text)
    return text


class FeedInCap(Section):
    """A fixed limit on the export of each home with PV, at its meter."""

    share: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.6
    """The cap, as a fraction of the home's `kwp`, or else of its PV's peak."""


class Dimming(Section):
    """A limit on what large cars, heat pumps and batteries draw, as in section 14a EnWG."""

    power_kw: NotNegative = 4.2
    """Devices above this power can be dimmed, and a home's first one keeps this much."""
    hours: (
        Annotated[tuple[Annotated[StrictStr, AfterValidator(_span)], ...], Field(min_length=1)]
        | None
    ) = None
    """Daily periods such as `[17:00-19:00]`. By default homes are dimmed when their import adds to
    a violation."""


class Envelopes(Section):
    """Limits on each home's import and export, set at each step to keep the grid's `limits`."""

    sharing: Literal["equal", "most_energy"] = "equal"
    """`equal` gives all homes behind a bottleneck the same limit. `most_energy` cuts the least
    power in all."""


class PowerMeasures(Section):
    """Limits on what a home draws or feeds in."""

    feed_in_cap: Annotated[FeedInCap | None, switch(FeedInCap)] = None
    """Limits the export of each home with PV."""
    dimming: Annotated[Dimming | None, switch(Dimming)] = None
    """Limits what cars, heat pumps and batteries draw from the grid."""
    envelopes: Annotated[Envelopes | None, switch(Envelopes)] = None
    """Gives each home the limits that the grid needs in each step."""

    conditions: ClassVar[Conditions] = {
        "feed_in_cap": NEEDS_PV,
        "dimming": (
            lambda own, run: (
                any(home.has_flexible_load or home.battery for home in run.scenario.homes)
                or run.scenario.cells
            ),
            "no home has a car, a heat pump or a battery",
        ),
        "envelopes": (
            lambda own, run: run.scenario.homes or run.scenario.cells,
            "it limits homes only, and there are none",
        ),
    }

    @property
    def follows_grid(self) -> bool:
        """Whether the operator sets limits by the state of the grid, and must send them."""
        return bool(self.envelopes or (self.dimming and not self.dimming.hours))

    def with_least_cut(self) -> Self:
        """With envelopes, shared as `most_energy` unless the scenario says how."""
        if self.envelopes and "sharing" in self.envelopes.model_fields_set:
            return self
        return self.model_copy(update={"envelopes": Envelopes(sharing="most_energy")})

    @property
    def limits_power(self) -> bool:
        return bool(self.feed_in_cap or self.dimming or self.envelopes)
