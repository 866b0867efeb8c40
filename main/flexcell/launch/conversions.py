"""Turn the value on a link into the form that its target takes."""

import math
from collections.abc import Callable, Container
from functools import partial
from typing import Any

import numpy as np

from flexcell.errors import RunError
from flexcell.wiring.blueprint import Blueprint, Link
from flexcell_sims import wire
from flexcell_sims.shared import Shared


def conversions(
    blueprint: Blueprint, remote: Container[str], link: Link
) -> list[Callable[[Any], Any]]:
    """What is done to the link's value, in order. The `remote` simulators speak JSON."""
    source, target = link.source.simulator, link.target.simulator
    steps: list[Callable[[Any], Any]] = []
    if blueprint.simulators[source].guest:
        steps.append(_plain)
    if link.to_kw is not None:
        steps.append(partial(_power_kw, link))
    elif link.homes is not None or link.piece_of:
        steps += [wire.unpack, partial(home_rows, link, blueprint.homes)]
    if blueprint.simulators[target].guest:
        steps += [wire.unpack, _plain]
    elif target in remote and (steps or source not in remote):
        steps.append(wire.pack)
    return steps


def _plain(value: Any) -> Any:
    """A copy, of numbers, text, lists and dictionaries."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _power_kw(link: Link, value: Any) -> float:
    assert link.to_kw is not None
    if type(value) in (int, float) and 0 <= (power_kw := value * link.to_kw) < math.inf:
        return float(abs(power_kw))
    raise RunError(
        f'The simulator "{link.source.simulator}" gave {value!r:.80} as {link.output}, but '
        f"{'.'.join(map(str, link.source_key[:-1]))} needs a power of 0 or "
        f"{'more' if link.to_kw > 0 else 'less'}. Check the attribute, and the key negative."
    )


def home_rows(link: Link, all_homes: int, value: Any) -> Any:
    """The rows of the link's homes. A value that is the same for all homes stays as it is."""
    sent = link.source.homes or range(all_homes)
    homes = link.homes or sent
    members = slice(homes.start - sent.start, homes.stop - sent.start)
    if Shared.is_form_of(value):
        shared = Shared.of(value, len(sent)).select(members)
        if not link.piece_of:
            return dict(vars(shared))
        return wire.piece(link.piece_of, homes.start, shared.whole())
    if link.source.homes and len(sent) == 1:
        value = [value]  # A fleet of one has dropped that axis.
    if not isinstance(value, list | np.ndarray) or len(value) != len(sent):
        return value
    rows = np.asarray(value)[members]
    if link.piece_of:
        return wire.piece(link.piece_of, homes.start, rows)
    return wire.publish(rows, remote=False)
