"""The tables `violations` and `network`: each element's worst values, and the limits it broke."""

from collections.abc import Iterator, Sequence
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


class _Watch:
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

    changing = ("_watches", "failures", "_first_failure_s")

    def __init__(self, layout: Layout, limits: Limits, clock: Clock) -> None:
        self._clock, self._step_h = clock, clock.step_s / 3600
        self._line_count = lines = sum(branch.kind == "line" for branch in layout.branches)
        self._watches = (
            _Watch("vm_min_pu", layout.buses, limits),
            _Watch("vm_max_pu", layout.buses, limits),
            _Watch("loading_pct", layout.branches[:lines], limits),
            _Watch("loading_pct", layout.branches[lines:], limits),
        )
        self.failures, self._first_failure_s = 0, 0
        rows = [_labels(element) | _FILLERS | own for element, own in layout.rows]
        self._network = pa.Table.from_pylist(rows, _NETWORK)
        self._row_of_bus, self._row_of_branch = (
            np.array([places.get(element, -1) for element, _ in layout.rows])
            for elements in (layout.buses, layout.branches)
            for places in [{element: place for place, element in enumerate(elements)}]
        )

    def add(self, times_s: Ints, converged: Bools, vm_pu: Floats, loading_pct: Floats) -> None:
        """`vm_pu` is by phase, step and bus, and `loading_pct` by step and branch."""
        extremes = (vm_pu[0],) * 2 if len(vm_pu) == 1 else (vm_pu.min(axis=0), vm_pu.max(axis=0))
        loadings = np.hsplit(loading_pct, [self._line_count])
        for watch, values in zip(self._watches, (*extremes, *loadings), strict=True):
            watch.add(times_s, values)
        if not self.failures and not converged.all():
            self._first_failure_s = int(times_s[converged.argmin()])
        self.failures += int((~converged).sum())

    def tables(self) -> dict[str, pa.Table]:
        """For all steps so far."""
        low, high, *loadings = (watch.worst for watch in self._watches)
        network = self._network
        for name, worst, rows in (
            ("vm_min_pu", low, self._row_of_bus),
            ("vm_max_pu", high, self._row_of_bus),
            ("loading_max_pct", np.concatenate(loadings), self._row_of_branch),
        ):
            network = network.append_column(name, pa.array(np.append(worst, np.nan)[rows]))
        violations = pa.Table.from_pylist(list(self._rows()), _VIOLATIONS)
        return {"violations": violations, "network": network}

    def _rows(self) -> Iterator[dict[str, Any]]:
        for watch in self._watches:
            for place in watch.broken():
                found = {"limit": watch.key, "worst": watch.worst[place]}
                when = self._when(watch.steps[place], watch.first_s[place])
                yield _labels(watch.elements[place]) | found | when
        if self.failures:
            when = self._when(self.failures, self._first_failure_s)
            yield {"element": "grid", "index": -1, "limit": "converged"} | when

    def _when(self, steps: int, first_s: int) -> dict[str, Any]:
        return {"hours": steps * self._step_h, "first": int(first_s) * 1_000_000_000}

    def warnings(self) -> list[str]:
        warnings = [self._warning(watch) for watch in self._watches if watch.steps_of_any]
        if self.failures:
            warnings.append(
                f"The power flow did not converge in {self.failures} of the steps, first at "
                f"{self._clock.text(self._first_failure_s)}. They count as violations and have no "
                "grid values. Check the powers and their units at that time."
            )
        return warnings

    def _warning(self, watch: _Watch) -> str:
        place, *others = watch.broken()
        element, worst = watch.elements[place], watch.worst[place]
        if element.kind == "bus":
            way = "falls" if watch.key == "vm_min_pu" else "rises"
            what, unit = f"The voltage {way} to {worst:.3f} pu", "pu"
        else:
            kind = "line" if element.kind == "line" else "transformer"
            state = "overloaded, at" if worst > 100 else "at"
            what, unit = f"A {kind} is {state} up to {worst:.0f} % of its rating", "%"
        return (
            f"{what}. The limit of {watch.limit:g} {unit} is broken for "
            f"{watch.steps_of_any * self._step_h:,.5g} h, first at "
            f"{self._clock.text(int(watch.first_s.min()))}, "
            f"at {element}{f' and {len(others):,} more' * bool(others)}."
        )


def _labels(element: Element) -> dict[str, Any]:
    return {"element": element.kind, "index": element.number, "name": element.name}
