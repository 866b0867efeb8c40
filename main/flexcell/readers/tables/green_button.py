"""Green Button XML, which North American utilities hand out. Its times are in UTC."""

import re
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from flexcell.errors import listed
from flexcell.readers.faults import fault
from flexcell.readers.tables.channels import Channel, table_of
from flexcell.readers.tables.espi import Block, Reading, read_blocks
from flexcell.readers.tables.quality import Quality, quality_of
from flexcell.readers.tables.table import Table
from flexcell_sims.arrays import Bools, Floats

_SIGN = re.compile(r"naesb\.org/espi|<(\w+:)?(IntervalBlock|UsagePoint|ReadingType)\b")
_UNITS = {"72": "Wh", "38": "W", "": ""}
_FLOWS = {"": "delivered", "0": "delivered", "1": "delivered", "4": "net", "19": "received"}
_MEANINGS = {"delivered": "import", "received": "export", "net": "import less export"}
_SERVICES = {"1": "gas", "2": "water", "4": "heat"}
_COMMODITIES = {"7": "gas", "8": "gas", "9": "water", "10": "steam", "12": "heat"}
_REGISTERS = ("1", "2", "3", "9")
"""The codes of accumulationBehaviour for a meter's readings, as against each interval's share."""
_SHORTEST_DAY_S = 23 * 3600
_CODES = {"10": Quality.INVALID} | dict.fromkeys(("8", "9", "12"), Quality.ESTIMATED)
"""Of QualityOfReading: questionable, which has failed a check; estimated in two ways; projected."""
_OUTCOMES = {
    Quality.INVALID: "is marked as questionable or invalid, and is a gap",
    Quality.ESTIMATED: "is estimated",
}
_LINE, _NUMBER, _QUALITY, _START, _LENGTH, _VALUE = range(6)


class _Kind(NamedTuple):
    """Of the readings that describe one flow, those that sort first describe it best."""

    is_daily: bool
    is_register: bool
    is_power: bool
    length_s: float
    unit: str

    def __str__(self) -> str:
        if self.is_daily:
            return "daily or monthly readings"
        return "register readings" if self.is_register else "demand readings"


def is_green_button(opening: str) -> bool:
    return opening.startswith("<") and _SIGN.search(opening) is not None


def read_green_button(path: Path, data: bytes) -> Table:
    flows: dict[tuple[str, str], dict[object, list[Floats]]] = {}
    about: dict[object, dict[str, str]] = {}
    points: dict[object, str] = {}
    left_out: dict[str, None] = {}
    remarks: list[str] = []
    for block in read_blocks(path, data):
        fields = block.reading_type.fields if block.reading_type else {}
        if other := _other_quantity(block, fields):
            left_out[other] = None
            continue
        if block.is_tied_by_order and not remarks:
            remarks.append(
                f"{path.name}:{block.own.line}: no link gives this block's unit and direction, "
                "so they are taken from the order of the file."
            )
        point = block.point and (block.point.address or block.point)
        meter = points.setdefault(point, str(len(points) + 1))
        flow = _FLOWS.get(code := fields.get("flowDirection", ""), code)
        owner = block.meter_reading and (block.meter_reading.address or block.meter_reading)
        about[key := (owner, *fields.items())] = fields
        flows.setdefault((meter, flow), {}).setdefault(key, []).append(_rows(path, block, fields))
    if not flows:
        held = f"only {listed(left_out)}" if left_out else "no interval readings"
        problem = f"this Green Button file has {held}. Download the usage of electricity."
        raise fault(path, None, problem)
    channels = []
    for (meter, flow), owners in flows.items():
        parts = [part for key, rows in owners.items() for part in _parts(about[key], rows)]
        for number, (unit, rows) in enumerate(_best(parts, left_out), 1):
            tags = {"meter": meter, "flow": flow, "reading": str(number)}
            channels.append(_channel(path, tags, unit, rows))
    words = "Green Button XML" + f", without {listed(left_out)}" * bool(left_out)
    table = table_of(path, words, channels, "Z", "IntervalReading {}".format)
    return replace(table, remarks=tuple(remarks))


def _other_quantity(block: Block, fields: dict[str, str]) -> str | None:
    service = _SERVICES.get(block.point.fields.get("kind", "")) if block.point else None
    code = fields.get("uom", "")
    by_unit = None if code in _UNITS else "gas" if code == "169" else f"readings with uom {code}"
    return service or _COMMODITIES.get(fields.get("commodity", "")) or by_unit


def _rows(path: Path, block: Block, fields: dict[str, str]) -> Floats:
    """A reading may leave its length to its type, and its start to its place in the block."""

    def number(text: str, name: str, reading: Reading, low: float, high: float) -> float:
        try:
            found = _seconds(text) if name == "start" else float(text)
        except ValueError:
            found = np.nan
        if not low <= found <= high:
            problem = f'"{text[:40]}" is no {name}' if text else f"it has no {name}"
            problem = f"IntervalReading {reading.number}: {problem}. Correct or remove it."
            raise fault(path, reading.line, problem)
        return found

    readings = block.own.readings
    power = fields.get("powerOfTenMultiplier") or "0"
    exponent = number(power, "powerOfTenMultiplier", readings[0], -12, 12)
    rows, following = [], block.own.fields.get("start", "")
    for reading in readings:
        duration = reading.duration or fields.get("intervalLength", "")
        start_s = number(reading.start or following, "start", reading, 0, 5e9)
        length_s = number(duration, "duration", reading, 0, 1e9)
        value = number(reading.value, "value", reading, -1e18, 1e18) if reading.value else np.nan
        quality = _quality(reading.qualities or fields.get("defaultQuality", ""))
        value = np.nan if quality == Quality.INVALID else value
        rows.append((reading.line, reading.number, quality, start_s, length_s, value))
        following = str(round(start_s + length_s))
    found = np.array(rows)
    found[:, _VALUE] = found[:, _VALUE] * 10 ** max(exponent, 0) / 10 ** max(-exponent, 0)
    return found


@lru_cache(maxsize=100)
def _quality(codes: str) -> Quality:
    """Some feeds write words for the codes."""
    found = max((_CODES.get(code) or quality_of(code) for code in codes.split()), default=0)
    return Quality.INVALID if found == Quality.FAULT else Quality(found)


def _seconds(text: str) -> float:
    """Some feeds give milliseconds, or a date with an offset."""
    if "T" in text and (time := datetime.fromisoformat(text)).tzinfo:
        return time.timestamp()
    return seconds / 1000 if (seconds := float(text)) > 1e11 else seconds


def _parts(fields: dict[str, str], blocks: list[Floats]) -> list[tuple[_Kind, Floats]]:
    rows, unit = np.concatenate(blocks), _UNITS[fields.get("uom", "")]
    is_daily = rows[:, _LENGTH] >= _SHORTEST_DAY_S
    is_register = fields.get("accumulationBehaviour") in _REGISTERS
    return [
        (_Kind(daily, is_register, unit == "W", float(np.median(own[:, _LENGTH])), unit), own)
        for daily in (False, True)
        if len(own := rows[is_daily == daily])
    ]


def _best(parts: list[tuple[_Kind, Floats]], left_out: dict[str, None]) -> list[tuple[str, Floats]]:
    """One flow's series, each with its unit. Longer intervals fill in where the shorter lack."""
    parts.sort(key=lambda part: part[0])
    best = parts[0][0]
    series: list[tuple[_Kind, Floats]] = []
    for kind, rows in parts:
        if kind[:3] != best[:3]:
            left_out[str(kind)] = None
            continue
        if series and kind.unit == best.unit:
            known = series[0][1]
            is_covered = _covered(rows, known)
            if kind.length_s > best.length_s or _repeats(rows[is_covered], known):
                series[0] = best, np.concatenate([known, rows[~is_covered]])
                continue
        series.append((kind, rows))
    return [(kind.unit, rows) for kind, rows in series]


def _covered(rows: Floats, known: Floats) -> Bools:
    known = known[known[:, _START].argsort()]
    ends_s = np.append(-np.inf, np.maximum.accumulate(known[:, _START] + known[:, _LENGTH]))
    before = known[:, _START].searchsorted(rows[:, _START] + rows[:, _LENGTH])
    covered: Bools = ends_s[before] > rows[:, _START]
    return covered


def _repeats(rows: Floats, known: Floats) -> bool:
    return not len(rows) or {*map(bytes, rows[:, _START:])} <= {*map(bytes, known[:, _START:])}


def _channel(path: Path, tags: dict[str, str], unit: str, rows: Floats) -> Channel:
    rows = rows[rows[:, _START].argsort(kind="stable")]
    lines, numbers, qualities, starts_s, lengths_s = rows[:, :_VALUE].round().astype(np.int64).T
    values, units = pa.array(rows[:, _VALUE]).cast(pa.string()), pa.repeat(unit, len(rows))
    meaning = _MEANINGS.get(tags["flow"], "")
    warnings = [
        f"{path.name}:{lines[own[0]]}: IntervalReading {numbers[own[0]]} {outcome}. "
        f"Readings of that kind: {len(own):,}."
        for quality, outcome in _OUTCOMES.items()
        if (own := np.flatnonzero(qualities == quality)).size
    ]
    return Channel(tags, meaning, starts_s, lengths_s, values, units, lines, numbers, warnings)
