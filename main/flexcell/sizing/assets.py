"""Which homes get the sizes, if not all with a battery do: a community's shared assets, or those
that `--only` names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell.errors import InputError, listed, suggest
from flexcell.inputs import Inputs
from flexcell.inputs.community import Members
from flexcell.inputs.recorded import fitting
from flexcell.scenario import Scenario
from flexcell.scenario.homes import home_names


class Sized(NamedTuple):
    names: tuple[str, ...]
    entries: tuple[int, ...] | None
    """The entries that those homes fill, which get any planned PV. None if all get it."""
    fact: str = ""


def sized_homes(scenario: Scenario, inputs: Inputs, only: str | None) -> Sized | None:
    """None if every battery is sized, and not all are shared. Raises `InputError`."""
    members: Members | None = inputs.other_systems.get("community")
    every = inputs.homes.names
    having = [every[n] for n in np.flatnonzero(inputs.homes.battery["capacity_kwh"]).tolist()]
    of_entries = [home_names(home.name, home.count) for home in scenario.homes]
    owned = [members.names[asset] for asset in members.owned] if members else []
    names = [name for name in owned if name in having or not having]
    if only not in (None, "*"):
        names = _named(str(only), scenario, of_entries, every)
    elif only or not names:
        shared = [members.names[n] for n in members.shared_batteries] if members else []
        return Sized(tuple(having), None) if having and len(shared) == len(having) else None
    entries = tuple(n for n, own in enumerate(of_entries) if own and {*own} <= {*names})
    whole = {name for number in entries for name in of_entries[number]}
    if lacking := [name for name in names if name not in whole and name not in having]:
        raise InputError(
            f"{listed(lacking)} cannot get a battery alone, as its entry has other homes. Write it "
            "as an entry of its own, or name another with --only."
        )
    why = "" if only else ", which community.owners names. To size every battery, set --only to '*'"
    kept = " The other batteries stay as they are." * bool({*having} - {*names})
    return Sized(tuple(names), entries, f"The sizes are those of {listed(names)}{why}.{kept}")


def _named(
    pattern: str, scenario: Scenario, of_entries: Sequence[list[str]], every: list[str]
) -> list[str]:
    homes = {name: [name] for name in every}
    known = {home.name: own for home, own in zip(scenario.homes, of_entries, strict=True)} | homes
    fitted = (known.get(name, ()) for name in fitting(pattern, list(known)))
    if not (names := list({name: None for own in fitted for name in own if name in homes})):
        raise InputError(f'--only: "{pattern}" fits no home. {suggest(pattern, every[:10_000])}')
    return names
