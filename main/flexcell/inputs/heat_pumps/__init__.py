"""The heat pumps of all homes."""

from collections.abc import Sequence

from flexcell.errors import KeyProblemError
from flexcell.inputs.entries import Entry
from flexcell.inputs.findings import Findings
from flexcell.inputs.flexible import FlexibleLoads
from flexcell.inputs.sources import Sources
from flexcell.scenario import Scenario


def read_heat_pumps(
    entries: Sequence[Entry], scenario: Scenario, sources: Sources, findings: Findings
) -> FlexibleLoads | None:
    """None if no home has one."""
    for entry in entries:
        if entry.home.heat_pump:
            key = (*entry.key, "heat_pump")
            findings.problems.append(KeyProblemError(key, "cannot be run yet. Remove it."))
    return None
