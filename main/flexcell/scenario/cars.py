"""A home's electric vehicle."""

from flexcell.scenario.draws import Device, Rating


class Car(Device):
    """An electric vehicle and its charger."""

    power_kw: Rating
    """The charger's power."""
