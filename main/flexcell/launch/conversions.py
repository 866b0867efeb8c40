"""Turn the value on a link into the form that its target takes."""

from collections.abc import Callable, Container
from functools import partial, reduce
from typing import Any

import numpy as np

from flexcell.wiring.blueprint import Blueprint, Link
from flexcell_sims import wire
from flexcell_sims.shared import Shared


def conversion(
    blueprint: Blueprint, remote: Container[str], link: Link
) -> Callable[[Any], Any] | None:
    """What is done to the link's value, if anything. The `remote` simulators speak JSON."""
    source, target = link.source.simulator, link.target.simulator
    steps: list[Callable[[Any], Any]] = []
    if blueprint.simulators[source].guest:
        steps.append(plain)
    if link.to_kw is not None:
        steps.append(partial(_power_kw, link.to_kw))
    elif link.row is not None:
        steps += [wire.unpack, partial(one_row, link.row)]
    elif link.homes is not None or link.piece_of:
        steps += [wire.unpack, partial(home_rows, link, blueprint.homes)]
    if blueprint.simulators[target].guest:
        steps += [wire.unpack, plain]
    elif target in remote and (steps or source not in remote):
        steps.append(wire.pack)
    return partial(reduce, lambda value, step: step(value), steps) if steps else None


def plain(value: Any) -> Any:
    """A copy, of numbers, text, lists and dictionaries."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def _power_kw(to_kw: float, value: float | None) -> float | None:
    return None if value is None else float(abs(value * to_kw))


def one_row(row: int, value: Any) -> Any:
    """A delayed link's initial value is that row already."""
    return plain(value[row]) if isinstance(value, list | np.ndarray) else value


def home_rows(link: Link, all_homes: int, value: Any) -> Any:
    """The rows of the link's homes. A value that is the same for all homes stays as it is."""
    sent = link.source.homes or range(all_homes)
    homes = link.homes or sent
    members = slice(homes.start - sent.start, homes.stop - sent.start)
    if Shared.is_form_of(value):
        shared = Shared.of(value, len(sent)).select(members)
        if not link.piece_of:
            return shared._asdict()
        return wire.piece(link.piece_of, homes.start, shared.whole())
    if link.source.homes and len(sent) == 1:
        value = [value]  # A fleet of one has dropped that axis.
    if not isinstance(value, list | np.ndarray) or len(value) != len(sent):
        return value
    rows = np.asarray(value)[members]
    if link.piece_of:
        return wire.piece(link.piece_of, homes.start, rows)
    return wire.publish(rows, remote=False)
