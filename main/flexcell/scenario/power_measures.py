"""The measures that limit the homes' power."""

from flexcell.scenario.section import Section


class PowerMeasures(Section):
    """Limits on what a home draws or feeds in."""
