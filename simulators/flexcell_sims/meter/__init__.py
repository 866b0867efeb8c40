"""Each home's net power and the neighbourhood's sums, which InfluxQL cannot join by itself."""

import numpy as np

from flexcell_sims import devices
from flexcell_sims.arrays import Floats

_COLUMNS = (name for device in devices.DEVICES for name in device.columns)
MEASURED = (*(name for name in _COLUMNS if name not in devices.UNSUMMED), *devices.UNCONTROLLED)
PER_HOME = ("net_kw", "q_kvar")
EMISSIONS = ("carbon_g_per_kwh", "co2_kg", "co2_export_kg")


def co2_kg(net_kw: Floats, carbon_g_per_kwh: Floats, step_h: float) -> Floats:
    """Of what is imported in each step."""
    return np.maximum(net_kw, 0) * carbon_g_per_kwh * (step_h / 1000)
