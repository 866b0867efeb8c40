"""Where the declared voltage and the network's rated voltages do not fit each other."""

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, listed
from flexcell.inputs.findings import Findings
from flexcell.inputs.layout import Layout
from flexcell.scenario.grid import Grid
from flexcell.scenario.limits import IN_VOLTS

_CLOSE = 0.02
"""A rated voltage within this share of the declared one, as 400 V is of 230 V, needs no word."""


def check_declared_voltage(grid: Grid, layout: Layout, findings: Findings) -> None:
    declared_v, limits, rated_v = grid.declared_voltage_v, grid.limits, layout.rated_v
    is_declared = layout.bounds(limits).is_declared
    curves = {key: own for key in ("volt_var", "volt_watt") if (own := getattr(grid.measures, key))}
    if not is_declared.any():
        levels = listed(f"{volts:,.0f} V" for volts in np.unique(rated_v[rated_v > 0].round()))
        problem = (
            f"needs a bus near the declared voltage of {declared_v:g} V, but the network has "
            f"{levels} from a phase to the neutral. Set grid.declared_voltage_v, or use pu."
        )
        paths: list[KeyPath] = [
            ("limits", key) for key in IN_VOLTS.values() if key in limits.in_force
        ]
        paths += [("measures", key, "points_v") for key, own in curves.items() if own.points_v]
        findings.problems += [KeyProblemError(("grid", *path), problem) for path in paths]
        if not paths and declared_v != type(grid).model_fields["declared_voltage_v"].default:
            findings.warnings.append(
                f"grid.declared_voltage_v has no effect: the network has {levels} from a phase to "
                f"the neutral, and nothing near {declared_v:g} V. Each bus keeps its own."
            )
        return
    one_pu = max(rated_v[is_declared], key=lambda volts: abs(volts - declared_v))
    if abs(one_pu / declared_v - 1) <= _CLOSE:
        return
    meant = [
        f"{IN_VOLTS[key]}: {round(declared_v * limits.in_force[key], 1):g}"
        for key in IN_VOLTS
        if key in limits.in_force and key not in limits.model_fields_set
    ]
    start = f"Here 1 pu is {one_pu:.0f} V, and not the declared {declared_v:g} V."
    if meant:
        findings.warnings.append(
            f"{start} So the default limits of 0.9 and 1.1 pu are {0.9 * one_pu:.0f} and "
            f"{1.1 * one_pu:.0f} V. To keep a tenth around {declared_v:g} V, set grid.limits to "
            f"{{{', '.join(meant)}}}."
        )
    if in_pu := [key for key, own in curves.items() if not own.is_in_volts]:
        findings.warnings.append(
            f"{start} The curve of {' and '.join(in_pu)} is in pu, so it acts "
            f"{abs(one_pu - declared_v):.0f} V {'higher' if one_pu > declared_v else 'lower'} than "
            f"at {declared_v:g} V. Give it in volts, as points_v."
        )
