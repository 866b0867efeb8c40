"""Load shapes, temperature shapes and XY curves. OpenDSS itself never gets them."""

import math
from dataclasses import dataclass, field

import numpy as np

from flexcell.readers.customers import LoadShape
from flexcell.readers.grids.opendss.arrays import (
    FILE_PROPERTIES,
    MissingFileError,
    array_of,
    columns_of,
    file_in,
)
from flexcell.readers.grids.opendss.files import Files
from flexcell.readers.grids.opendss.syntax import ScriptError, is_yes, number
from flexcell_sims.arrays import Floats

CURVES = ("loadshape", "tshape", "xycurve")
MOST_POINTS = 40_000_000

_SECONDS = {"interval": 3600, "minterval": 60, "sinterval": 1}
_ARRAYS = {"mult": "y", "pmult": "y", "temp": "y", "yarray": "y", "qmult": "q"}
_ARRAYS |= {"hour": "x", "xarray": "x"}


@dataclass
class Curve:
    interval_s: float
    """0 if the points have their own `x`, which is the hour in a shape."""
    points: int = 0
    arrays: dict[str, Floats] = field(default_factory=dict)
    """`x`, `y`, and `q` for the reactive power."""
    bases: dict[str, float] = field(default_factory=dict)
    is_actual: bool = False
    """Whether its values are powers, and not factors."""
    is_stepped: bool = False
    is_padded: bool = False
    missing_file: str = ""

    def take(self, key: str, value: str, files: Files) -> None:
        """One property. Any action but normalize would write a file, and is left out."""
        try:
            if key in _ARRAYS:
                values = array_of(value, files, self.points)
                if file_in(value):
                    self.points = len(values)
                self.is_padded |= len(values) < self.points
                self.arrays[_ARRAYS[key]] = np.pad(values, (0, self.points - len(values)))
            elif key in FILE_PROPERTIES:
                names = "x" * (not self.interval_s) + "y" + "q" * (key == "pqcsvfile")
                table = columns_of(key, value, files, list(range(len(names))), self.points)
                self.points = len(table)
                self.arrays |= dict(zip(names, table.T, strict=True))
        except MissingFileError as error:
            self.missing_file = error.name
        if key == "npts":
            self.points = round(_between(key, value, MOST_POINTS))
        elif key in _SECONDS:
            self.interval_s = _between(key, value, 1e9) * _SECONDS[key]
        elif key == "points":
            pairs = array_of(value, files)
            self.points = len(pairs) // 2
            self.arrays |= {"x": pairs[: 2 * self.points : 2], "y": pairs[1::2]}
        elif key in ("pbase", "qbase"):
            self.bases["y" if key == "pbase" else "q"] = number(value)
        elif key == "useactual":
            self.is_actual = is_yes(value)
        elif key == "interpolation":
            self.is_stepped = value[0] in "eE"
        elif key == "action" and value[0] in "nN":
            self.is_actual = False
            for name in {"y", "q"} & set(self.arrays):
                base = max(self.bases.get(name, 0), 0) or abs(self.arrays[name]).max(initial=0)
                self.arrays[name] = self.arrays[name] / (base or 1)

    @property
    def is_empty(self) -> bool:
        return bool(self.missing_file) or not len(self.arrays.get("y", ())[: self.points])

    def shape(self, name: str) -> LoadShape:
        """Irregular points are sampled at the end of each interval, as OpenDSS's steps are."""
        values = self.arrays[name][: self.points]
        if self.interval_s:
            whole_s = round(self.interval_s)  # A minute is often written as 0.016667 hours.
            is_whole = math.isclose(whole_s, self.interval_s, rel_tol=2e-3)
            return LoadShape(float(whole_s) if is_whole else self.interval_s, values)
        times_s = np.round(self._x(len(values), "hour") * 3600)
        if times_s[0] < 0 or not 0 < times_s[-1] < 1e9:
            raise ScriptError("its hours are out of range. Let them rise from 0.")
        interval_s = math.gcd(3600, *map(int, times_s))
        if interval_s < 60 and times_s[-1] / interval_s > 100_000:
            interval_s = 60
        if times_s[0]:
            times_s, values = np.append(0, times_s), np.append(values[-1], values)
        ends_s = np.arange(1, round(times_s[-1] / interval_s) + 1) * interval_s
        if self.is_stepped:
            return LoadShape(
                float(interval_s), values[np.searchsorted(times_s, ends_s, "right") - 1]
            )
        return LoadShape(float(interval_s), np.interp(ends_s, times_s, values))

    def at(self, x: Floats) -> Floats:
        """An XY curve goes on straight beyond its ends."""
        ys = self.arrays["y"][: self.points]
        xs = self._x(len(ys), "xarray")
        if len(ys) == 1:
            return np.full(len(x), ys[0])
        left = np.clip(np.searchsorted(xs, x) - 1, 0, len(xs) - 2)
        width = xs[left + 1] - xs[left]
        slope = (ys[left + 1] - ys[left]) / np.where(width, width, np.inf)
        return np.asarray(ys[left] + slope * (x - xs[left]))

    def _x(self, count: int, key: str) -> Floats:
        x = self.arrays.get("x", np.empty(0))[:count]
        if len(x) < count or (np.diff(x) < 0).any():
            raise ScriptError(f"its {key} lacks points, or falls. Give {count} that rise.")
        return x


def _between(key: str, text: str, most: float) -> float:
    if not 0 <= (value := number(text)) <= most:
        raise ScriptError(f"{key} is {text}. Use a value from 0 to {most:,.0f}.")
    return value
