"""What an inspection finds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flexcell.inputs.measured.gaps import gap_bounds
from flexcell.readers.measured.series import SHORT_GAP_S, Series
from flexcell.times import span_text

NO_ZONE = "The stamps have no zone, and are read as UTC. Set timezone if they are local."


@dataclass(frozen=True)
class Inspection:
    facts: dict[str, str]
    """In words."""
    figures: dict[str, Any]
    source: dict[str, Any]
    """The entry for a scenario in the current folder."""
    warnings: list[str]
    role: str = "a source"
    """What that entry is in a scenario."""
    scenario: dict[str, Any] | None = None
    """A whole one, for a grid that lists its customers."""


def gap_warnings(series: Series, source: dict[str, Any]) -> list[str]:
    longest_s = np.diff(series.edges_s[gap_bounds(series)]).max(initial=0)
    if longest_s <= SHORT_GAP_S or "gaps" in source:
        return []
    return [f"A run refuses gaps such as one of {span_text(longest_s)}, unless gaps is set."]


def utc_text(time_s: float) -> str:
    return f"{np.datetime64(round(time_s * 1000), 'ms')}Z".replace(".000Z", "Z")
