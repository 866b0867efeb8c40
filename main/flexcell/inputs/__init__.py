"""From users' files and standard profiles to arrays on the run's clock."""

from dataclasses import dataclass

from flexcell.errors import KeyProblemError
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.homes import Homes, read_homes
from flexcell.inputs.network import PlacedNetwork, read_network
from flexcell.scenario import Document, Scenario
from flexcell_sims import solvers

__all__ = ["Clock", "Homes", "Inputs", "PlacedNetwork", "read_inputs"]


@dataclass(frozen=True)
class Inputs:
    clock: Clock
    homes: Homes
    network: PlacedNetwork | None
    warnings: list[str]
    hashes: dict[str, str]
    """The SHA-256 of every file that was read."""


def read_inputs(scenario: Scenario, document: Document, *, solves_here: bool = True) -> Inputs:
    """Everything that the run needs from outside. Raises one `InputError` for all faults.

    Unless it `solves_here`, the solver need not be installed on this machine.
    """
    findings = Findings()
    if document.path and document.sha256:
        findings.hashes[str(document.path.resolve())] = document.sha256
    clock = Clock.of(scenario)
    homes = read_homes(scenario, clock, findings)
    network = None
    if scenario.grid:
        with findings.at():
            network = read_network(scenario.grid, scenario.homes, findings)
    if scenario.control.plans and solves_here:
        try:
            solvers.require(scenario.control.solver)
        except solvers.SolverError as error:
            findings.problems.append(KeyProblemError(("control", "solver"), f"fails: {error}"))
    if findings.problems:
        raise document.refusal(findings.problems)
    return Inputs(clock, homes, network, findings.warnings, findings.hashes)
