"""Pool the homes' offers and share out a request: equations (3.19) to (3.30) of the thesis."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.ess.model import drain_of
from flexcell_sims.solvers.stores import Stores


@dataclass
class Offer:
    """Plans with their margins: one row per home, and one column per step."""

    plan_kw: Floats
    plan_soc_kwh: Floats
    flex_min_kw: Floats
    flex_max_kw: Floats
    capacity_kwh: Floats
    """A single column."""

    @classmethod
    def fixed(cls, plan_kw: Floats) -> Self:
        """The offer of participants that cannot depart from their plans."""
        nothing = np.zeros(plan_kw.shape)
        return cls(plan_kw, nothing, nothing, nothing, nothing[:, :1])

    def store(self, efficiency: float = 1.0) -> Stores:
        """A pool's changes to its plan, as one store."""
        room_kwh, gain = self.capacity_kwh.item() - self.plan_soc_kwh, np.array([[efficiency]])
        return Stores(
            self.flex_min_kw, self.flex_max_kw, -self.plan_soc_kwh, room_kwh, gain, drain_of(gain)
        )


PARTS = tuple(field.name for field in fields(Offer))
CURVES = PARTS[:-1]
OUTLOOK = tuple(f"total_{name}" for name in (*CURVES, "request_kw"))
"""The pooled curves, and the change that is asked for."""


def pool(offers: Sequence[Offer], delay_steps: int) -> Offer:
    """All offers as one row, (3.19) to (3.23). Steps that no request can reach have no margin."""
    steps = offers[0].plan_kw.shape[1]
    if steps <= delay_steps:
        raise ValueError("The plans end before a request could arrive. Use a longer window.")
    if len(offers) == len(offers[0].plan_kw) == 1 and not delay_steps:
        return offers[0]
    if any(offer.plan_kw.shape[1] != steps for offer in offers):
        raise ValueError("The plans differ in length. Give all predictors the same window.")
    pooled = Offer(*(_total([getattr(offer, part) for offer in offers]) for part in PARTS))
    pooled.flex_min_kw[:, :delay_steps] = pooled.flex_max_kw[:, :delay_steps] = 0.0
    return pooled


def share(pooled: Offer, flex_kw: Floats, step: int) -> float:
    """The fraction of its margin that each home is asked to use at `step`, from -1 to 1 (3.29)."""
    asked_kw = flex_kw.item(step)
    offered_kw = (pooled.flex_min_kw if asked_kw < 0 else pooled.flex_max_kw).item(step)
    return asked_kw / abs(offered_kw) if offered_kw else 0.0


def request_kw(offer: Offer, pooled: Offer, flex_kw: Floats, step: int) -> Floats:
    """The net power asked of each home at `step` (3.30)."""
    part = share(pooled, flex_kw, step)
    margin_kw = offer.flex_min_kw if part < 0 else offer.flex_max_kw
    request: Floats = offer.plan_kw[:, step] + abs(part) * margin_kw[:, step]
    return request


def outlook(pooled: Offer, flex_kw: Floats, delay_steps: int) -> dict[str, Floats]:
    """The `OUTLOOK`, from the first step that a request can reach."""
    curves = [getattr(pooled, name)[0, delay_steps:] for name in CURVES] + [flex_kw[delay_steps:]]
    return dict(zip(OUTLOOK, curves, strict=True))


def _total(parts: list[Floats]) -> Floats:
    if len(parts) == 1 and len(parts[0]) == 1:
        return parts[0].copy()
    rows = parts[0] if len(parts) == 1 else np.concatenate(parts)
    total: Floats = np.ascontiguousarray(rows).sum(axis=0, keepdims=True)
    return total
