"""A fleet's series: columns of a shared table, scaled, with noise."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Ints, per_member
from flexcell_sims.shared import Shared
from flexcell_sims.timeseries import noise
from flexcell_sims.timeseries.resample import Interpolation, resample

SERIES_PARAMS = (
    "table",
    "column",
    "scale",
    "interval_s",
    "offset_s",
    "interpolation",
    "noise_std",
    "seed",
    "noise_keys",
    "minimum",
)
Columns = str | Sequence[str | None] | None


class Series:
    """Each member reads one column of `table`, which repeats after its last row.

    The rows are `interval_s` apart (default: one step), and the first is due at `offset_s`. A
    member whose column is None has no series and reads NaN. The noise of a member depends on
    `seed`, its entry in `noise_keys` and the step alone.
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
        interval_s: float | None = None,
        offset_s: float = 0.0,
        interpolation: Interpolation = "hold",
        noise_std: ArrayLike = 0.0,
        seed: int = 0,
        noise_keys: Sequence[str] | None = None,
        minimum: float = -np.inf,
    ) -> None:
        columns = [np.asarray(values, dtype=np.float64) for values in table.values()]
        if len({values.shape for values in columns}) > 1 or any(v.size == 0 for v in columns):
            raise ValueError("The columns of table must have the same length, and not be empty.")
        interval_s = interval_s or step_s
        if interval_s != step_s or offset_s:
            columns = [_on_steps(v, interval_s, offset_s, step_s, interpolation) for v in columns]
        self._table = np.vstack([*columns, np.full(len(columns[0]) if columns else 1, np.nan)])
        self._row_of: dict[str | None, int] = {key: row for row, key in enumerate([*table, None])}
        self._size = size
        self._peaks: Floats | None = None
        self._select(column)
        self._scale = per_member("scale", scale, size)
        self._minimum = minimum
        self._noise_std = per_member("noise_std", noise_std, size)[:, None]
        self._noise = None
        if self._noise_std.any():
            keys = noise_keys or [f"{name}/{member}" for member in range(size)]
            if len(keys) != size:
                raise ValueError(f"noise_keys must have one entry for each of {size} members.")
            self._noise = noise.Ahead(noise.streams(seed, keys))

    def adjust(self, scale: Floats | None, column: Columns) -> None:
        """Use another scale or column from now on. None leaves it as it is."""
        if scale is not None:
            self._scale = scale
        if column is not None:
            self._select(column)

    def hold(self, column: str, value: float) -> None:
        """Let a column have one value from now on."""
        self._table[self._row_of[column]] = value

    def _select(self, column: Columns) -> None:
        known = [name for name in self._row_of if name is not None]
        if column is None:
            if len(known) != 1:
                raise ValueError(f"column is missing. Choose from {known}.")
            column = known[0]
        names = [column] * self._size if isinstance(column, str) else column
        if len(names) != self._size or not all(name in self._row_of for name in names):
            raise ValueError(f"column must be one of {known}, or a list with one per member.")
        self._rows = np.array([self._row_of[name] for name in names])
        self._has_blanks = None in names

    def peaks(self) -> Floats:
        if self._peaks is None:
            self._peaks = self._table.max(axis=1)
        return np.asarray(self._peaks[self._rows] * self._scale)

    def at(self, ticks: Floats, day: int) -> Floats:
        """Without noise, also between steps. Just outside the table, the day next to it serves."""
        whole = np.floor(ticks).astype(np.int64)
        length = self._table.shape[1]

        def value(index: Ints) -> Floats:
            if index.min() < 0 or index.max() >= length:
                index = (index + day * (index < 0) - day * (index >= length)) % length
            return np.asarray(self._table.take(self._rows[:, None] * length + index))

        before = value(whole)
        values: Floats = before + (ticks - whole) * (value(whole + 1) - before)
        return values * self._scale[:, None]

    def shared(self, tick: int, steps: int, first: Floats) -> Shared | None:
        """The `window` with other first values, if the short form can hold it and is shorter."""
        is_plain = self._noise is None and self._minimum == -np.inf
        if not is_plain or len(self._table) >= self._size or self._has_blanks:
            return None
        shapes = self._table.take(np.arange(tick, tick + steps), axis=1, mode="wrap")
        return Shared(shapes, self._rows, self._scale, first)

    def window(self, tick: int, steps: int) -> Floats:
        """The values of `steps` steps from `tick` on, one row per member."""
        ticks = np.arange(tick, tick + steps)
        values: Floats = self._table.take(ticks, axis=1, mode="wrap")[self._rows]
        values *= self._scale[:, None]
        if self._noise is not None:
            values += self._noise_std * self._noise.window(tick, steps)
        return np.maximum(values, self._minimum, out=values)


def _on_steps(
    values: Floats, interval_s: float, offset_s: float, step_s: float, interpolation: Interpolation
) -> Floats:
    """One period of a repeating column, with one value per step."""
    period_s = len(values) * interval_s
    if period_s % step_s:
        raise ValueError(f"table lasts {period_s:g} s. Make that a multiple of the step.")
    edges = offset_s % period_s - period_s + np.arange(3 * len(values) + 1) * float(interval_s)
    new_edges = np.arange(round(period_s / step_s) + 1, dtype=np.float64) * step_s
    return resample(edges, np.tile(values, 3), new_edges, interpolation)
