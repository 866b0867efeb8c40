"""The measures that act on the voltage within a step's power flow."""

from flexcell.scenario.section import Section


class VoltageMeasures(Section):
    """Inverters that follow their voltage, and transformers that change their taps."""
