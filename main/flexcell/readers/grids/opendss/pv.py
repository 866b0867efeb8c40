"""A PVSystem's powers, by the rules of OpenDSS's inverter."""

import math
from typing import Any

import numpy as np

from flexcell.readers.grids.opendss.curves import Curve
from flexcell_sims.arrays import Bools, Floats


def inverter_powers(
    values: dict[str, Any], panel_kw: Floats, efficiency: Curve | None, set_kvar: float | None
) -> tuple[Floats, Floats]:
    """The kW and kvar that are fed in. Without `set_kvar`, the power factor holds."""
    kva, pmpp, pf = values["kva"], values["pmpp"], values["pf"]
    keeps_pf = values["pfpriority"] == "yes"
    is_on = _is_on(panel_kw, kva * values["%cutin"] / 100, kva * values["%cutout"] / 100)
    kw = panel_kw * (efficiency.at(panel_kw / kva) if efficiency else 1)
    kw = np.minimum(kw, pmpp * values["%pmpp"] / 100) * is_on

    if set_kvar is None:
        wanted = kw * math.copysign(math.sqrt(1 / pf**2 - 1), pf)
    else:
        wanted = np.full(len(kw), set_kvar)
    wanted = wanted * (kw >= pmpp * values["%pminnovars"] / 100)
    most = np.where(wanted > 0, values["kvarmax"], values["kvarmaxabs"])
    full_kw = pmpp * values["%pminkvarmax"] / 100
    is_ramp = kw < full_kw
    if full_kw > 0:
        most = most * np.minimum(kw / full_kw, 1)
    kvar = np.clip(wanted, -most, most)
    if set_kvar is None:  # Beyond the lower of its two limits, OpenDSS jumps to the one that holds.
        is_over = abs(wanted) > min(values["kvarmax"], values["kvarmaxabs"])
        kvar = np.where(is_over & ~is_ramp, np.sign(wanted) * most, kvar)
    if keeps_pf:
        kw = kw * np.divide(kvar, wanted, out=np.ones(len(kw)), where=(wanted != 0) & ~is_ramp)
    if values["varfollowinverter"] == "yes":
        kvar = kvar * is_on

    if keeps_pf:
        share = kva / np.maximum(np.hypot(kw, kvar), kva)
        return kw * share, kvar * share
    if values["wattpriority"] == "yes":
        kw = np.minimum(kw, kva)
        room = np.sqrt(np.maximum(kva**2 - kw**2, 0))
        return kw, np.clip(kvar, -room, room)
    kvar = np.clip(kvar, -kva, kva)
    return np.minimum(kw, np.sqrt(kva**2 - kvar**2)), kvar


def _is_on(panel_kw: Floats, cut_in_kw: float, cut_out_kw: float) -> Bools:
    """Between the two powers, the inverter stays as it was. It starts on."""
    states = np.append(True, panel_kw >= cut_out_kw)
    is_decided = np.append(True, (panel_kw >= cut_in_kw) | (panel_kw < cut_out_kw))
    last_decided = np.maximum.accumulate(np.arange(len(states)) * is_decided)
    return states[last_decided[1:]]
