"""The homes' PV inverters: their sizes, and the curves that they follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.scenario.voltage_measures import Points, VoltageMeasures, VoltVar, VoltWatt
from flexcell_sims.arrays import Floats

VOLT_VAR: dict[str, Points] = {
    "ieee1547_b": ((0.92, 0.44), (0.98, 0), (1.02, 0), (1.08, -0.44)),
    "vde4105": ((0.93, 1), (0.97, 0), (1.03, 0), (1.07, -1)),
    "as4777_a": ((207, 0.44), (220, 0), (240, 0), (258, -0.6)),
}
VOLT_WATT: dict[str, Points] = {
    "ieee1547_b": ((1.06, 1), (1.1, 0)),
    "as4777_a": ((253, 1), (260, 0.2)),
}
"""In pu, and the Australian ones in volts."""
_DEFAULT_CURVE = "ieee1547_b"
_POWER_FACTOR = 0.9
"""At which an inverter of the default size still delivers its PV's whole size."""
_VDE_SMALL_KVA, _VDE_SMALL_POWER_FACTOR = 4.6, 0.95


@dataclass(frozen=True)
class Inverters:
    measures: VoltageMeasures
    given_kva: Floats
    """NaN where a home gives none."""

    def params(self, size_kw: Floats, declared_v: float, nominal_pu: Floats) -> dict[str, Any]:
        """For the grid simulator, from each home's installed PV and its bus's nominal voltage."""

        def curve(name: str, keys: VoltVar | VoltWatt, named: dict[str, Points]) -> dict[str, Any]:
            points = keys.points or keys.points_v or named[keys.curve or _DEFAULT_CURVE]
            if not keys.is_in_volts:
                return {f"volt_{name}": np.array(points)}
            in_pu = np.array(points) / [declared_v, 1]
            return {f"volt_{name}": in_pu, f"{name}_per_pu": 1 / nominal_pu}

        kva = np.where(np.isnan(self.given_kva), size_kw / _POWER_FACTOR, self.given_kva)
        params: dict[str, Any] = {"kva": kva, "rated_kw": np.fmin(size_kw, kva)}
        if var := self.measures.volt_var:
            base_kva = _vde_kvar(size_kw, kva) if var.curve == "vde4105" else kva
            params |= curve("var", var, VOLT_VAR) | {"var_base_kva": base_kva}
        if watt := self.measures.volt_watt:
            base_kw = kva if watt.curve == "as4777_a" else params["rated_kw"]
            params |= curve("watt", watt, VOLT_WATT) | {"watt_base_kw": base_kw}
        return params


def _vde_kvar(size_kw: Floats, kva: Floats) -> Floats:
    """The most reactive power under VDE-AR-N 4105, which sets a power factor at full power."""
    factor = np.where(kva <= _VDE_SMALL_KVA, _VDE_SMALL_POWER_FACTOR, _POWER_FACTOR)
    return np.asarray(np.fmin(size_kw, factor * kva) * np.sqrt(1 / factor**2 - 1))


def read_inverters(
    measures: VoltageMeasures, groups: Sequence[Group], findings: Findings
) -> Inverters | None:
    """None unless they follow a curve."""
    if not (measures.steers_inverters and any(group.has("pv") for group in groups)):
        return None
    for group in groups:
        of_pv = (series for slot, series in group.series.items() if slot.quantity == "pv")
        if any(series.shape.feed for series in of_pv) and not group.home.inverter_kva:
            problem = "has PV from a simulator, whose size is unknown. Add inverter_kva."
            findings.problems.append(KeyProblemError(group.key, problem))
    given_kva = [group.inverter_kva or np.nan for group in groups]
    return Inverters(measures, np.repeat(given_kva, [len(group.names) for group in groups]))
