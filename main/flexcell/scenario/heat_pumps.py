"""A home's heat pump."""

from flexcell.scenario.draws import Device, Rating


class HeatPump(Device):
    """A heat pump and the building that it heats."""

    heat_loss_kw_per_k: Rating
    """The building's loss of heat for each kelvin between inside and outside."""
