"""The reports and the orders as they arrive over a channel that delays and loses them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.channel.model import DOWN, UP, Channel, Mailbox
from flexcell_sims.opf.model import Reports
from flexcell_sims.optimizer.orders import Orders
from flexcell_sims.optimizer.past_errors import DAYS
from flexcell_sims.solvers.scenarios import Band
from flexcell_sims.solvers.shifting import Metered
from flexcell_sims.solvers.stores import Stores

_FREE = {"lowest_kw": -np.inf, "highest_kw": np.inf}
"""The band of a home that is not steered."""


class Messages:
    """A message lasts to the end of its horizon. A home whose report is older counts as absent."""

    changing = ("_reports", "_orders", "_planned_kw")

    def __init__(self, channel: Mapping[str, Any], step_h: float) -> None:
        self._reports, self._orders = (Mailbox(Channel(**channel), way) for way in (UP, DOWN))
        self._step_h = step_h
        self._planned_kw: dict[str, Floats] = {}
        """By kind and home, what the orders had for each past step, the latest first."""

    def up(
        self, tick: int, reports: Reports, measured: Mapping[str, Floats]
    ) -> tuple[Reports, dict[str, Floats]]:
        """What is known now. Since its report, a store is taken to have followed its orders."""
        sent = {"load_kw": reports.load_kw, "pv_kw": reports.pv_kw, "peak_kw": reports.peak_kw}
        sent |= {name: values for name, values in measured.items() if name != "sites_kw"}
        homes_of, steps = dict[str, Ints](), reports.load_kw.shape[1]
        for kind, (homes, stores) in reports.stores.items():
            tables = [np.broadcast_to(table, (len(homes), steps)) for table in stores]
            sent[kind], homes_of[kind] = np.stack(tables, axis=1), homes
        held, age = self._reports.exchange(tick, sent, homes_of), self._reports.age
        is_known, found = age < steps, {}
        for kind, homes in homes_of.items():
            planned_kw = self._planned_kw.setdefault(kind, np.zeros((len(age), steps)))
            if len(known := homes[is_known[homes]]):
                tables_held = held[kind][is_known[homes]]
                found[kind] = Metered(known, self._aged(tables_held, age[known], planned_kw[known]))
        curves = (_later(held[name], age) * is_known[:, None] for name in ("load_kw", "pv_kw"))
        known_reports = Reports(is_known, next(curves), next(curves), held["peak_kw"], found)
        return known_reports, {name: held.get(name, values) for name, values in measured.items()}

    def _aged(self, tables: Floats, age: Ints, planned_kw: Floats) -> Stores:
        then, rows = Stores(*tables.swapaxes(0, 1)), np.arange(len(age))
        gained_kwh = np.zeros(len(age))
        for t in range(age.max()):
            kw = planned_kw[rows, (age - 1 - t).clip(0)].clip(then.min_kw[:, t], then.max_kw[:, t])
            kwh = gained_kwh + kw * self._step_h * np.where(
                kw > 0, then.gain[:, t], then.drain[:, t]
            )
            kwh = kwh.clip(then.floor_kwh[:, t], then.ceiling_kwh[:, t])
            gained_kwh = np.where(t < age, kwh, gained_kwh)
        now = Stores(*_later(tables, age).swapaxes(0, 1))
        return now._replace(
            floor_kwh=now.floor_kwh - gained_kwh[:, None],
            ceiling_kwh=now.ceiling_kwh - gained_kwh[:, None],
        )

    def down(self, tick: int, orders: Orders, kinds: Sequence[str]) -> Orders:
        """What the homes hold now. An order has no band beyond its horizon."""
        size, steps = orders.price.shape
        sent = {
            "has_order": orders.has_order,
            "is_steered": orders.is_steered,
            "price": orders.price,
        }
        sent["has_plans"] = np.full(size, bool(orders.plans_kw))
        sent["penalty"] = np.full(size, orders.band.penalty)
        scenarios = np.minimum(np.arange(DAYS + 1), orders.band.lowest_kw.shape[1] - 1)
        for name, free in _FREE.items():
            values = getattr(orders.band, name)
            shape = size, DAYS + 1, steps
            sent[name] = values[:, scenarios] if len(values) else np.full(shape, free)
        for kind in kinds:
            sent[kind] = orders.plans_kw.get(kind, np.zeros((size, steps)))
            past_kw = self._planned_kw[kind][:, :-1]
            self._planned_kw[kind] = np.column_stack([sent[kind][:, 0], past_kw])
        held, age = self._orders.exchange(tick, sent), self._orders.age
        low_kw, high_kw = (
            _later(held["lowest_kw"], age, -np.inf),
            _later(held["highest_kw"], age, np.inf),
        )
        return Orders(
            (held["has_order"] > 0) & (age < steps),
            (held["is_steered"] > 0) & (age < steps),
            Band(low_kw, high_kw, float(held["penalty"].max())),
            {kind: _later(held[kind], age, 0.0) for kind in kinds if held["has_plans"].any()},
            _later(held["price"], age, 0.0),
        )


def _later(curves: Floats, age: Ints, fill: float | None = None) -> Floats:
    """Each row from its `age` on. Beyond its end it is `fill`, or else its last value."""
    found, steps = curves.copy(), curves.shape[-1]
    for shift in np.unique(np.minimum(age[age > 0], steps)).tolist():
        rows = np.minimum(age, steps) == shift
        found[rows, ..., : steps - shift] = curves[rows, ..., shift:]
        found[rows, ..., steps - shift :] = curves[rows, ..., -1:] if fill is None else fill
    return found
