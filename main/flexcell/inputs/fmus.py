"""Read the FMUs among the scenario's `simulators`."""

from flexcell.errors import KeyProblemError
from flexcell.inputs.findings import Findings
from flexcell.readers.fmu import Fmu, read_fmu
from flexcell.scenario import Scenario


def read_fmus(
    scenario: Scenario, findings: Findings, launch: str | None, *, runs_here: bool
) -> dict[str, Fmu]:
    """By their simulators' names. A cluster's workers check their own platform."""
    fmus = {}
    for position, guest in enumerate(scenario.simulators):
        if not guest.fmu:
            continue
        with findings.at("simulators", position, "fmu"):
            try:
                archive = findings.read(guest.fmu)
            except KeyProblemError as problem:
                raise KeyProblemError((), problem.text) from None
            fmus[guest.name] = read_fmu(guest.fmu, archive)
            if launch in ("docker", "swarm"):
                fmus[guest.name].check_platform("linux")
            elif runs_here:
                fmus[guest.name].check_platform()
    return fmus
