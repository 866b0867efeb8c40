"""Networks for the tests of the grid."""

import numpy as np


def on_each_phase(buses):
    """Places in four blocks over the buses: on all phases, and on a, b and c alone."""
    return np.column_stack([np.tile(np.arange(buses), 4), np.repeat(np.arange(4), buses)])


def on_cable(length_km=0.4, vm_pu=1.02, sections=1):
    """A supply at 400 V, and a thin cable to the buses 1, 2 and so on."""
    cable = {"r_ohm_per_km": 0.642, "x_ohm_per_km": 0.083, "c_nf_per_km": 0, "max_i_ka": 0.142}
    return {
        "bus": [{"name": str(n), "vn_kv": 0.4} for n in range(sections + 1)],
        "ext_grid": [{"bus": "0", "vm_pu": vm_pu}],
        "line": [
            {"from_bus": str(n), "to_bus": str(n + 1), "length_km": length_km / sections} | cable
            for n in range(sections)
        ],
        "load": [{"bus": str(n + 1)} for n in range(sections)],
    }
