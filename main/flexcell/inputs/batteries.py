"""Warn of batteries that the chosen control cannot use well."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from flexcell.errors import dotted, listed
from flexcell.inputs.entries import Entry
from flexcell.inputs.homes import Homes
from flexcell.scenario.control import Control
from flexcell_sims.arrays import Bools
from flexcell_sims.ess.model import RATINGS, drain_of

if TYPE_CHECKING:
    from flexcell.inputs.community import Members

_ANY_PLANNER = "Choose local, coordinated or price, with control.grid_charging: true."
_FOR_NEIGHBOURS = "Choose coordinated, with control.grid_charging: true."


def battery_warnings(
    entries: Sequence[Entry], homes: Homes, control: Control, members: "Members | None"
) -> list[str]:
    if not control.declared.steers:
        return []
    is_home = np.zeros(len(homes.names), np.bool_)
    entries = [entry for entry in entries if entry.key[0] == "homes"]
    for entry in entries:
        is_home[entry.members] = True
    has_battery = is_home & (homes.battery["capacity_kwh"] > 0)
    has_pv = homes.pv.has_power()
    warnings, left = [], has_battery
    reasons = [(f"can never charge: {n}", x) for n, x in _never_charging(homes, has_pv, control)]
    reasons[1:1] = _of_shared(homes, has_pv, control, members) if members else ()
    for reason, applies in reasons:
        if reason and (idle := left & applies).any():
            keys = [_named(e, idle, has_battery) for e in entries if idle[e.members].any()]
            warnings.append(f"{listed(keys)} {reason}")
        left = left & ~applies
    if control.reads("coordinator") and control.is_pooled:
        traits = [*(homes.battery[key] for key in RATINGS), has_pv | control.grid_charging]
        if any(len(np.unique(trait[has_battery])) > 1 for trait in traits):
            warnings.append(
                "The batteries differ, but the pooled coordinator treats them as one, and may do "
                "worse than local. Set control.coordinator: per_device."
            )
    return warnings


def _named(entry: Entry, idle: Bools, has_battery: Bools) -> str:
    count, batteries = (int(mask[entry.members].sum()) for mask in (idle, has_battery))
    key = dotted((*entry.key, "battery"))
    return key if count == batteries else f"{key} (in {count:,} of {batteries:,} homes)"


def _of_shared(
    homes: Homes, has_pv: Bools, control: Control, members: "Members"
) -> Iterator[tuple[str, Bools]]:
    """Those of a community's shared batteries. An empty one says that all is well."""
    is_shared, terms = np.zeros(len(has_pv), np.bool_), members.terms
    is_shared[members.homes[list(members.shared_batteries)]] = True
    if not members.runs_batteries:
        if control.declared.is_per_home and not control.is_own:
            reason = f"does not serve the community: under {control.strategy} it sees only its own"
            yield f"{reason} meter. Choose self_consumption or market.", is_shared
        return
    if terms.is_virtual:
        reason = "can never charge: under virtual sharing it would pay its supplier in full for the"
        yield f"{reason} members' surplus. Put it behind a plant's meter.", is_shared & ~has_pv
    if not has_pv[members.homes].any():
        yield "can never charge: it takes the community's surplus, and no member has PV.", is_shared
    fee, efficiency = terms.charges.on_top, homes.battery["efficiency"]
    is_loss = (terms.buy - fee).max() * efficiency / drain_of(efficiency) < (terms.sell + fee).min()
    if terms.incentive is None:
        reason = "loses money on the members' surplus, which pays the fees on its way in and again"
        remedy = "Put it behind a plant's meter, or check the community's fees."
        yield f"{reason} on its way out. {remedy}", is_shared & ~has_pv & is_loss
    yield "", is_shared


def _never_charging(homes: Homes, has_pv: Bools, control: Control) -> Iterator[tuple[str, Bools]]:
    """Each with the homes that it applies to. A home's first reason counts."""
    strategy, source = control.strategy, control.declared.charges_from
    yield "its charging power is 0. Give power_kw or charge_kw.", homes.battery["charge_kw"] == 0
    if source == "community" and not (control.grid_charging or has_pv.any()):
        reason = f"under {strategy} it takes only the community's PV, and there is none."
        yield f"{reason} Set control.grid_charging: true.", ~has_pv
    if source != "home":
        return
    if control.declared.needs_own_load:
        has_work = homes.load.has_power() | (control.plans & (homes.battery["target_kwh"] > 0))
        reason = f"under {strategy} it serves its own home, which has no load or PV."
        yield f"{reason} {_FOR_NEIGHBOURS}", ~has_pv & ~has_work
    if not (control.plans and control.grid_charging):
        remedy = "Set control.grid_charging: true." if control.plans else _ANY_PLANNER
        yield (
            f"under {strategy} it takes only its own home's PV, and there is none. {remedy}",
            ~has_pv,
        )
