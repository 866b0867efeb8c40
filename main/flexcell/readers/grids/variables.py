"""What a MATLAB file holds, and MATPOWER's names for its columns."""

from dataclasses import dataclass, field

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell_sims.arrays import Floats

_COLUMNS = (
    "PQ PV REF NONE",
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
)
_CONSTANTS = {name: n for names in _COLUMNS for n, name in enumerate(names.split(), 1)}


@dataclass
class Variables:
    """A structure's fields have names such as `mpc.bus`."""

    values: dict[str, Floats] = field(default_factory=dict)
    names: dict[str, list[str]] = field(default_factory=dict)
    """Lists of text."""
    lines: dict[str, list[int]] = field(default_factory=dict)
    """Of each row of a table."""
    faults: dict[str, KeyProblemError] = field(default_factory=dict)
    """Why a variable has no value. That matters only if it is needed."""

    def get(self, name: str) -> Floats | None:
        if name in self.values:
            return self.values[name]
        if found := self.faults.get(name) or self.faults.get(name.partition(".")[0]):
            raise found
        return np.array([[float(_CONSTANTS[name])]]) if name in _CONSTANTS else None

    def forget(self, name: str) -> None:
        for known in (self.values, self.names, self.lines, self.faults):
            for key in [key for key in known if f"{key}.".startswith(f"{name}.")]:
                del known[key]
