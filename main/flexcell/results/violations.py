"""The limits that a run broke, as the table `violations` and as warnings."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock, PlacedNetwork
from flexcell.results.customers import Customers
from flexcell.results.limit_check import LimitCheck
from flexcell.results.network_table import LABELS, NetworkTable, labels
from flexcell.scenario.limits import IN_VOLTS
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.grid import BY_PHASE, CURRENTS

_VIOLATIONS = pa.schema(
    [
        *LABELS,
        ("limit", pa.string()),
        *((name, pa.float64()) for name in ("worst", "hours")),
        ("first", pa.timestamp("ns", tz="UTC")),
        ("phase", pa.string()),
        *((name, pa.float64()) for name in ("voltage_v", "current_a", "rated_a")),
        ("customers", pa.int64()),
    ]
)
_RISE = "voltage_rise_pct"


class Violations:
    """It sees every step of every element, whatever the run records."""

    changing = ("_checks", "_current_a", "customers", "failures", "_first_failure_s")

    def __init__(self, network: PlacedNetwork, homes: Sequence[str], clock: Clock) -> None:
        self._layout = layout = network.layout
        self._limits, self._clock, self._step_h = network.limits, clock, clock.step_s / 3600
        self._bounds = bounds = layout.bounds(network.limits)
        self.customers, self._is_by_phase = (
            Customers(network, homes),
            network.home_phases is not None,
        )
        rows, kinds = 3 if self._is_by_phase else 1, [branch.kind for branch in layout.branches]
        self._starts = 0, kinds.count("line"), len(kinds) - kinds.count("switch"), len(kinds)
        self._checks = [
            LimitCheck("vm_min_pu", layout.buses, bounds.lowest_pu, rows),
            LimitCheck("vm_max_pu", layout.buses, bounds.highest_pu, rows),
            *(
                LimitCheck("loading_pct", layout.branches[first:last], bounds.loading_pct)
                for first, last in zip(self._starts, self._starts[1:], strict=False)
            ),
        ]
        if bounds.rise_pct:
            self._checks.append(LimitCheck(_RISE, layout.buses, bounds.rise_pct))
        self._current_a = np.full((len(CURRENTS) * self._is_by_phase, len(kinds)), np.nan)
        self.failures, self._first_failure_s = 0, 0

    def add(
        self,
        times_s: Ints,
        converged: Bools,
        buses: Mapping[str, Floats],
        branches: Mapping[str, Floats],
    ) -> list[Floats]:
        """Each column is by step and element. Returns each bus's lowest and highest voltage."""
        vm_pu = [buses[name] for name in (BY_PHASE[:3] if self._is_by_phase else ["vm_pu"])]
        extremes = [check.add(times_s, vm_pu) for check in self._checks[:2]]
        for side, worst_pu in enumerate(extremes):
            self.customers.add(side, self._checks[side], worst_pu, vm_pu)
        others = [*np.hsplit(branches["loading_pct"], self._starts[1:-1]), buses.get("rise_pct")]
        for check, values in zip(self._checks[2:], others, strict=False):
            check.add(times_s, [np.asarray(values)])
        if self._is_by_phase:
            highest_a = [np.fmax.reduce(branches[name], initial=np.nan) for name in CURRENTS]
            self._current_a = np.fmax(self._current_a, highest_a)
        if not self.failures and not converged.all():
            self._first_failure_s = int(times_s[converged.argmin()])
        self.failures += int((~converged).sum())
        return extremes

    @cached_property
    def _network(self) -> NetworkTable:
        return NetworkTable(self._layout, self.customers.served)

    def tables(self) -> dict[str, pa.Table]:
        """For all steps so far."""
        (low, high), rated_v = self._checks[:2], self._layout.rated_v
        of_buses = {"vm_min_pu": low.worst, "vm_max_pu": high.worst}
        for end, check in (("min", low), ("max", high)):
            of_buses[f"voltage_{end}_v"] = check.worst * rated_v
            for phase, own_pu in zip("abc" * self._is_by_phase, check.by_phase, strict=False):
                of_buses[f"voltage_{phase}_{end}_v"] = own_pu * rated_v
        if self._bounds.rise_pct:
            of_buses["rise_max_pct"] = self._checks[-1].worst
        rated_a = self._layout.rated_a
        loading_pct = np.concatenate([check.worst for check in self._checks[2:5]]) + 0 * rated_a
        of_branches = {"loading_max_pct": loading_pct, "rated_a": rated_a}
        of_branches["current_max_a"] = np.fmax.reduce(
            [loading_pct / 100 * rated_a, *self._current_a]
        )
        is_line = np.arange(len(rated_a)) < self._starts[1]
        for name, own_a in zip("abcn", self._current_a, strict=False):
            has_it = (is_line & (own_a > 0)) | (name != "n")
            of_branches[f"current_{name}_max_a"] = np.where(has_it, own_a, np.nan)
        return {
            "violations": pa.Table.from_pylist(list(self._rows()), _VIOLATIONS),
            "network": self._network.with_values(of_buses, of_branches),
            "customers": self.customers.table(low, high, self._step_h),
        }

    def _rows(self) -> Iterator[dict[str, Any]]:
        for number in range(len(self._checks)):
            yield from self._rows_of(number)
        if self.failures:
            when = self._when(self.failures, self._first_failure_s)
            yield {"element": "grid", "index": -1, "limit": "converged", "customers": 0} | when

    def _rows_of(self, number: int) -> Iterator[dict[str, Any]]:
        check, layout, in_force = self._checks[number], self._layout, self._limits.in_force
        worst, rated_v = check.worst, layout.rated_v
        affected = self.customers.affected(number) if number < 2 else None
        for place in check.broken():
            element = check.elements[place]
            row = labels(element) | {"limit": check.key, "worst": worst[place]}
            row["customers"], phase = self.customers.served[element], None
            if affected is not None:
                row["voltage_v"], phase = worst[place] * rated_v[place], check.phase(place)
                row["customers"] = int(affected[place])
                if check.key not in in_force and self._bounds.is_declared[place]:
                    row |= {"limit": IN_VOLTS[check.key], "worst": row["voltage_v"]}
            elif check.key != _RISE:
                branch = self._starts[number - 2] + place
                row["rated_a"] = layout.rated_a[branch]
                row["current_a"] = worst[place] / 100 * row["rated_a"]
                own_a = self._current_a[: 4 if element.kind == "line" else 3, branch]
                phase = int(own_a.argmax()) if len(own_a) else None
            row["phase"] = "abcn"[phase] if self._is_by_phase and phase is not None else None
            yield row | self._when(check.steps[place], check.first_s[place])

    def _when(self, steps: int, first_s: int) -> dict[str, Any]:
        return {"hours": steps * self._step_h, "first": int(first_s) * 1_000_000_000}

    def warnings(self) -> list[str]:
        warnings = [self._warning(n) for n, check in enumerate(self._checks) if check.steps_of_any]
        if self.failures:
            warnings.append(
                f"The power flow did not converge in {self.failures} of the steps, first at "
                f"{self._clock.text(self._first_failure_s)}. They count as violations and have no "
                "grid values. Check the powers and their units at that time."
            )
        return warnings

    def _warning(self, number: int) -> str:
        check, row = self._checks[number], next(self._rows_of(number))
        place, *others = check.broken()
        element, worst, key = check.elements[place], row["worst"], row["limit"]
        phase = {None: "", "n": " in the neutral"}.get(row["phase"], f" on phase {row['phase']}")
        if key == _RISE:
            what, unit = f"Feeding in raises the voltage by up to {worst:.2f} %", "%"
        elif element.kind == "bus":
            unit, volts = "V" if key in IN_VOLTS.values() else "pu", f"{row['voltage_v']:,.1f} V"
            reading = volts if unit == "V" else f"{worst:.3f} pu, or {volts}"
            what = f"The voltage {'rises' if number else 'falls'} to {reading}{phase}"
        else:
            kind = "transformer" if element.kind.startswith("trafo") else element.kind
            state, unit = "overloaded, at" if worst > 100 else "at", "%"
            amperes = f"{row['current_a']:,.0f} A of {row['rated_a']:,.0f} A{phase}"
            what = f"A {kind} is {state} up to {worst:.0f} % of its rating, or {amperes}"
        return (
            f"{what}. The limit of {getattr(self._limits, key):g} {unit} is broken for "
            f"{check.steps_of_any * self._step_h:,.5g} h, first at "
            f"{self._clock.text(int(check.first_s.min()))}, "
            f"at {element}{f' and {len(others):,} more' * bool(others)}."
        )
