"""What a member's meter draws and feeds in within the same step, which its net power hides."""

from collections.abc import Sequence

import numpy as np

from flexcell.errors import listed
from flexcell.inputs.clock import Clock
from flexcell.inputs.groups import Group
from flexcell.scenario.homes import Slot
from flexcell_sims.arrays import Floats
from flexcell_sims.community.settlement import Terms

_NOTABLE_KWH = 0.005
"""Less than this does not show in a statement."""


def with_both_registers(
    terms: Terms, names: Sequence[str], groups: Sequence[Group], clock: Clock, warnings: list[str]
) -> Terms:
    """For the members from a folder of meter files. A simulated device makes that a net power."""
    found: dict[int, Floats] = {}
    number_of, netted = {name: number for number, name in enumerate(names)}, []
    for group in groups:
        home, series = group.home, [group.series.get(Slot(key)) for key in ("load", "pv")]
        if not (home.meters and all(series) and (name := group.names[0]) in number_of):
            continue
        both_kw = np.minimum(*(own.shape.real_kw[: clock.steps] for own in series if own)).clip(0)
        if home.battery or home.has_flexible_load or home.feed_in_limit_kw is not None:
            kwh = both_kw[clock.warmup_steps :].sum() * clock.step_s / 3600
            netted += [f"{name} {kwh:,.2f} kWh"] * int(kwh >= _NOTABLE_KWH)
        elif both_kw.any():
            found[number_of[name]] = both_kw
    if netted:
        warnings.append(
            "Beside a simulated device, what a meter draws and feeds in within one step cancels "
            f"out. Both totals are then lower than its file's by: {listed(netted)}."
        )
    if not found:
        return terms
    return terms._replace(two_way=np.array([*found]), two_way_kw=np.column_stack([*found.values()]))
