"""The grid's carbon intensity on the run's clock."""

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.findings import Findings
from flexcell.inputs.prices import Prices, published, read_prices
from flexcell.inputs.sources import Sources
from flexcell.scenario.carbon import CarbonFile

_HIGHEST_G_PER_KWH = 2000
"""An old lignite plant emits about 1,300."""
_LOWEST_G_PER_KWH = 2
"""A grid of hydropower has about 20."""


def read_carbon(carbon: float | CarbonFile, sources: Sources, findings: Findings) -> Prices:
    """In g/kWh. Like a price, it may be known ahead or not."""
    if isinstance(carbon, CarbonFile):
        found = _from_file(carbon, sources, findings)
    else:
        found = read_prices(carbon, sources, findings)
    mean = float(np.mean(found.values))
    if mean and not _LOWEST_G_PER_KWH <= mean <= _HIGHEST_G_PER_KWH:
        findings.warnings.append(
            f"carbon is {mean:,.4g} g/kWh on average, and grids have about 20 to 1,000. "
            "Check its unit."
        )
    return found


def _from_file(source: CarbonFile, sources: Sources, findings: Findings) -> Prices:
    from flexcell.inputs.measured import on_clock, read_series

    clock = sources.clock
    reading = read_series(sources.table(source), source, clock.timezone)
    if reading.unit.kind != "intensity":
        problem = f"holds {reading.unit.name}. Name a column of carbon intensity, such as g/kWh."
        raise KeyProblemError(("file",), problem)
    keys = source.align, source.gaps, source.interpolation
    values, warnings = on_clock(reading.series, clock, clock.edges_s(), *keys)
    findings.warnings += [*reading.notes.warnings, *warnings]
    return Prices(values, published(source.published, clock))


def carbon_price(intensity: Prices, price_per_t: float) -> Prices:
    """Per kWh."""
    return Prices(intensity.values * (price_per_t / 1e6), intensity.known)
