"""The one form in which every planner sees every device: a store whose limits vary in time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints, Strided, Table


class Stores(NamedTuple):
    """Each table has a row for each store and a column for each step, or one of either for all.

    A battery's limits are constant. A car's follow its session, and a building's its
    comfort band. Some schedule must be able to keep them all.
    """

    min_kw: Strided[Table]
    max_kw: Strided[Table]
    """The range of its power, which is positive when it draws."""
    floor_kwh: Strided[Table]
    ceiling_kwh: Strided[Table]
    """The range of its energy after each step, counted from the energy that it has now."""
    gain: Strided[Table]
    """The energy that it gains from a kWh drawn."""
    drain: Strided[Table]
    """The energy that it loses for a kWh given."""

    @classmethod
    def received(cls, sent: Mapping[str, Any], count: int) -> "Stores":
        """From another simulator's tables, which have a row for each of `count` stores."""
        return cls(*(np.asarray(sent[name], np.float64).reshape(count, -1) for name in cls._fields))

    def select(self, rows: slice | Ints) -> "Stores":
        return Stores(*(table[rows] for table in self))

    def first(self, steps: int) -> "Stores":
        return Stores(*(table[:, :steps] for table in self))

    def within(self, room_kw: Floats) -> "Stores":
        """They draw no more than this, unless they must."""
        least_kw = np.maximum(self.min_kw, 0.0)
        return self._replace(max_kw=np.minimum(self.max_kw, np.maximum(room_kw, least_kw)))

    def charged(self, soc_kwh: Floats, final_kwh: Floats, steps: int) -> "Stores":
        """These empty stores with a charge, and at least `final_kwh` after the last of `steps`."""
        min_kw, max_kw, floor_kwh, ceiling_kwh, gain, drain = self
        now_kwh = soc_kwh[:, None]
        floor_kwh = floor_kwh - now_kwh
        if np.count_nonzero(final_kwh):
            floor_kwh = floor_kwh.repeat(steps, axis=1)
            floor_kwh[:, -1] += final_kwh
        return Stores(min_kw, max_kw, floor_kwh, ceiling_kwh - now_kwh, gain, drain)

    def extended(self, steps: int, step_h: float) -> "Stores":
        """In so many further steps, each draws the steady power that would meet its need."""
        own = Stores(*np.broadcast_arrays(*self))
        steady_kw = own.floor_kwh[:, -1:].clip(0) / (step_h * own.gain.sum(axis=1, keepdims=True))
        gain, drain = (table[:, -1:].repeat(steps, axis=1) for table in (own.gain, own.drain))
        drawn_kwh = (steady_kw * step_h * gain).cumsum(axis=1)
        power_kw = steady_kw.repeat(steps, axis=1)
        limits_kwh = own.floor_kwh[:, -1:] + drawn_kwh, own.ceiling_kwh[:, -1:] + drawn_kwh
        tails = power_kw, power_kw, *limits_kwh, gain, drain
        return Stores(*(np.hstack(pair) for pair in zip(own, tails, strict=True)))

    def ending_as(self, power_kw: Floats, step_h: float) -> "Stores":
        """After the last step of this plan, they hold at least the energy that it would leave."""
        last, own = power_kw.shape[1] - 1, self.first(power_kw.shape[1])
        gained_kwh = (power_kw * np.where(power_kw > 0, own.gain, own.drain)).sum(axis=1) * step_h
        shape = len(power_kw), max(table.shape[1] for table in (*self, power_kw))
        floor_kwh = np.broadcast_to(self.floor_kwh, shape).copy()
        floor_kwh[:, last] = gained_kwh.clip(own.floor_kwh[:, -1], own.ceiling_kwh[:, -1])
        return self._replace(floor_kwh=floor_kwh)

    def after(self, power_kw: Floats, step_h: float) -> "Stores":
        """The same stores from the next step on, once they have run at `power_kw`."""
        rate = np.where(power_kw > 0, self.gain[:, 0], self.drain[:, 0])
        gained_kwh = (power_kw * step_h * rate)[:, None]
        rest = Stores(*(table[:, 1:] if table.shape[1] > 1 else table for table in self))
        return rest._replace(
            floor_kwh=rest.floor_kwh - gained_kwh, ceiling_kwh=rest.ceiling_kwh - gained_kwh
        )


class Offered(NamedTuple):
    """The devices of one kind, as a coordinator gets them."""

    stores: Stores
    now_kw: Floats
    """Their power at the present step, if it is too late to change that."""
    wanted_kw: Floats
    """Their power without control."""

    @classmethod
    def received(cls, sent: Any) -> "Offered":
        """It comes as a dictionary, unless its sender is in the same cohort."""
        if isinstance(sent, cls):
            return sent
        now_kw, wanted_kw = (np.array(sent[n], np.float64, ndmin=1) for n in cls._fields[1:])
        return cls(Stores.received(sent["stores"], len(now_kw)), now_kw, wanted_kw)

    @classmethod
    def together(cls, fleets: Sequence["Offered"]) -> "Offered":
        if len(fleets) == 1:
            return fleets[0]
        stores, now_kw, wanted_kw = zip(*fleets, strict=True)
        return cls(joined(stores), np.concatenate(now_kw), np.concatenate(wanted_kw))


def joined(fleets: Sequence[Stores]) -> Stores:
    """Several fleets as one. Their tables must have a row for each store."""

    def stacked(tables: Sequence[Floats]) -> Floats:
        steps = max(table.shape[1] for table in tables)
        return np.concatenate([np.broadcast_to(table, (len(table), steps)) for table in tables])

    return Stores(*map(stacked, zip(*fleets, strict=True)))
