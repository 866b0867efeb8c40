"""What each format's reader gives, and what that must hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flexcell.readers.customers import Customers
from flexcell_sims.arrays import Complexes

BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
NEEDED = {
    "bus": "vn_kv in_service",
    "ext_grid": "bus vm_pu va_degree in_service",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km parallel "
    "df in_service",
    "trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent "
    "parallel df in_service",
    "load": "bus p_mw q_mvar scaling in_service",
    "sgen": "bus p_mw q_mvar scaling in_service",
    "storage": "bus p_mw q_mvar scaling in_service",
    "gen": "bus p_mw vm_pu scaling slack in_service",
    "switch": "bus element et closed",
}
"""The columns of pandapower's main tables that need a value in every row."""


@dataclass(frozen=True)
class GridFile:
    net: Any
    """A pandapower network, or a `Feeder` if the file describes each conductor."""
    format: str
    warnings: Sequence[str] = ()
    is_by_phase: bool = False
    """Whether it gives its customers' phases, so that it is solved by phase by default."""
    customers: Customers | None = None
    """Of a `Feeder`. Those of a pandapower network are in its tables."""
    hashes: Mapping[Path, str] = field(default_factory=dict)
    """The SHA-256 of each further file that it reads."""


def set_phase_powers(
    net: Any, kind: str, mva: Complexes, phases: Sequence[str], index: Any = None, **columns: Any
) -> None:
    """Fill `asymmetric_load` or `asymmetric_sgen`, which pandapower creates only one by one.

    `mva` has a column for each phase. `phases` become the further column `phase`.
    """
    import pandas as pd

    columns = {"scaling": 1.0, "in_service": True, "type": "wye", "current_source": True} | columns
    for phase, own in zip("abc", mva.T, strict=True):
        columns |= {f"p_{phase}_mw": own.real, f"q_{phase}_mvar": own.imag}
    table = pd.DataFrame(columns, index).reindex(columns=net[kind].columns)
    net[kind] = table.astype(net[kind].dtypes)
    net[kind]["phase"] = pd.Series(phases, table.index, dtype=object)
