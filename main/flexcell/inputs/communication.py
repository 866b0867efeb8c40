"""The channel's delays and outages, in steps and by the homes' positions."""

import math
from collections.abc import Sequence
from typing import Any

from flexcell.errors import KeyProblemError, suggest
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.recorded import fitting
from flexcell.scenario import Scenario
from flexcell.scenario.communication import Outage
from flexcell.scenario.values import instant_in


def read_channel(
    scenario: Scenario, names: Sequence[str], clock: Clock, findings: Findings
) -> dict[str, Any] | None:
    """The arguments of a `Channel`, if the scenario has `communication` and somebody talks."""
    if not (section := scenario.communication) or not scenario.has_messages:
        return None
    outages = []
    for number, outage in enumerate(section.outages):
        with findings.at("communication", "outages", number):
            homes, (first, end) = _homes(outage, names), _steps(outage, clock)
            if first < clock.steps and end > 0:
                outages.append({"homes": homes, "first": first, "end": end})
            else:
                findings.warnings.append(
                    f"communication.outages.{number} has no effect: it lies outside the run."
                )
    return {
        "names": list(names),
        "seed": scenario.seed,
        "loss": section.loss,
        "delay_steps": [delay / scenario.step for delay in section.delays],
        "outages": outages,
        "first_tick": clock.warmup_steps,
    }


def _homes(outage: Outage, names: Sequence[str]) -> list[int]:
    places, found = {name: position for position, name in enumerate(names)}, set()
    for pattern in [outage.homes] if isinstance(outage.homes, str) else outage.homes:
        if not (homes := [places[name] for name in fitting(pattern, names) if name in places]):
            remedy = suggest(pattern, names[:10_000])
            raise KeyProblemError(("homes",), f'has "{pattern}", which fits no home. {remedy}')
        found.update(homes)
    return sorted(found)


def _steps(outage: Outage, clock: Clock) -> tuple[int, int]:
    try:
        start_s = instant_in(clock.timezone, outage.start).timestamp() - clock.start_s
    except ValueError as error:
        raise KeyProblemError(("start",), f'is "{outage.start}", {error}') from None
    end_s = start_s + outage.duration.total_seconds()
    return math.floor(start_s / clock.step_s), math.ceil(end_s / clock.step_s)
