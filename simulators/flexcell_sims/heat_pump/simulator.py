"""The heat_pump simulator: heat pumps that follow a thermostat, or a set point within comfort."""

from typing import ClassVar

import numpy as np

from flexcell_sims.adapter import FleetSimulator, keywords
from flexcell_sims.flexible_entity import FlexibleLoad
from flexcell_sims.heat_pump.model import HeatPumps
from flexcell_sims.heat_pump.ratings import CHOICES, RATINGS
from flexcell_sims.heat_pump.stepping import OUTPUTS


class HeatPump(FlexibleLoad):
    model = HeatPumps
    params = (*keywords(HeatPumps), *RATINGS, *CHOICES)
    absent: ClassVar[dict[str, float]] = {"indoor_c": np.nan}
    tallies = ("heat_kw", "backup_kw", "unserved_kw", "tank_share")
    attrs = tuple(dict.fromkeys((*FlexibleLoad.attrs, *OUTPUTS)))


class Simulator(FleetSimulator):
    models = (HeatPump,)
