"""The tables `violations` and `network`: each element's worst values, and the limits it broke."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock
from flexcell.inputs.layout import Element, Layout
from flexcell.scenario.limits import Limits
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.grid.limits import Bounds

_ELEMENT = [("element", pa.string()), ("index", pa.int64()), ("name", pa.string())]
_VIOLATIONS = pa.schema(
    [
        *_ELEMENT,
        ("limit", pa.string()),
        *((name, pa.float64()) for name in ("worst", "hours")),
        ("first", pa.timestamp("ns", tz="UTC")),
    ]
)
_NETWORK = pa.schema(
    [
        *_ELEMENT,
        *((name, pa.float64()) for name in ("vn_kv", "x", "y")),
        ("is_supply", pa.bool_()),
        *((name, pa.int64()) for name in ("from_bus", "to_bus")),
        ("length_km", pa.float64()),
        ("is_closed", pa.bool_()),
    ]
)
_FILLERS = {"is_supply": False, "from_bus": -1, "to_bus": -1, "is_closed": True}
"""What the columns that cannot hold a NaN have where they do not apply."""
_NEVER = np.iinfo(np.int64).max


class _LimitCheck:
    """One limit, at each of some elements."""

    changing = ("worst", "steps", "first_s", "steps_of_any")

    def __init__(self, key: str, elements: Sequence[Element], limits: Limits) -> None:
        self.key, self.elements, self.limit = key, elements, getattr(limits, key)
        self._bound = getattr(Bounds.of(**dict(limits)), key)
        is_floor = key == "vm_min_pu"
        self._extreme: Any = np.fmin if is_floor else np.fmax
        self._is_beyond: Any = np.less if is_floor else np.greater
        self.worst = np.full(len(elements), np.nan)
        self.steps = np.zeros(len(elements), np.int64)
        self.first_s = np.full(len(elements), _NEVER)
        self.steps_of_any = 0

    def add(self, times_s: Ints, values: Floats) -> None:
        worst = self._extreme.reduce(values, axis=0, initial=np.nan)
        self.worst = self._extreme(self.worst, worst)
        if len(broken := np.flatnonzero(self._is_beyond(worst, self._bound))):
            beyond = self._is_beyond(values[:, broken], self._bound)
            self.steps[broken] += beyond.sum(axis=0)
            self.first_s[broken] = np.minimum(self.first_s[broken], times_s[beyond.argmax(axis=0)])
            self.steps_of_any += int(beyond.any(axis=1).sum())

    def broken(self) -> list[int]:
        """The positions of the elements that broke the limit, the worst first."""
        found = np.flatnonzero(self.steps)
        return list(found[np.argsort(-abs(self.worst[found] - self.limit), kind="stable")])


class Violations:
    """It sees every step of every element, whatever the run records."""

    changing = ("_checks", "failures", "_first_failure_s")

    def __init__(self, layout: Layout, limits: Limits, clock: Clock) -> None:
        self._layout, self._clock, self._step_h = layout, clock, clock.step_s / 3600
        kinds = [branch.kind for branch in layout.branches]
        self._starts = lines, switches = kinds.count("line"), len(kinds) - kinds.count("switch")
        self._checks: tuple[_LimitCheck, ...] = (
            _LimitCheck("vm_min_pu", layout.buses, limits),
            _LimitCheck("vm_max_pu", layout.buses, limits),
            _LimitCheck("loading_pct", layout.branches[:lines], limits),
            _LimitCheck("loading_pct", layout.branches[lines:switches], limits),
        )
        if layout.has_rated_switches:
            self._checks += (_LimitCheck("loading_pct", layout.branches[switches:], limits),)
        self.failures, self._first_failure_s = 0, 0

    @cached_property
    def _network(self) -> tuple[pa.Table, Ints, Ints]:
        """Its fixed columns, and each row's position among the buses and among the branches."""
        layout = self._layout
        rows = [_labels(element) | _FILLERS | columns for element, columns in layout.rows]
        of_bus, of_branch = (
            np.array([places.get(element, -1) for element, _ in layout.rows])
            for elements in (layout.buses, layout.branches)
            for places in [{element: place for place, element in enumerate(elements)}]
        )
        return pa.Table.from_pylist(rows, _NETWORK), of_bus, of_branch

    def add(self, times_s: Ints, converged: Bools, vm_pu: Floats, loading_pct: Floats) -> None:
        """`vm_pu` is by phase, step and bus, and `loading_pct` by step and branch."""
        extremes = (vm_pu[0],) * 2 if len(vm_pu) == 1 else (vm_pu.min(axis=0), vm_pu.max(axis=0))
        loadings = np.hsplit(loading_pct, self._starts)[: len(self._checks) - 2]
        for check, values in zip(self._checks, (*extremes, *loadings), strict=True):
            check.add(times_s, values)
        if not self.failures and not converged.all():
            self._first_failure_s = int(times_s[converged.argmin()])
        self.failures += int((~converged).sum())

    def tables(self) -> dict[str, pa.Table]:
        """For all steps so far."""
        low, high, *loadings = (check.worst for check in self._checks)
        network, of_bus, of_branch = self._network
        for name, worst, rows in (
            ("vm_min_pu", low, of_bus),
            ("vm_max_pu", high, of_bus),
            ("loading_max_pct", np.concatenate(loadings), of_branch),
        ):
            network = network.append_column(name, pa.array(np.append(worst, np.nan)[rows]))
        violations = pa.Table.from_pylist(list(self._rows()), _VIOLATIONS)
        return {"violations": violations, "network": network}

    def _rows(self) -> Iterator[dict[str, Any]]:
        for check in self._checks:
            for place in check.broken():
                found = {"limit": check.key, "worst": check.worst[place]}
                when = self._when(check.steps[place], check.first_s[place])
                yield _labels(check.elements[place]) | found | when
        if self.failures:
            when = self._when(self.failures, self._first_failure_s)
            yield {"element": "grid", "index": -1, "limit": "converged"} | when

    def _when(self, steps: int, first_s: int) -> dict[str, Any]:
        return {"hours": steps * self._step_h, "first": int(first_s) * 1_000_000_000}

    def warnings(self) -> list[str]:
        warnings = [self._warning(check) for check in self._checks if check.steps_of_any]
        if self.failures:
            warnings.append(
                f"The power flow did not converge in {self.failures} of the steps, first at "
                f"{self._clock.text(self._first_failure_s)}. They count as violations and have no "
                "grid values. Check the powers and their units at that time."
            )
        return warnings

    def _warning(self, check: _LimitCheck) -> str:
        place, *others = check.broken()
        element, worst = check.elements[place], check.worst[place]
        if element.kind == "bus":
            way = "falls" if check.key == "vm_min_pu" else "rises"
            what, unit = f"The voltage {way} to {worst:.3f} pu", "pu"
        else:
            kind = "transformer" if element.kind.startswith("trafo") else element.kind
            state = "overloaded, at" if worst > 100 else "at"
            what, unit = f"A {kind} is {state} up to {worst:.0f} % of its rating", "%"
        return (
            f"{what}. The limit of {check.limit:g} {unit} is broken for "
            f"{check.steps_of_any * self._step_h:,.5g} h, first at "
            f"{self._clock.text(int(check.first_s.min()))}, "
            f"at {element}{f' and {len(others):,} more' * bool(others)}."
        )


def _labels(element: Element) -> dict[str, Any]:
    return {"element": element.kind, "index": element.number, "name": element.name}
