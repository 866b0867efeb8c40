"""Self-consumption for a whole community: its batteries store what the key leaves unallocated,
and feed in what the key passes on to the members."""

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.community.pool import Metered, useful_kw
from flexcell_sims.community.settlement import Terms
from flexcell_sims.ess.model import Battery

LEAST_PART = 0.7
"""Under a static key, a battery feeds in while this part of a further kWh is allocated."""


class SharedBatteries:
    """`battery` and `limit_kw`, the most that a home may feed in, are those of all homes.
    `members` are positions among the homes, and `shared` among the members."""

    changing = ("_metered",)

    def __init__(
        self, battery: Battery, members: Ints, shared: Ints, terms: Terms, limit_kw: Floats,
        step_h: float,
    ) -> None:  # fmt: skip
        self._battery, self._members, self._shared = battery, members, shared
        self._terms, self._limit_kw, self._step_h = terms, limit_kw[members], step_h
        self._metered = Metered(len(members), terms.starts)

    def setpoints_kw(
        self, tick: int, demand_kw: Floats, others_kw: Floats, soc_kwh: Floats, pv_kw: Floats | None
    ) -> Floats:
        """For all homes, from their demand and the set points of the batteries that are theirs."""
        battery, shared, homes = self._battery, self._shared, self._members[self._shared]
        leeway = battery.leeway(soc_kwh, self._step_h, pv_kw)
        net_kw = demand_kw + battery.step(others_kw, soc_kwh, self._step_h, pv_kw)[0]
        net_kw, low_kw, high_kw = net_kw[self._members], *(kw[homes] for kw in leeway[1:])
        present = self._terms.present(np.array([tick]))
        is_in = np.ones(len(net_kw), np.bool_) if present is None else present[0]

        # Each first serves its own meter, and stores what no member can get.
        may_feed_kw = self._limit_kw[shared] * 1.0
        may_feed_kw[~is_in[shared]] = 0
        own_kw = net_kw[shared]
        first_kw = (own_kw.clip(-may_feed_kw, 0) - own_kw).clip(low_kw, high_kw)
        net_kw[shared] += first_kw
        net_kw = np.maximum(net_kw, -self._limit_kw) * is_in
        room_kw = np.minimum(first_kw - low_kw, may_feed_kw + net_kw[shared])
        rooms_kw = room_kw * is_in[shared], (high_kw - first_kw) * is_in[shared]
        more_kw = self._for_members(
            tick, net_kw, *rooms_kw, soc_kwh[homes], battery.capacity_kwh[homes]
        )
        net_kw[shared] += more_kw
        self._metered.add(tick, net_kw)
        change_kw = np.zeros(len(demand_kw))
        change_kw[homes] = first_kw + more_kw
        return leeway.setpoint_kw(change_kw)

    def _for_members(
        self, tick: int, net_kw: Floats, may_give_kw: Floats, may_take_kw: Floats,
        soc_kwh: Floats, capacity_kwh: Floats,
    ) -> Floats:  # fmt: skip
        """The fullest battery gives first, and the emptiest takes first."""
        terms, metered = self._terms, self._metered
        drawn_kw, now_kw = metered.drawn_kw + net_kw.clip(0), -net_kw.clip(None, 0)
        pool_kw, shares = (metered.fed_in_kw + now_kw).sum(), terms.shares_at(np.array([tick]))
        is_static = terms.key.allocation == "static"
        wanted_kw = useful_kw(drawn_kw, shares[0], LEAST_PART) if is_static else drawn_kw.sum()
        order = np.argsort(soc_kwh / np.maximum(capacity_kwh, 1e-9), kind="stable")
        if wanted_kw > pool_kw and may_give_kw.any():
            return -_in_turn(wanted_kw - pool_kw, may_give_kw, order[::-1])
        surplus_kw = now_kw[self._shared]
        kept_kw = _in_turn(pool_kw - wanted_kw, np.minimum(may_take_kw, surplus_kw), order)
        if terms.is_virtual:  # Its supplier would bill it in full for the neighbours' surplus.
            return kept_kw
        pool_kw -= kept_kw.sum()
        left_kw = pool_kw - terms.key.allocated(drawn_kw[None], np.array([[pool_kw]]), shares).sum()
        left_kw = min(left_kw, now_kw.sum() - kept_kw.sum())
        return kept_kw + _in_turn(left_kw, (may_take_kw - kept_kw) * (kept_kw >= surplus_kw), order)


def _in_turn(total_kw: float, most_kw: Floats, order: Ints) -> Floats:
    found, ordered_kw = np.empty(len(order)), most_kw[order]
    found[order] = (total_kw - (ordered_kw.cumsum() - ordered_kw)).clip(0, ordered_kw)
    return found
