"""Any network as a feeder of conductors, on which sensitivities are found and works are tried."""

from flexcell.cache import on_disk
from flexcell.errors import KeyProblemError
from flexcell_sims.arrays import Ints
from flexcell_sims.grid.circuit import Circuit
from flexcell_sims.grid.feeder import Feeder, UnfitError


def as_feeder(circuit: Circuit) -> tuple[Feeder, Ints]:
    """And for each bus the one that stands for it there. Raises `KeyProblemError`."""
    try:
        if circuit.kind == "feeder":
            text, joined = circuit.by_conductors()
        else:  # A later run then needs no pandapower.
            text, joined = on_disk(("conductors", circuit), circuit.by_conductors)
    except UnfitError as error:
        problem = (
            f"is not fit for connect and plan, whose flow by conductors says that {error}. Cut the "
            "grid down to the feeder without that, or use flexcell capacity."
        )
        raise KeyProblemError(("grid",), problem) from None
    return Feeder.of(text), joined


def as_circuit(feeder: Feeder) -> Circuit:
    return Circuit("feeder", feeder.text(), three_phase=True)
