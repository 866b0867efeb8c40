"""A Functional Mock-up Unit (FMU) for co-simulation, of FMI version 2 or 3."""

from flexcell_sims.state import UnsavableError


class UnsavableFmuError(UnsavableError):
    """Its text names the FMU."""
