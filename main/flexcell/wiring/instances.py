"""Split the homes between several instances of a simulator. No result depends on it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from flexcell.wiring.blueprint import Blueprint, Link, Part

_OVER_TIME = ("day_slots", "days", "weekends", "dims_at")
"""Every other list or array among a fleet's parameters has one entry per home."""


def split(blueprint: Blueprint, instances: Mapping[str, int]) -> None:
    shares: dict[str, dict[str, range]] = {}
    for kind, wanted in instances.items():
        count = min(wanted, blueprint.homes)
        if count > 1 and kind in blueprint.simulators:
            edges = [blueprint.homes * n // count for n in range(count + 1)]
            # Padded, so that listings show them in order.
            names = [f"{kind}-{n + 1:0{len(str(count))}}" for n in range(count)]
            shares[kind] = {name: range(*edges[n : n + 2]) for n, name in enumerate(names)}
            whole = blueprint.simulators.pop(kind)
            blueprint.simulators |= {name: replace(whole, name=name) for name in names}
    parts = {part: _shares(part, shares.get(part.simulator, {})) for part in blueprint.parts}
    blueprint.parts = [share for part in parts.values() for share in part]
    blueprint.links = [
        share
        for number, link in enumerate(blueprint.links)
        for share in _links(blueprint, link, parts[link.source], parts[link.target], str(number))
    ]


def _shares(part: Part, shares: dict[str, range]) -> list[Part]:
    """What is no fleet of homes goes whole to the first instance."""
    if not shares:
        return [part]
    if part.homes is None:
        return [replace(part, simulator=next(iter(shares)))]
    return [_share(part, *share) for share in shares.items()]


def _share(part: Part, simulator: str, homes: range) -> Part:
    params = _params(part.params, homes) | {"size": len(homes)}
    return replace(part, simulator=simulator, params=params, homes=homes)


def _params(params: Mapping[str, Any], homes: range) -> dict[str, Any]:
    own = {k: v if k in _OVER_TIME else _rows(v, homes) for k, v in params.items()}
    return own | {key: _params(own[key], homes) for key in ("plus", "own") if key in own}


def _links(
    blueprint: Blueprint, link: Link, sources: list[Part], targets: list[Part], name: str
) -> Iterator[Link]:
    # The coordinator answers each sender by name, and a guest knows nothing of pieces.
    receiver = blueprint.simulators[targets[0].simulator]
    joins = receiver.kind != "coordinator" and not receiver.guest
    for source in sources:
        for target in targets:
            share = replace(link, source=source, target=target)
            if len(sources) == 1:
                yield share if len(targets) == 1 else replace(share, homes=target.homes)
                continue
            assert source.homes is not None
            spans = [span for span in (source.homes, target.homes, link.homes) if span is not None]
            homes = range(max(span.start for span in spans), min(span.stop for span in spans))
            if homes:
                yield replace(
                    share,
                    initial=_rows(link.initial, source.homes),
                    homes=None if homes == source.homes else homes,
                    piece_of=name if joins and homes != target.homes else None,
                )


def _rows(value: Any, homes: range) -> Any:
    return value[homes.start : homes.stop] if isinstance(value, list | np.ndarray) else value
