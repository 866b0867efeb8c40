"""What the homes' meters read."""

from collections.abc import Mapping

from flexcell_sims import devices
from flexcell_sims.arrays import Floats

_COLUMNS = (name for device in devices.DEVICES for name in device.columns)
MEASURED = (*(name for name in _COLUMNS if name not in devices.UNSUMMED), *devices.UNCONTROLLED)
PER_HOME = ("net_kw", "q_kvar")
SUMS = tuple(f"total_{name}" for name in (*MEASURED, *PER_HOME))


def readings(measured: Mapping[str, Floats], kvar_per_kw: Floats) -> dict[str, Floats]:
    """`PER_HOME` and `SUMS`, from the `MEASURED` quantities."""
    per_home = {
        "net_kw": devices.net_kw(measured),
        "q_kvar": devices.q_kvar(measured, kvar_per_kw),
    }
    return per_home | {
        f"total_{name}": values.sum(keepdims=True)
        for name, values in {**measured, **per_home}.items()
    }
