"""A fleet's series: columns of a shared table, scaled, with noise."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Ints, per_member
from flexcell_sims.shared import Shared
from flexcell_sims.timeseries import noise
from flexcell_sims.timeseries.resample import Interpolation, resample

_TIMING = ("interval_s", "offset_s", "interpolation")
_NOISE = ("noise_std", "seed", "noise_keys")
_LIMITS = ("minimum", "maximum", "maximum_of_sum")
SERIES_PARAMS = ("table", "column", "scale", "plus", "households", *_LIMITS, *_TIMING, *_NOISE)
Columns = str | Sequence[str | None] | None


class Series:
    """Each member reads one column of `table`, which repeats after its last row.

    A member whose column is None has no series and reads NaN. `plus` holds the parameters of a
    further series, which is added to this one. `households` has the keys of `Households`, for
    columns around which each member draws a spiky load of its own. Among the `keys`, `maximum`
    clips a member before `plus` and `maximum_of_sum` after it. The others are those of `_on_steps`
    and of `Noise`.
    """

    def __init__(
        self,
        name: str,
        size: int,
        step_s: float,
        *,
        table: Mapping[str, ArrayLike],
        column: Columns = None,
        scale: ArrayLike = 1.0,
        minimum: ArrayLike = -np.inf,
        plus: Mapping[str, Any] | None = None,
        households: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> None:
        maximum, maximum_of_sum = keys.pop("maximum", None), keys.pop("maximum_of_sum", None)
        self.plus = Series(f"{name}+", size, step_s, **plus) if plus else None
        columns = [np.asarray(values, dtype=np.float64) for values in table.values()]
        if len({values.shape for values in columns}) > 1 or any(v.size == 0 for v in columns):
            raise ValueError("The columns of table must have the same length, and not be empty.")
        timing = {key: keys.pop(key) for key in _TIMING if key in keys}
        columns = [_on_steps(values, step_s, **timing) for values in columns]
        self.table = np.vstack([*columns, np.full(len(columns[0]) if columns else 1, np.nan)])
        self._row_of: dict[str | None, int] = {key: row for row, key in enumerate([*table, None])}
        self._size = size
        self._block_steps = max(noise.BLOCK_VALUES // size, 1)
        self._forget()
        self._select(column)
        self.scale = per_member("scale", scale, size)
        self._minimum = np.asarray(minimum, np.float64).reshape(-1, 1)
        self.maximum, self.maximum_of_sum = (
            None if most is None else per_member("maximum", most, size)[:, None]
            for most in (maximum, maximum_of_sum)
        )
        self.has_maximum: bool = not (maximum is None and maximum_of_sum is None) or bool(
            self.plus and self.plus.has_maximum
        )
        self._is_clipped = self.has_maximum or bool(np.isfinite(self._minimum).any())
        self._noise, self._households = noise.Noise(name, size, **keys), None
        if households:
            from flexcell_sims.timeseries.households import Households  # It loads the compiler.

            streams = self._noise.streams("household ")
            self._households = Households(streams, step_s, self.table, self._row_of, **households)

    def adjust(self, scale: Floats | None, column: Columns) -> None:
        """Use another scale or column from now on. None leaves it as it is."""
        if scale is not None:
            self.scale = scale
        if column is not None:
            self._select(column)
        if scale is not None or column is not None:
            self._forget()
            self._block_steps = 1  # It may change again at any step.
            if self._households:
                self._households.forget()

    def column_names(self) -> list[str]:
        names = [name for name in self._row_of if name is not None]
        return names + self.plus.column_names() if self.plus else names

    def hold(self, column: str, value: float) -> None:
        """Let a column have one value from now on."""
        if self.plus and column not in self._row_of:
            self.plus.hold(column, value)
        else:
            self.table[self._row_of[column]] = value
        self._forget()
        self._block_steps = 1

    def _forget(self) -> None:
        self._peaks: Floats | None = None
        self._blanks: Ints | None = None
        self._block_start = 0
        self._clipped: Floats | None = None
        self._block: Floats = np.empty((0, self._size))

    def _select(self, column: Columns) -> None:
        known = [name for name in self._row_of if name is not None]
        if column is None:
            if len(known) != 1:
                raise ValueError(f"column is missing. Choose from {known}.")
            column = known[0]
        names = [column] * self._size if isinstance(column, str) else column
        if len(names) != self._size or not all(name in self._row_of for name in names):
            raise ValueError(f"column must be one of {known}, or a list with one per member.")
        self.rows = np.array([self._row_of[name] for name in names])
        self._has_blanks = None in names

    def peaks(self) -> Floats:
        """Each member's largest value, without noise and without `plus`."""
        if self._peaks is None:
            self._peaks = self._column_peaks[self.rows] * self.scale
        return self._peaks

    def blanks(self) -> Ints:
        """The members that have no series, here or in `plus`."""
        if self._blanks is None:
            self._blanks = np.flatnonzero(np.isnan(self.peaks()))
            if self.plus:
                self._blanks = np.union1d(self._blanks, self.plus.blanks())
        return self._blanks

    @cached_property
    def _column_peaks(self) -> Floats:
        return np.asarray(self.table.max(axis=1))

    def now(self, tick: int) -> Floats:
        """One step's values. A small fleet's are worked out for many steps at once."""
        if not 0 <= tick - self._block_start < len(self._block):
            self._block_start = tick
            shape = self._size, self._block_steps
            self._clipped = np.zeros(shape) if self.has_maximum else None
            self._block = np.ascontiguousarray(self.window(tick, shape[1], self._clipped).T)
        values: Floats = self._block[tick - self._block_start]
        return values

    def clipped(self, tick: int) -> Floats:
        """What the maxima take off one step's values, if it `has_maximum`."""
        self.now(tick)
        assert self._clipped is not None
        return self._clipped[:, tick - self._block_start].copy()

    def shared(self, tick: int, steps: int, first: Floats) -> Shared | None:
        """The `window` with other first values, if the short form can hold it and is shorter."""
        is_plain = not (self._noise.is_on or self._households or self.plus or self._is_clipped)
        if not is_plain or len(self.table) >= self._size or self._has_blanks:
            return None
        return Shared(self._columns(tick, steps), self.rows, self.scale, first)

    def window(self, tick: int, steps: int, clipped: Floats | None = None) -> Floats:
        """The values of `steps` steps from `tick` on, one row per member.

        What the maxima take off them is added to `clipped`.
        """
        values: Floats = self._columns(tick, steps)[self.rows]
        values *= self.scale[:, None]
        if self._households:
            values += self._households.window(tick, steps, self.rows, self.scale)
        if self._noise.is_on:
            values += self._noise.window(tick, steps)
        np.maximum(values, self._minimum, out=values)
        _clip(values, self.maximum, clipped)
        if self.plus:
            values += self.plus.window(tick, steps, clipped)
        _clip(values, self.maximum_of_sum, clipped)
        return values

    def most(self) -> Floats:
        """What the maxima let through, as a column. It is infinite for a member without any."""
        most = np.full((self._size, 1), np.inf) if self.maximum is None else self.maximum
        most = np.where(self.peaks()[:, None] == 0, 0.0, most)
        most = most + self.plus.most() if self.plus else most
        return most if self.maximum_of_sum is None else np.minimum(most, self.maximum_of_sum)

    def _columns(self, tick: int, steps: int) -> Floats:
        start = tick % self.table.shape[1]
        if start + steps <= self.table.shape[1]:
            return self.table[:, start : start + steps].copy()
        return self.table.take(np.arange(start, start + steps), axis=1, mode="wrap")


def _clip(values: Floats, maximum: Floats | None, clipped: Floats | None) -> None:
    if maximum is not None:
        if clipped is not None:
            clipped += np.maximum(values - maximum, 0)
        np.minimum(values, maximum, out=values)


def _on_steps(
    values: Floats,
    step_s: float,
    interval_s: float | None = None,
    offset_s: float = 0.0,
    interpolation: Interpolation = "hold",
) -> Floats:
    """One period of a repeating column, with one value per step.

    Its rows are `interval_s` apart (default: one step), and the first is due at `offset_s`.
    """
    interval_s = interval_s or step_s
    if interval_s == step_s and not offset_s:
        return values
    period_s = len(values) * interval_s
    if period_s % step_s:
        raise ValueError(f"table lasts {period_s:g} s. Make that a multiple of the step.")
    edges = offset_s % period_s - period_s + np.arange(3 * len(values) + 1) * float(interval_s)
    new_edges = np.arange(round(period_s / step_s) + 1, dtype=np.float64) * step_s
    return resample(edges, np.tile(values, 3), new_edges, interpolation)
