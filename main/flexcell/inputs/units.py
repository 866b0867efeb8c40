"""The units of power and energy that sources come in."""

import re
from collections.abc import Sequence

from flexcell.errors import KeyProblemError

KW_PER = {"W": 1e-3, "kW": 1.0, "MW": 1e3}

_AT_END = re.compile(r"(?:^|[_ (\[.])([km]?wh?)[)\]]?$", re.IGNORECASE)


def unit_of(kind: str, name: str, given: str | None, units: Sequence[str]) -> str:
    """The `given` unit, or else the one of `units` with which a column's or output's name ends."""
    by_lower_case = {unit.lower(): unit for unit in units}
    match = _AT_END.search(name)
    if unit := given or (match and by_lower_case.get(match[1].lower())):
        return unit
    raise KeyProblemError(
        (), f'has no unit for the {kind} "{name}". Add unit: one of {", ".join(units)}.'
    )
