"""The powers of loads and generators over time, as OpenDSS's daily mode has them."""

import math
from typing import NamedTuple

import numpy as np

from flexcell.readers.customers import LoadShape
from flexcell.readers.grids.opendss.circuit import Part
from flexcell.readers.grids.opendss.curves import MOST_POINTS, Curve
from flexcell.readers.grids.opendss.items import Item, last_of
from flexcell.readers.grids.opendss.model import Model
from flexcell.readers.grids.opendss.pv import inverter_powers
from flexcell.readers.grids.opendss.syntax import ScriptError
from flexcell_sims.arrays import Floats

_USES = ("daily", "yearly", "duty")
_OF_PLACE = ("buses", "siemens", "phases", "conductors", "conn", "kv")


class Power(NamedTuple):
    value: float
    shape: int | None = None


class Powers:
    def __init__(self, model: Model) -> None:
        self.shapes: list[LoadShape] = []
        self._model = model
        self._positions: dict[tuple[float, bytes], int] = {}
        self._of_curves: dict[tuple[Item, str], int] = {}
        self._shared: dict[object, tuple[Power, Power]] = {}

    def of(self, part: Part) -> tuple[Power, Power]:
        """The kW and the kvar."""
        item, values, numbers = part.item, part.values, self._model.numbers
        if item.kind == "pvsystem":
            return self._of_pv(part)
        is_load, status = item.kind == "load", values["status"]
        factor = numbers.get("loadmult" if is_load else "genmult", 1) if status == "variable" else 1
        if is_load and (year := numbers.get("year")):
            factor *= math.pow(1 + numbers.get("%growth", 2.5) / 100, year - 1)
        kw, kvar = factor * values["kw"], factor * values["kvar"]
        shape = None if status == "fixed" else self._shape(item, "loadshape", _USES)
        if not shape or not shape.curve:
            return Power(kw), Power(kvar)
        if shape.curve.is_actual:
            has_pf = is_load and last_of(item, "pf", "kvar") == "pf"
            return self._actual(shape, values["pf"] if has_pf else 1)
        reactive = "q" if len(shape.curve.arrays.get("q", ())) else "y"
        return Power(kw, self._of_curve(shape, "y")), Power(kvar, self._of_curve(shape, reactive))

    def _actual(self, shape: Item, pf: float) -> tuple[Power, Power]:
        """Where the shape has no kvar, the power factor gives them."""
        if (shape, pf) not in self._shared:
            assert shape.curve
            interval_s, kw = _sampled(shape, "y")
            kvar = kw * math.copysign(math.sqrt(1 / pf**2 - 1), pf)
            if len(shape.curve.arrays.get("q", ())):
                given = np.resize(_sampled(shape, "q").factors, len(kw))
                kvar = np.where(given, given, kvar)
            self._shared[shape, pf] = self._scaled(interval_s, kw), self._scaled(interval_s, kvar)
        return self._shared[shape, pf]

    def _of_pv(self, part: Part) -> tuple[Power, Power]:
        item, values = part.item, part.values
        if min(values["kva"], values["pmpp"]) <= 0:
            return Power(0.0), Power(0.0)
        sun = self._shape(item, "loadshape", _USES)
        derating, efficiency = (
            curve_of(self._model, item, key) for key in ("p-tcurve", "effcurve")
        )
        heat = self._shape(item, "tshape", tuple(f"t{use}" for use in _USES)) if derating else None
        set_kvar = item.number("kvar", 0) if last_of(item, "pf", "kvar") == "kvar" else None
        is_cut = abs(set_kvar or 0) > min(values["kvarmax"], values["kvarmaxabs"])
        if set_kvar and (values["%pminkvarmax"] > 0 or (is_cut and values["pfpriority"] == "yes")):
            told = "Where the kvar of {} meet a limit, they may differ from OpenDSS's. Give a pf."
            self._model.notes.warn(told, str(item))
        settings = [value for key, value in values.items() if key not in _OF_PLACE]
        key = (sun, heat, id(derating), id(efficiency), set_kvar, *settings)
        if key not in self._shared:
            interval_s, (irradiance, celsius) = _together([sun, heat], [1, values["temperature"]])
            panel_kw = values["pmpp"] * values["irradiance"] * irradiance
            panel_kw = panel_kw * (derating.at(celsius) if derating else 1)
            kw, kvar = inverter_powers(values, panel_kw, efficiency, set_kvar)
            active = self._scaled(interval_s, kw, values["pmpp"])
            self._shared[key] = active, self._scaled(interval_s, kvar)
        return self._shared[key]

    def _shape(self, item: Item, kind: str, uses: tuple[str, ...]) -> Item | None:
        """The first that it names, or None with a warning if that has no values."""
        names = (item.given.get(use, "none") for use in uses)
        if not (name := next((own for own in names if own.lower() != "none"), None)):
            return None
        shape, warn = self._model.items.find(kind, name), self._model.notes.warn
        result = "What follows such a shape is constant."
        if not shape or not shape.curve:
            warn(f"The model does not define the shape {{}}. {result}", name)
        elif shape.curve.missing_file:
            warn(f"The model's shape file {{}} is missing. {result}", shape.curve.missing_file)
        elif shape.curve.is_empty:
            warn(f"{{}} has no points. Give npts, and then its values. {result}", str(shape))
        else:
            if shape.curve.is_padded:
                warn("{} has fewer values than npts. As in OpenDSS, the rest are 0.", str(shape))
            return shape
        return None

    def _of_curve(self, shape: Item, array: str) -> int:
        if (shape, array) not in self._of_curves:
            self._of_curves[shape, array] = self._position(_sampled(shape, array))
        return self._of_curves[shape, array]

    def _scaled(self, interval_s: float, values: Floats, base: float | None = None) -> Power:
        """As factors on `base`, which is the peak by default."""
        if (values == values[0]).all():
            return Power(float(values[0]))
        base = base or float(values[abs(values).argmax()])
        return Power(base, self._position(LoadShape(interval_s, values / base)))

    def _position(self, shape: LoadShape) -> int:
        key = shape.interval_s, (shape.factors.round(12) + 0.0).tobytes()  # -0.0 + 0.0 is 0.0.
        if key not in self._positions:
            self._positions[key] = len(self.shapes)
            self.shapes.append(LoadShape(float(shape.interval_s), shape.factors.copy()))
        return self._positions[key]


def curve_of(model: Model, item: Item, key: str) -> Curve | None:
    """The XY curve that a property names."""
    if item.given.get(key, "none").lower() == "none":
        return None
    with item.place.blamed():
        found = model.items.get("xycurve", item.given[key])
    with found.place.blamed():
        assert found.curve
        if name := found.curve.missing_file:
            raise ScriptError(f'there is no file "{name}". Put it there, or correct its name.')
        if found.curve.is_empty:
            raise ScriptError(f"{found} has no points. Give npts, and then its values.")
        found.curve.at(np.zeros(1))  # It raises if the points are out of order.
    return found.curve


def _sampled(shape: Item, array: str) -> LoadShape:
    assert shape.curve
    with shape.place.blamed():
        return shape.curve.shape(array)


def _together(shapes: list[Item | None], constants: list[float]) -> tuple[float, list[Floats]]:
    """Their values at one interval, until all repeat. A constant stands for a lacking shape."""
    found = {shape: _sampled(shape, "y") for shape in shapes if shape}
    intervals_ms = {shape: max(round(1e3 * own.interval_s), 1) for shape, own in found.items()}
    common_ms = math.gcd(*intervals_ms.values())
    count = math.lcm(
        *(len(found[own].factors) * ms // common_ms for own, ms in intervals_ms.items())
    )
    if count > MOST_POINTS:
        raise ScriptError("its shapes repeat too seldom together. Give them the same points.")
    return common_ms / 1e3, [
        np.resize(np.repeat(found[shape].factors, intervals_ms[shape] // common_ms), count)
        if shape
        else np.full(count, float(constant))
        for shape, constant in zip(shapes, constants, strict=True)
    ]
