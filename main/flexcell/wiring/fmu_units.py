"""The units of an FMU's variables and of flexcell's attributes, and the way between them."""

from typing import NamedTuple

from flexcell.readers.fmu import Variable


class Unit(NamedTuple):
    """A value in it is `value * factor + offset` in the SI unit of its `kind`."""

    name: str
    kind: str
    factor: float = 1.0
    offset: float = 0.0


_PREFIXES = {"m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIXED = (
    Unit("W", "power"),
    Unit("var", "reactive power"),
    Unit("J", "energy"),
    *(Unit(name, "energy", 3600) for name in ("Wh", "W.h")),
    Unit("V", "voltage"),
)
UNITS = {
    unit.name: unit
    for unit in (
        *(
            Unit(prefix + unit.name, unit.kind, factor * unit.factor)
            for unit in _PREFIXED
            for prefix, factor in _PREFIXES.items()
        ),
        Unit("K", "temperature"),
        *(Unit(name, "temperature", 1, 273.15) for name in ("degC", "°C")),
        *(Unit(name, "temperature", 5 / 9, 459.67 * 5 / 9) for name in ("degF", "°F")),
        *(Unit(name, "ratio") for name in ("1", "pu", "p.u.")),
        Unit("%", "ratio", 0.01),
    )
}
_KINDS: dict[tuple[int, ...], str] = {
    (1, 2, -3, 0, 0, 0, 0): "power",
    (1, 2, -2, 0, 0, 0, 0): "energy",
    (1, 2, -3, -1, 0, 0, 0): "voltage",
    (0, 0, 0, 0, 1, 0, 0): "temperature",
}
_LOOKALIKES = ("N.m", "Nm", "VA", "V.A", "kVA", "kV.A", "MVA", "MV.A")
"""A torque has the dimension of an energy, and an apparent power that of a power."""
_SUFFIXES = {
    "kw": "kW", "w": "W", "kvar": "kvar", "kwh": "kWh", "c": "degC", "v": "V", "pu": "pu",
    "pct": "%",
}  # fmt: skip
_RECORDED_AS = {"power": "kw", "reactive power": "kvar", "energy": "kwh", "temperature": "c"}


def declared(variable: Variable) -> Unit | None:
    """By its name if that is known, and otherwise by the FMU's definition of it."""
    if not (name := variable.unit):
        return None
    unit = UNITS.get(name, Unit(name, name))
    if name not in UNITS and name not in _LOOKALIKES and variable.in_si:
        exponents, factor, offset = variable.in_si
        if any(exponents) and factor:
            unit = Unit(name, _KINDS.get(exponents, str(exponents)), factor, offset)
    if variable.is_difference and unit.kind == "temperature":
        return Unit(f"{name}, as a difference", "temperature difference", unit.factor)
    return unit


def named(attr: str) -> Unit | None:
    """The unit that ends a name such as `load_kw`."""
    stem, _, suffix = attr.rpartition("_")
    return UNITS[_SUFFIXES[suffix.lower()]] if stem and suffix.lower() in _SUFFIXES else None


def recorded(name: str, unit: Unit | None) -> tuple[str, Unit | None]:
    """The field under which a variable is kept, and that field's unit."""
    if not unit or not (suffix := _RECORDED_AS.get(unit.kind)):
        return name, unit
    field = name if name.lower().endswith(f"_{suffix}") else f"{name}_{suffix}"
    return field, UNITS[_SUFFIXES[suffix]]


def conversion(source: Unit, target: Unit, base: Unit | None = None) -> tuple[float, float] | None:
    """A factor and an offset, if there are any. `base` is what the ratio 1 stands for."""
    if base and source.kind != target.kind:
        source, target = (
            Unit(unit.name, base.kind, unit.factor * base.factor) if unit.kind == "ratio" else unit
            for unit in (source, target)
        )
    if source.kind != target.kind:
        return None
    return source.factor / target.factor, (source.offset - target.offset) / target.factor
