"""What the options of `size` add to the file, and what is wrong with them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

from flexcell.errors import InputError, flag_of, suggest
from flexcell.sizing.finance import is_between

Numbers = str | float | Iterable[float]

COMPASS = (
    "north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest",
)  # fmt: skip
CHARGING = ("on_arrival", "surplus")
_LARGEST = 1_000_000
_POSITIVE = ("kw_per_kwh", "inverter_kw", "car_kwh", "car_kw", "heat_pump_kwh")
_OF_BATTERY_STUDY = (
    "kw_per_kwh",
    "buy",
    "sell",
    "reading",
    "pv_kwp",
    "weather",
    "overrides",
    "only",
)


class Plane(NamedTuple):
    tilt_deg: float
    azimuth_deg: float
    weight: float = 1.0
    """The planes share the modules in this proportion."""


@dataclass(frozen=True)
class Additions:
    kw_per_kwh: float | None = None
    reserve_kwh: float | None = None
    buy: float | Mapping[str, Any] | None = None
    sell: float | Mapping[str, Any] | None = None
    tariffs: str | PathLike[str] | Mapping[str, Any] | None = None
    reading: Mapping[str, Any] | None = None
    pv_kwp: Numbers | None = None
    weather: str | PathLike[str] | None = None
    roof: str | Sequence[Any] | None = None
    inverter_kw: float | None = None
    feed_in_limit_kw: float | None = None
    car_kwh: float | None = None
    car_kw: float | None = None
    car_charging: str | None = None
    heat_pump_kwh: float | None = None
    customer: str | None = None
    overrides: Mapping[str, Any] | None = None
    only: str | None = None

    @property
    def asks_for_offer(self) -> bool:
        """Whether it goes beyond comparing batteries."""
        return any(x is not None for key, x in vars(self).items() if key not in _OF_BATTERY_STUDY)

    def problems(self) -> Iterator[str]:
        for key in (*_POSITIVE, "reserve_kwh", "feed_in_limit_kw"):
            value, may_be_zero = getattr(self, key), key not in _POSITIVE
            if value is not None and not (is_between(value, 0) and (value or may_be_zero)):
                least = "from" if may_be_zero else "above"
                yield f"{flag_of(key)}: is {value}. Use a number {least} 0."
        for keys, needed, what in (
            (("roof", "inverter_kw"), "pv_kwp", "planned PV. Add its size, as in --pv-kwp 8"),
            (
                ("car_kw", "car_charging"),
                "car_kwh",
                "a planned car. Add --car-kwh 2500 or the like",
            ),
        ):
            for key in keys if getattr(self, needed) is None else ():
                if getattr(self, key) is not None:
                    yield f"{flag_of(key)}: is for {what}."
        if (charging := self.car_charging) not in (None, *CHARGING):
            yield f'--car-charging: is "{charging}". {suggest(charging, CHARGING)}'
        if not isinstance(self.customer, str | None):
            yield f"--customer: is {self.customer}. Give the name as text."
        if not isinstance(self.only, str | None):
            yield f"--only: is {self.only}. Give the name of a home as text."
        try:
            self.planes()
        except InputError as error:
            yield from error.lines

    def planes(self) -> list[Plane]:
        roof = self.roof
        if roof is None:
            return []
        is_one = not isinstance(roof, list | tuple) or (roof and is_between(roof[0], 0))
        return [_plane(own) for own in ([roof] if is_one else roof)]


def _plane(given: Any) -> Plane:
    parts = given if isinstance(given, list | tuple) else str(given).split(",")
    words = [str(part).strip() for part in parts]
    text = ",".join(words)
    if words[1:] and (point := re.sub("[ -]", "", words[1].lower())) in COMPASS:
        words[1] = str(45 * COMPASS.index(point))
    try:
        plane = Plane(*map(float, words))
    except (TypeError, ValueError):
        raise InputError(
            f'--roof: "{text}" is no roof plane. Give its tilt and direction in degrees, and if '
            "need be its share of the modules: 35,south or 35,180 or 20,east,0.4."
        ) from None
    for is_sound, remedy in (
        (is_between(plane.tilt_deg, 0, 90), "a tilt from 0 to 90 first"),
        (is_between(plane.azimuth_deg, 0, 360), "a direction from 0 to 360, where south is 180"),
        (is_between(plane.weight, 0) and plane.weight, "a share above 0"),
    ):
        if not is_sound:
            raise InputError(f'--roof: is "{text}". Give {remedy}.')
    return plane


def sizes_of(flag: str, given: Numbers, problems: list[str]) -> list[float]:
    """The sizes, rising and each once. What is wrong with them is added to `problems`."""
    listed: Any = given.split(",") if isinstance(given, str) else given
    items, sizes = list(listed) if isinstance(listed, Iterable) else [listed], set()
    if not items:
        problems.append(f"{flag}: has no size above 0. Write it like 0,5,10.")
    for item in items:
        try:
            size = float(item)
        except (TypeError, ValueError):
            problems.append(f'{flag}: "{item}" is no number. Write it like 0,5,7.5,10.')
            continue
        if not is_between(size, 0, _LARGEST):
            fault = "negative" if size < 0 else "out of range"
            problems.append(f"{flag}: {size:g} is {fault}. Use 0 to {_LARGEST:,}.")
        sizes.add(abs(size))
    return sorted(sizes)
