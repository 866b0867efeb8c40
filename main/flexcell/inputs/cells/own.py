"""Read and try the strategies that users have written."""

from pathlib import Path

from flexcell.errors import KeyProblemError
from flexcell.inputs.cells.flat import Flat
from flexcell.inputs.findings import Findings
from flexcell.inputs.own_code import read_text
from flexcell.scenario.cells import BUILT_IN
from flexcell_sims import own_code


def read_code(flat: Flat, findings: Findings) -> dict[str, str]:
    """A file travels as text, so that a container needs no mount."""
    code: dict[str, str] = {}
    tried: set[str | None] = {None, *BUILT_IN}
    for node in flat.nodes:
        if node.strategy and node.strategy not in tried:
            tried.add(node.strategy)
            with findings.at(*flat.keys[node.name], "strategy"):
                _try(node.strategy, node.name, code, findings)
    return code


def _try(strategy: str, cell: str, code: dict[str, str], findings: Findings) -> None:
    where = strategy.rpartition(":")[0]
    try:
        if Path(where).is_absolute():
            code[where] = read_text(Path(where), findings)
        if not callable(own_code.for_one_controller(own_code.load(strategy, code))):
            raise TypeError("it cannot be called")
    except Exception as error:  # The user's code may raise anything.
        raise KeyProblemError(
            (),
            f'is "{strategy}", which "{cell}" cannot use ({error}). Name a function of the cells '
            "and a flow, in a file beside the scenario or in an installed module.",
        ) from None
